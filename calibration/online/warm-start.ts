import { countAtMost } from '../bounds/search.js';
import { checkNonNegative, checkNumbers, checkSameLength, invalidOption } from '../checks.js';
import { ConformalError } from '../errors.js';
import { type Random, shuffledIndices } from '../random.js';
import type { ScoredRow } from './engine.js';
import type { GroupIndex } from './groups.js';
import type { WarmStartRows } from './types.js';

/** The rows in the order of their replay. Everything is checked before the first random draw. */
export function rowsToReplay(given: WarmStartRows, index: GroupIndex, random: Random): ScoredRow[] {
  const { scores, groups, weights, shuffle } = given;
  checkNumbers('scores', scores);
  if (groups !== undefined && !Array.isArray(groups)) throw invalidOption('groups', 'an array for each row', groups);
  if (weights !== undefined) checkNumbers('weights', weights);
  checkSameLength({ scores, ...(groups && { groups }), ...(weights && { weights }) });
  // Adding 0 turns −0 into 0, as saving to JSON would.
  const rows = Array.from(scores, (score, row) => ({ score: score + 0, groups: index.indicesOf(groups?.[row], row) }));
  if (weights && rows.length > 0) return resample(weights, random).map((row) => rows[row]);
  return shuffle ? shuffledIndices(rows.length, random).map((row) => rows[row]) : rows;
}

/** As many row numbers as there are weights, drawn with replacement in proportion to them. */
export function resample(weights: ArrayLike<number>, random: Random): number[] {
  let largest = 0;
  for (let row = 0; row < weights.length; row++) {
    checkNonNegative(`weights at row ${row}`, weights[row]);
    largest = Math.max(largest, weights[row]);
  }
  if (largest === 0) throw new ConformalError('INVALID_OPTION', 'All weights are 0. At least one must be above 0.');
  let total = 0;
  const cumulative = Float64Array.from(weights, (weight) => {
    total += weight / largest;
    return total;
  });
  return Array.from(cumulative, () => countAtMost(cumulative, random.uniform() * total));
}
