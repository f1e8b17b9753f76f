import { groupBy } from '../arrays.js';
import { allowedMisses } from '../bounds/clopper-pearson.js';
import { firstPassing } from '../bounds/search.js';
import { createRandom, shuffledIndices } from '../random.js';

const MOST_FITTING_ROWS = 2000;
// Fewer teach nothing, and would be better spent on the threshold.
const FEWEST_FITTING_ROWS = 10;

export interface SplitOptions {
  epsilon: number;
  /** Absent for split conformal. */
  delta?: number;
  /** How many rows the correction would like. Default: half, and at most 2,000. */
  wanted?: number;
  seed?: number;
}

/** The labelled rows that fit a correction, chosen at random and in a random order. The others certify it. */
export const fittingRows = (rows: number, options: SplitOptions): number[] =>
  shuffledIndices(rows, createRandom(options.seed, 'correction split')).slice(0, fittingRowCount(rows, options));

/**
 * The same where each class or group is to have a threshold, all with one δ: each keeps the rows that it needs. Their
 * promises hold whatever the counts are, so the counts may have a say. Rows of no stratum set no threshold.
 */
export function fittingRowsOfEach(strata: readonly unknown[], promises: number, options: SplitOptions): number[] {
  const { delta, wanted = Math.min(MOST_FITTING_ROWS, strata.length / 2), seed } = options;
  const order = shuffledIndices(strata.length, createRandom(seed, 'correction split'));
  const chosen = [...groupBy(order, (row) => strata[row])].flatMap(([stratum, rows]) => {
    const own = {
      ...options,
      delta: delta && delta / promises,
      wanted: Math.floor((wanted * rows.length) / strata.length),
    };
    return rows.slice(0, stratum === undefined ? own.wanted : fittingRowCount(rows.length, own, 1));
  });
  const taken = new Set(chosen.length < FEWEST_FITTING_ROWS ? [] : chosen);
  return order.filter((row) => taken.has(row));
}

/**
 * It is 0 if no rows can be spared.
 * A threshold may miss one more row only at certain sizes (29, 46, 61, …), and rows between two of them are wasted,
 * so the certifying part is the nearest such size. The labels have no say in this, or the guarantee would not hold.
 */
export function fittingRowCount(
  rows: number,
  { epsilon, delta, wanted }: SplitOptions,
  fewest = FEWEST_FITTING_ROWS,
): number {
  const aim = rows - (wanted ?? Math.min(MOST_FITTING_ROWS, Math.floor(rows / 2)));
  const misses = aim < 1 ? -1 : allowedMisses(aim, epsilon, delta);
  const [nearest = rows] = [misses, misses + 1]
    .filter((allowed) => allowed >= 0)
    .map((allowed) => firstPassing(rows + 1, (size) => size > 0 && allowedMisses(size, epsilon, delta) >= allowed))
    .filter((size) => size <= rows - fewest)
    .sort((left, right) => Math.abs(left - aim) - Math.abs(right - aim));
  return rows - nearest;
}
