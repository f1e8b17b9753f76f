import { ROUNDING_SLACK, rowsNeeded } from '../bounds/miss-budget.js';
import { firstPassing } from '../bounds/search.js';
import { checkSameLength, show } from '../checks.js';
import { ConformalError } from '../errors.js';
import { type Certificate, certify, type Shortfall } from './certificate.js';
import { checkScoredRows, checkWeights, type ScoredRows } from './inputs.js';
import { needsSourceRows, notReached } from './overlap.js';
import { ASSUMES, ASSUMES_SHIFT, counted, infiniteScores, promise, rounded, tooFewRows } from './wording.js';

/** The options of `weightedConformal`. */
export interface WeightedOptions extends ScoredRows {
  /** Each row's ratio of target to source density, in any scale. */
  weights: ArrayLike<number>;
}

/**
 * The result of `weightedConformal`.
 *
 * `threshold` and `trivial` describe a target row of average weight. The guarantee needs `thresholdFor`.
 */
export interface WeightedCertificate extends Certificate {
  /** The threshold for a new row, given its weight in the scale of the calibration weights. */
  thresholdFor(weight: number): number;
}

/**
 * Finds a threshold for each row of a shifted target, given the true weights. It misses ε on average.
 *
 * Weighted split conformal (Tibshirani et al., 2019): the smallest t with Σ{wᵢ : sᵢ ≤ t} ≥ (1 − ε)(Σwᵢ + w).
 *
 * @example
 * const scores = Array.from({ length: 99 }, (_, row) => row + 1);
 * const { thresholdFor } = weightedConformal({ scores, weights: scores.map(() => 1), epsilon: 0.1 });
 * thresholdFor(5); // 94
 */
export function weightedConformal(options: WeightedOptions): WeightedCertificate {
  const { scores, weights, epsilon } = options;
  checkScoredRows(options);
  checkWeights('weights', weights, Number.MAX_VALUE);
  checkSameLength({ scores, weights });
  const rows = Array.from(scores, (_, row) => row).filter((row) => weights[row] > 0);
  rows.sort((left, right) => scores[left] - scores[right] || 0);
  const sorted = Float64Array.from(rows, (row) => scores[row]);
  // In units of the largest weight no sum overflows, and equal weights add up without rounding.
  const unit = rows.reduce((most, row) => Math.max(most, weights[row]), 0);
  const massAbove = new Float64Array(rows.length);
  let total = 0;
  let squares = 0;
  for (let place = rows.length - 1; place >= 0; place--) {
    massAbove[place] = total;
    total += weights[rows[place]] / unit;
    squares += (weights[rows[place]] / unit) ** 2;
  }

  function thresholdAt(mass: number): number {
    if (mass === Infinity) return Infinity;
    const allowed = epsilon * (total + mass) * ROUNDING_SLACK;
    return sorted[firstPassing(sorted.length, (place) => massAbove[place] + mass <= allowed)] ?? Infinity;
  }

  const certificate = certify(
    {
      method: 'weighted',
      guarantee: promise(epsilon, undefined, 'target rows'),
      reasons: ['covariate-shift', 'true-weights'],
      assumptions: [...ASSUMES_SHIFT, ASSUMES.trueWeights, 'Each new row gets the threshold for its own weight.'],
      epsilon,
      counts: { source: scores.length },
      threshold: thresholdAt(squares / total),
    },
    () => explain(options, total === 0 ? 0 : total ** 2 / squares),
  );
  return {
    ...certificate,
    thresholdFor(weight) {
      if (typeof weight === 'number' && weight >= 0) return thresholdAt(weight / unit);
      const code = typeof weight === 'number' && weight < 0 ? 'INVALID_WEIGHT' : 'NOT_A_NUMBER';
      throw new ConformalError(code, `A new row's weight must be a number from 0, but is ${show(weight)}.`);
    },
  };
}

function explain({ scores, epsilon }: WeightedOptions, effectiveRows: number): Shortfall {
  const fewest = rowsNeeded(epsilon);
  if (scores.length === 0) return tooFewRows(0, epsilon);
  if (effectiveRows === 0) return notReached('Every source row has weight 0, so none stands for the target.');
  if (epsilon * (effectiveRows + 1) * ROUNDING_SLACK >= 1) return infiniteScores(scores);
  const cause =
    `With these weights ${counted(scores.length)} count as ${rounded(effectiveRows)}, and epsilon ${epsilon} needs ` +
    `${fewest}. A target row of average weight will get all labels, or the whole line.`;
  return needsSourceRows(cause, Math.ceil((scores.length * fewest) / effectiveRows));
}
