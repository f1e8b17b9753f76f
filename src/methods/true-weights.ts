import { ASSUMES, ASSUMES_SHIFT, promise } from '../../calibration/batch/wording.js';
import { claiming, qualify } from '../../calibration/claim.js';
import type * as Calibration from '../../calibration/index.js';
import { weightedRule } from '../../calibration/rules/weighted.js';
import type { BatchMethodDefinition, Fit, FitInput } from './definition.js';

const needs = () => ({ weights: true });
const largest = (weights: number[]) => weights.reduce((most, weight) => Math.max(most, weight), 0);
// Of δ, for the share of the target that is heavier than all of its sample.
const SHARE_FOR_BOUND = 0.2;

export const psR: BatchMethodDefinition = {
  summary: 'covers a shifted target whose true weights you know',
  options: ['delta', 'maxWeight'],
  needs,
  fit(input, calibration) {
    const { sourceWeights: weights, targetWeights, maxWeight, estimated } = input;
    const bounded = maxWeight === undefined && !estimated ? boundedByTarget(input, calibration) : undefined;
    if (bounded) return bounded;
    const fit = calibration.psR({ ...input, weights, maxWeight: maxWeight ?? largest([...weights, ...targetWeights]) });
    if (estimated) return qualify(fit, 'estimated-weights');
    if (maxWeight !== undefined) return fit;
    const cure =
      'Give maxWeight (--max-weight), a bound on the weight of any input, or a large target with its weights.';
    return qualify({ ...fit, advice: [...fit.advice, cure] }, 'unknown-weight-bound');
  },
};

/**
 * A rare heavy region may have no source row at all, so the largest weight seen bounds nothing. A sample of the target
 * does bound the share of it that is heavier still. That share is paid for out of ε, and the rest is capped.
 */
function boundedByTarget(input: FitInput, { psR, clopperPearsonUpper }: typeof Calibration): Fit | undefined {
  const { sourceWeights, targetWeights, epsilon, delta } = input;
  const heavier = clopperPearsonUpper(0, targetWeights.length, SHARE_FOR_BOUND * delta);
  const maxWeight = largest(targetWeights);
  if (heavier > epsilon / 2 || maxWeight === 0) return undefined;
  const rows = { ...input, maxWeight, weights: sourceWeights.map((weight) => Math.min(weight, maxWeight)) };
  // Rounded down, since the advice quotes them.
  const [left, confidence] = [epsilon - heavier, (1 - SHARE_FOR_BOUND) * delta].map((level) =>
    Number((0.995 * level).toPrecision(3)),
  );
  const fit = psR({ ...rows, epsilon: left, delta: confidence });
  const counts = { ...fit.counts, target: targetWeights.length };
  const claimed = claiming(promise(epsilon, delta, 'target rows'), 'covariate-shift', 'true-weights');
  return { ...fit, ...claimed, assumptions: [...ASSUMES_SHIFT, ASSUMES.trueWeights], epsilon, delta, counts };
}

export const weighted: BatchMethodDefinition = {
  summary: 'covers on average, by the true weight of each new row',
  options: [],
  needs,
  fit({ scores, sourceWeights: weights, epsilon, estimated }, { weightedConformal }) {
    const fit = weightedConformal({ scores, weights, epsilon });
    return { ...(estimated ? qualify(fit, 'estimated-weights') : fit), rule: weightedRule(scores, weights, epsilon) };
  },
};
