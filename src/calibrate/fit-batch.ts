import { promise } from '../../calibration/batch/wording.js';
import { ConformalError } from '../../calibration/errors.js';
import {
  type Certificate,
  largestGroupThreshold,
  perGroup,
  ps,
  psC,
  psM,
  psMatch,
  psR,
  psW,
  splitConformal,
  topK,
  weightedConformal,
} from '../../calibration/index.js';
import { isClassification } from '../../calibration/task.js';
import type { BatchCertificate } from '../predictor/batch.js';
import { onlyGroup, type ThresholdRule } from '../predictor/rule.js';
import type { Source } from './collect.js';
import type { Settings } from './options.js';
import type { Weighed } from './weigh.js';

export interface Fitted {
  rule: ThresholdRule;
  certificate: BatchCertificate;
}

const fixed = (certificate: Certificate): Fitted => ({
  rule: { kind: 'fixed', threshold: certificate.threshold },
  certificate,
});

/** The methods that need no weights. */
export function fitUnweighted(source: Source, names: readonly string[], settings: Settings): Fitted {
  const { scores, task } = source;
  const { method, per, epsilon, maxWeight } = settings;
  const delta = method === 'split' ? undefined : settings.delta;
  if ((per === 'group' || method === 'largest-group') && source.groups.length === 0) {
    throw new ConformalError('INVALID_OPTION', 'A threshold for each group needs the groups of the source rows.');
  }
  if (per === 'class' && isClassification(task)) {
    // Two classes may share a name.
    const classes = task.spec.labels.map((name, index, all) =>
      all.indexOf(name) === index ? name : `${name} (${index})`,
    );
    const groups = source.labels.map((label) => classes[label]);
    const { thresholdFor, ...certificate } = perGroup({ scores, groups, names: classes, epsilon, delta });
    return { rule: { kind: 'per-class', thresholds: classes.map(thresholdFor) }, certificate };
  }
  if (per === 'group' || method === 'largest-group') {
    const { thresholdFor: _, ...certificate } = per
      ? perGroup({ scores, groups: source.groups.map(onlyGroup), names, epsilon, delta })
      : largestGroupThreshold({ scores, groups: source.groups, names, epsilon, delta });
    const groups = certificate.groups.map(({ name, threshold }) => ({ name, threshold }));
    return { rule: { kind: per ? 'per-group' : 'largest-group', groups }, certificate };
  }
  if (method === 'top-k') return fixed(topK({ ranks: scores, epsilon, delta }));
  if (delta === undefined) return fixed(splitConformal({ scores, epsilon }));
  if (method === 'ps-c' && maxWeight !== undefined) return fixed(psC({ scores, maxWeight, epsilon, delta }));
  return fixed(ps({ scores, epsilon, delta }));
}

export function fitWeighted(source: Source, weighed: Weighed, settings: Settings): Fitted {
  const { rule, certificate } = fitByMethod(source, weighed, settings);
  const spent = weighed.counts.discriminatorSource + weighed.counts.binEdges;
  const advice = [...certificate.advice];
  if (certificate.reason === 'too-few-rows' && spent > 0) {
    advice.push(
      `Those are calibration rows: ${spent} of the ${source.size} source rows were split off for the discriminator and the bins. ` +
        'A discriminator trained on other rows, with its edges, leaves them all for calibration.',
    );
  }
  if (!certificate.trivial && !source.weightsGiven && showsNoShift(certificate)) {
    advice.push(
      'The discriminator found no shift. If the target does differ, in a way that its features do not show or that it ' +
        'had too few rows to learn, the guarantee does not hold there. Check with "evaluate" on some labelled target rows.',
    );
  }
  const needsTrueWeights = settings.method === 'ps-r' || settings.method === 'weighted';
  const caveat =
    needsTrueWeights && !source.weightsGiven
      ? "None, since the weights are a discriminator's estimates. With true weights it would be: "
      : '';
  return {
    rule,
    certificate: {
      ...certificate,
      guarantee: caveat + certificate.guarantee,
      counts: { ...certificate.counts, ...weighed.counts },
      advice,
    },
  };
}

const showsNoShift = ({ bins }: Certificate) => bins?.lower.every((lower, bin) => lower <= 1 && bins.upper[bin] >= 1);

function fitByMethod(
  source: Source,
  weighed: Weighed,
  { method, epsilon, delta, seed, smoothness, maxWeight }: Settings,
): Fitted {
  const { rows, sourceWeights: weights, targetWeights, binEdges } = weighed;
  const scores = rows.map((row) => source.scores[row]);
  const binned = {
    scores,
    sourceWeights: weights,
    targetWeights,
    binEdges,
    epsilon,
    delta,
    seed,
    requireOverlap: true,
  };
  const largestSeen = [weights, targetWeights].flat().reduce((most, weight) => Math.max(most, weight), 0);
  switch (method) {
    case 'weighted': {
      const { thresholdFor: _, ...certificate } = weightedConformal({ scores, weights, epsilon });
      return { rule: { kind: 'weighted', scores, weights, epsilon }, certificate };
    }
    case 'ps-r':
      return fixed(psR({ scores, weights, maxWeight: maxWeight ?? largestSeen, epsilon, delta, seed }));
    case 'ps-c':
      return fixed(psCWithBoundFromBins(scores, psW({ ...binned, smoothness }), epsilon, delta));
    case 'ps-m':
      return fixed(psM(binned));
    case 'ps-match':
      return fixed(psMatch(binned));
    default:
      return fixed(psW({ ...binned, smoothness }));
  }
}

/** PS-W's bins bound the weights with half of δ, which leaves the other half for PS-C. */
function psCWithBoundFromBins(scores: number[], binned: Certificate, epsilon: number, delta: number): Certificate {
  if (binned.trivial || !binned.bins) return { ...binned, method: 'ps-c' };
  const certificate = psC({ scores, maxWeight: Math.max(1, binned.bins.maxWeight), epsilon, delta: delta / 2 });
  return {
    ...certificate,
    delta,
    guarantee: promise(epsilon, delta, 'target rows'),
    assumptions: binned.assumptions,
    counts: { ...certificate.counts, target: binned.counts.target },
    bins: binned.bins,
  };
}
