import { rowsNeeded } from '../bounds/miss-budget.js';
import type { Shortfall } from './certificate.js';

/** Enough digits that a level such as 1 − 1e-12 never reads as 100%. */
export const percent = (share: number, digits = 14): string => `${Number((100 * share).toPrecision(digits))}%`;
export const rounded = (value: number): number => Number(value.toPrecision(3));
export const counted = (count: number, one = 'row', many = `${one}s`): string =>
  `${count.toLocaleString('en')} ${count === 1 ? one : many}`;

export const levels = (epsilon: number, delta?: number): string =>
  `epsilon ${epsilon}${delta === undefined ? '' : ` at delta ${delta}`}`;

/** The promise about `rows`: with a confidence given δ, else on average. */
export function promise(epsilon: number, delta: number | undefined, rows: string): string {
  return promiseThat(delta, `the set or interval holds the truth for at least ${percent(1 - epsilon)} of ${rows}`);
}

export function promiseThat(delta: number | undefined, claim: string): string {
  return delta === undefined
    ? `On average over calibration sets, ${claim}. One calibration may fall a little short.`
    : `With probability at least ${percent(1 - delta)} over the calibration data, ${claim}.`;
}

export const ASSUMES = {
  heldOut: 'The model and the score were fixed without a look at the calibration rows.',
  noShift: 'Calibration rows and new rows are independent draws from one distribution: there is no shift.',
  independent: 'Calibration rows are independent draws from the source, and new rows from the target.',
  covariateShift:
    'The shift is covariate shift: inputs change in frequency, but the label of a given input follows the same rule. ' +
    'No unlabelled data can confirm this.',
  trueWeights:
    'The weights are the true ratios of target to source density, up to one factor. Estimated weights void the guarantee.',
  heldOutBins: 'The weights and the bin edges were fixed without a look at the source or target calibration rows.',
};

export const ASSUMES_NO_SHIFT = [ASSUMES.noShift, ASSUMES.heldOut];
export const ASSUMES_SHIFT = [ASSUMES.covariateShift, ASSUMES.independent, ASSUMES.heldOut];

export const ALL_LABELS = 'Every set will hold all labels, and every interval will be the whole line.';
export const COLLECT_LIKE_TARGET = 'Add labelled rows that are like the target to the source.';

export const ZERO_PROBABILITY =
  'A score is infinite where the model gives the true label a probability of 0. Calibrate on logits or on unrounded probabilities, check the order of the labels, or raise epsilon.';

export const addRowsOrRelax = (delta?: number): string =>
  `Add labelled rows, or raise epsilon${delta === undefined ? '' : ' or delta'}.`;

export function tooFewRows(rows: number, epsilon: number, delta?: number): Shortfall {
  const needed = rowsNeeded(epsilon, delta);
  const cause = `${counted(rows)} cannot certify ${levels(epsilon, delta)}; at least ${needed.toLocaleString('en')}`;
  return {
    reason: 'too-few-rows',
    needed,
    advice: [`${cause} ${needed === 1 ? 'is' : 'are'} needed. ${ALL_LABELS}`, addRowsOrRelax(delta)],
  };
}

export function infiniteScores(scores: ArrayLike<number>): Shortfall {
  const infinite = Array.from(scores).filter((score) => score === Infinity).length;
  return {
    reason: 'infinite-scores',
    advice: [
      `The score is infinite in ${infinite.toLocaleString('en')} of ${counted(scores.length)}, more than may be missed. ${ALL_LABELS}`,
      ZERO_PROBABILITY,
    ],
  };
}
