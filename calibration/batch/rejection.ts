import { certifies } from '../bounds/clopper-pearson.js';
import { rowsNeeded } from '../bounds/miss-budget.js';
import { countAtMost, firstPassing } from '../bounds/search.js';
import type { Shortfall } from './certificate.js';
import type { PacOptions } from './inputs.js';
import { needsSourceRows, notReached } from './overlap.js';
import { ALL_LABELS, counted, infiniteScores, levels } from './wording.js';

export interface WeightRanges {
  lower: ArrayLike<number>;
  upper: ArrayLike<number>;
  maxWeight: number;
  /** Each row's index into `lower` and `upper`. Without it they hold a value for each row. */
  binOfRow?: ArrayLike<number>;
}

export interface RobustCut {
  threshold: number;
  kept: number;
  missed: number;
}

/**
 * Rejection sampling under the least favourable weights: a missed row is kept if its draw is at most upper / b, and a
 * covered row if it is at most lower / b. The threshold is the smallest score t with CP↑(kept misses, kept, δ) ≤ ε.
 * That bound falls as t rises (Park et al. 2022, Lemma 2), so bisection finds t exactly.
 */
export function robustCut(
  { scores, epsilon, delta }: PacOptions,
  { lower, upper, maxWeight, binOfRow }: WeightRanges,
  uniforms: ArrayLike<number>,
): RobustCut {
  if (!(maxWeight > 0 && maxWeight < Infinity)) return { threshold: Infinity, kept: 0, missed: 0 };
  // Rows that are always kept fill it from the front, and rows that are kept only as misses from the back.
  const parted = new Float64Array(scores.length);
  let front = 0;
  let back = scores.length;
  for (let row = 0; row < scores.length; row++) {
    const at = binOfRow ? binOfRow[row] : row;
    if (uniforms[row] <= lower[at] / maxWeight) parted[front++] = scores[row];
    else if (uniforms[row] <= upper[at] / maxWeight) parted[--back] = scores[row];
  }
  const always = parted.subarray(0, front).sort();
  const ifMissed = parted.subarray(back).sort();

  function cutAt(threshold: number): RobustCut {
    const extraMisses = ifMissed.length - countAtMost(ifMissed, threshold);
    const kept = always.length + extraMisses;
    return { threshold, kept, missed: kept - countAtMost(always, threshold) };
  }

  // The counts change only at the score of a row that can be kept, so no other score can be the smallest to pass.
  function smallestPassing(sorted: Float64Array): number {
    const index = firstPassing(sorted.length, (candidate) => {
      const { kept, missed } = cutAt(sorted[candidate]);
      return certifies(missed, kept, epsilon, delta);
    });
    return sorted[index] ?? Infinity;
  }

  return cutAt(Math.min(smallestPassing(always), smallestPassing(ifMissed)));
}

export const UNBOUNDED_WEIGHTS = notReached(
  'The weights have no bound: part of the target lies where the source does not.',
);

/** Why `robustCut` found no finite threshold, for weights given row by row. */
export function explainRejection(options: PacOptions, { lower, maxWeight }: WeightRanges, cut: RobustCut): Shortfall {
  const { scores, epsilon, delta } = options;
  if (maxWeight === Infinity) return UNBOUNDED_WEIGHTS;
  const keptNeeded = rowsNeeded(epsilon, delta);
  if (cut.kept >= keptNeeded) return infiniteScores(scores);
  const keptShare = Array.from(lower).reduce((sum, weight) => sum + weight / maxWeight, 0) / scores.length;
  if (keptShare === 0) return notReached('No source row has a weight surely above 0, so none stands for the target.');
  const needed = scores.length === 0 ? keptNeeded : Math.ceil(keptNeeded / keptShare);
  return tooFewKept(options, cut.kept, keptNeeded, needed);
}

/** `needed` is what keeps enough rows on average. An unlucky draw can fall short with more than that. */
export function tooFewKept(options: PacOptions, kept: number, keptNeeded: number, needed: number): Shortfall {
  const { scores, epsilon, delta } = options;
  const cause =
    `Only ${kept.toLocaleString('en')} of ${counted(scores.length, 'source row')} could stand for the target, and ` +
    `${levels(epsilon, delta)} needs ${keptNeeded.toLocaleString('en')}. ${ALL_LABELS}`;
  return needsSourceRows(cause, Math.max(needed, scores.length + keptNeeded - kept), delta);
}
