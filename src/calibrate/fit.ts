import { countEach } from '../../calibration/arrays.js';
import { counted, ZERO_PROBABILITY } from '../../calibration/batch/wording.js';
import { rowsNeeded } from '../../calibration/bounds/miss-budget.js';
import { ConformalError, type WarningHandler } from '../../calibration/errors.js';
import type { Finding } from '../../calibration/findings.js';
import * as calibration from '../../calibration/index.js';
import { RISKS } from '../../calibration/risk/risks.js';
import * as tools from '../../calibration/risk/tools.js';
import { fixedRule } from '../../calibration/rules/fixed.js';
import type { Fit, FitInput } from '../methods/definition.js';
import { BATCH_METHODS, type BatchMethod, type OnlineMethod } from '../methods.js';
import type { WorkingPlan } from '../options/plan.js';
import type { BatchCertificate } from '../predictor/batch.js';
import type { PredictorParts } from '../predictor/core.js';
import { startCalibrator } from '../predictor/start-calibrator.js';
import type { Side, Source } from './collect.js';
import { lookEstimated } from './estimated-weights.js';
import type { Weighed } from './weigh.js';

const LABELS_TO_ADAPT = 200;
// Times a small score, the lowest decile, which stays ordinary even where most scales are nearly 0.
const HUGE = 1e5;

/** Runs a batch method. `draft` is what it certifies, before any finding. */
export function fitBatch(source: Source, names: readonly string[], plan: WorkingPlan, weighed?: Weighed) {
  const { task, steps, labels, groups } = source;
  const { options, needs, onWarning } = plan;
  if (needs.groups && groups.length === 0)
    throw new ConformalError('INVALID_OPTION', 'A threshold for each group needs the groups of the source rows.');
  const { risk, classes = [] } = task;
  const input = {
    ...{ ...options, names, groups, labels, classes, requireOverlap: true },
    scores: weighed?.rows.map((row) => source.scores[row]) ?? source.scores,
    sourceWeights: weighed?.sourceWeights ?? [],
    targetWeights: weighed?.targetWeights ?? [],
    binEdges: weighed?.binEdges ?? [],
    distances: weighed?.distances,
    estimated: !source.weightsGiven || (options.estimatedWeights ?? lookEstimated(source.weights)),
    certifyRisk: risk && ((levels) => RISKS[risk.loss].certify({ ...levels, steps, positive: risk.positive }, tools)),
  } as FitInput;
  const fit: Fit & { thresholdFor?: unknown } = BATCH_METHODS[plan.method as BatchMethod].fit(input, calibration);
  const { rule = fixedRule(fit.threshold), thresholdFor: _, ...rest } = fit;
  const draft: BatchCertificate = rest;
  const findings = [...hugeScores(draft, source, onWarning), ...(weighed ? ofWeighing(draft, source, weighed) : [])];
  return { rule, draft, findings };
}

/** An online method that has learned from the source rows. */
export function warmStart({ task, groups }: PredictorParts, source: Source, plan: WorkingPlan, weighed?: Weighed) {
  const calibrator = startCalibrator(task, { ...plan.options, method: plan.method as OnlineMethod, groups });
  const rows = weighed?.rows ?? [...source.scores.keys()];
  const pick = (values: number[]) => (values.length === source.size ? rows.map((row) => values[row]) : undefined);
  calibrator.warmStart({
    scores: rows.map((row) => source.scores[row]),
    predictions: pick(source.predictions),
    sides: pick(source.sides),
    groups: rows.map((row) => source.groups[row] ?? []),
    weights: weighed?.sourceWeights ?? (source.weightsGiven ? source.weights : undefined),
    shuffle: !plan.options.inTimeOrder,
  });
  return calibrator;
}

/** Where the task knows what makes a score infinite, or nearly, the advice says so. */
function hugeScores({ threshold }: Fit, { task, scores }: Source, onWarning: WarningHandler): Finding[] {
  if (!task.whyInfinite) return [];
  const positive = Float64Array.from(scores.filter((score) => score > 0 && score < Infinity)).sort();
  const limit = HUGE * (positive[Math.floor(positive.length / 10)] ?? 1);
  const huge = scores.filter((score) => score > limit).length;
  if (huge === 0) return [];
  const effect = threshold > limit ? 'They set the threshold for all.' : 'They count as misses.';
  const message = `The score is infinite or huge in ${huge} of ${counted(scores.length)}. ${effect} ${task.whyInfinite}`;
  onWarning({ code: 'ZERO_SCALE', message });
  return [{ advice: message, withdraws: ZERO_PROBABILITY }];
}

function ofWeighing(draft: Fit, source: Source, { counts, targetWeights }: Weighed): Finding[] {
  const spent = counts.discriminatorSource + counts.binEdges;
  const { bins, claim, reason, trivial, epsilon, delta } = draft;
  const findings: Finding[] = [{ counts }];
  if (reason === 'too-few-rows' && spent > 0) {
    findings.push({
      advice: `Those are calibration rows: ${spent} of the ${source.size} source rows were split off for the discriminator and the bins. A discriminator trained on other rows, with its edges, leaves them all for calibration.`,
    });
  }
  if (source.weightsGiven && claim.reasons.includes('estimated-weights')) {
    findings.push({
      advice: `The given weights are taken for a discriminator's, as \`score\` writes them. Use ps-w, which needs no true weights. If they are the true ratios, give --no-estimated-weights (estimatedWeights: false).`,
    });
  }
  if (targetWeights.length > 0 && (trivial || claim.status === 'none') && reason !== 'infinite-scores') {
    const targetLabels = rowsNeeded(epsilon, delta);
    findings.push({
      counts: { targetLabels },
      advice: `Labels from the target need no assumption about the shift: ${targetLabels} target labels are the fewest that certify this rate, and about ${Math.max(LABELS_TO_ADAPT, 4 * targetLabels)} give small sets. Make them with "label", and calibrate on them with --adapt.`,
    });
  }
  if (!trivial && !source.weightsGiven && bins?.lower.every((lower, bin) => lower <= 1 && bins.upper[bin] >= 1)) {
    findings.push({
      advice: `The discriminator found no shift. If the target does differ, in a way that its features do not show or that it had too few rows to learn, the guarantee does not hold there. Check with "evaluate" on some labelled target rows.`,
    });
  }
  return findings;
}

/** A change in how common the classes are is no covariate shift, and the model's guesses show it. */
export function changeOfMix(source: Side, target?: Side): Finding[] {
  const sides = [source, target].map((side) => ({
    counts: countEach(side?.guesses ?? []),
    size: side?.guesses.length ?? 0,
  }));
  const classes = new Set(sides.flatMap(({ counts }) => [...counts.keys()]));
  const hasChanged = (label: number) => {
    const [one, other] = sides.map(({ counts, size }) => (counts.get(label) ?? 0) / size);
    const pooled = (one * sides[0].size + other * sides[1].size) / (sides[0].size + sides[1].size);
    const variance = pooled * (1 - pooled) * (1 / sides[0].size + 1 / sides[1].size);
    // Generous, since the advice costs nothing: about the largest of that many standard normals.
    return (one - other) ** 2 > 2 * Math.log(2 * classes.size) * variance;
  };
  if (![...classes].some(hasChanged)) return [];
  const advice = `The model finds other shares of the classes in the target than in the source. If a class has become more common while its rows look as before, that is no covariate shift, and the guarantee does not cover it. Then calibrate without a target, with --per class (per: 'class'), which holds under any mix.`;
  return [{ advice }];
}
