import { type Certificate, certify } from '../batch/certificate.js';
import { checkScoredRows } from '../batch/inputs.js';
import { ASSUMES_NO_SHIFT, infiniteScores, percent, promiseThat, tooFewRows } from '../batch/wording.js';
import { boundsRisk } from '../bounds/hoeffding-bentkus.js';
import { firstPassing } from '../bounds/search.js';
import { checkNumbers, invalidOption } from '../checks.js';
import { type LossStep, missedShareSteps, totalLosses } from './loss-curve.js';

/** The options of `controlRecall`. */
export interface RecallOptions {
  /** For each calibration row, the scores of its true labels. A row may have none. */
  scores: readonly ArrayLike<number>[];
  /** The share of a row's true labels that may be left out, on average. */
  epsilon: number;
  /** The chance that the guarantee fails. Without it, the guarantee holds on average over calibration sets. */
  delta?: number;
}

const EMPTY_SHARE_WORTH_A_WORD = 0.05;

/**
 * The smallest threshold whose sets hold, on average, 1 − ε of a row's true labels.
 *
 * @example
 * const scores = Array.from({ length: 100 }, (_, row) => [row / 100, row / 50]);
 * controlRecall({ scores, epsilon: 0.1, delta: 0.05 }).threshold;
 */
export function controlRecall({ scores, epsilon, delta }: RecallOptions): Certificate {
  if (!Array.isArray(scores)) throw invalidOption('scores', 'an array with a list of scores for each row', scores);
  const steps = scores.map((own: ArrayLike<number>, row) => {
    checkNumbers(`scores[${row}]`, own);
    return missedShareSteps(own);
  });
  return certifyMissedShares(steps, epsilon, delta);
}

export function certifyMissedShares(
  steps: readonly LossStep[][],
  epsilon: number,
  delta?: number,
  over = 'new rows',
): Certificate {
  checkScoredRows({ scores: [], epsilon }, delta);
  const rows = steps.length;
  const labelled = steps.filter((own) => own.length > 0).length;
  const totals = totalLosses(steps, labelled);
  const first = firstPassing(totals.length, (index) => boundsRisk(totals[index].total, rows, epsilon, delta));
  const advice = [];
  if (rows - labelled > EMPTY_SHARE_WORTH_A_WORD * rows) {
    advice.push(
      `${percent(1 - labelled / rows, 2)} of the rows have no true label, and count as fully recalled, so recall on the ` +
        "others may be lower. For a promise about those, give --control recall-if-labelled (control: 'recall-if-labelled').",
    );
  }
  return certify(
    {
      method: delta === undefined ? 'split' : 'ps',
      guarantee: promiseThat(
        delta,
        `the set holds, on average over ${over}, at least ${percent(1 - epsilon)} of a row's true labels`,
      ),
      assumptions: [...ASSUMES_NO_SHIFT],
      epsilon,
      ...(delta !== undefined && { delta }),
      counts: { source: rows },
      threshold: totals[first]?.threshold ?? Infinity,
      advice,
    },
    () => {
      if (!boundsRisk(0, rows, epsilon, delta)) return tooFewRows(rows, epsilon, delta);
      if (labelled === 0) return { reason: 'too-few-rows', advice: ['No row has a true label. Add rows that do.'] };
      return infiniteScores(steps.map((own) => (own.some(({ score }) => score === Infinity) ? Infinity : 0)));
    },
  );
}
