export const REGRESSION_SCORES = ['absolute', 'normalized', 'cqr'] as const;
export type RegressionScore = (typeof REGRESSION_SCORES)[number];

export const REGRESSION_COLUMNS = ['prediction', 'scale', 'lower', 'upper'] as const;
export type RegressionColumn = (typeof REGRESSION_COLUMNS)[number];

/** What a model says of one row. A score reads the fields that `COLUMNS_OF_SCORE` lists. */
export type RegressionOutput = Partial<Record<RegressionColumn, number>>;

export const COLUMNS_OF_SCORE: Record<RegressionScore, RegressionColumn[]> = {
  absolute: ['prediction'],
  normalized: ['prediction', 'scale'],
  cqr: ['lower', 'upper'],
};

export interface Interval {
  lower: number;
  upper: number;
  /** No value is in it. `lower` and `upper` then both stand at its middle. */
  empty: boolean;
}

// Far below the scale of any real unit, so that it never widens an interval.
const SMALLEST_SCALE = 1e-30;

/** All three scores measure how far y lies outside a band, in some unit. */
function bandOf(score: RegressionScore, output: RegressionOutput) {
  const { prediction = Number.NaN, scale = Number.NaN, lower = Number.NaN, upper = Number.NaN } = output;
  if (score === 'cqr') return { low: Math.min(lower, upper), high: Math.max(lower, upper), unit: 1 };
  return { low: prediction, high: prediction, unit: score === 'absolute' ? 1 : Math.max(scale, SMALLEST_SCALE) };
}

/** `absolute`: |y − ŷ|. `normalized`: |y − ŷ| / σ̂. `cqr`: max(lower − y, y − upper), with crossed quantiles sorted. */
export function regressionScore(score: RegressionScore, output: RegressionOutput, y: number): number {
  const { low, high, unit } = bandOf(score, output);
  return Math.max(low - y, y - high) / unit;
}

/** Every y whose score is at most the threshold. */
export function regressionInterval(score: RegressionScore, output: RegressionOutput, threshold: number): Interval {
  const { low, high, unit } = bandOf(score, output);
  const reach = threshold * unit;
  if (reach === Infinity) return { lower: -Infinity, upper: Infinity, empty: false };
  // In floating point 2.4 − (2.4 − 0.1) is above 0.1. Without this slack, labels that tie with the threshold fall out.
  const slack = reach === 0 ? 0 : 4 * Number.EPSILON * Math.abs(reach);
  const lower = low - (reach + slack);
  const upper = high + (reach + slack);
  const middle = (low + high) / 2;
  const empty = !(lower <= upper) || (low === high && reach < 0);
  return empty ? { lower: middle, upper: middle, empty } : { lower, upper, empty };
}
