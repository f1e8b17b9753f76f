import { countEach } from '../calibration/arrays.js';
import { clopperPearsonLower } from '../calibration/bounds/clopper-pearson.js';
import { fingerprint } from '../calibration/fingerprint.js';
import type { Truth } from '../calibration/tasks/types.js';

// About 3 MB of model.json.
const MOST_KEPT = 200_000;
const SIGNIFICANCE = 1e-4;

/** The label counts too: a new measurement at the same inputs is a new row. */
export const rowKey = (inputs: number, y: Truth): string =>
  fingerprint([y].flat(), inputs).toString(36).padStart(11, '0');

/** What a model stores of its training rows. Of very many it keeps the lowest keys, which are a random sample. */
export const keepRowKeys = (keys: readonly string[]): string[] => keys.toSorted().slice(0, MOST_KEPT);

/** Tells rows that a model learned from apart from rows that equal them by chance, as in a table of a few categories. */
export function watchForTrainedRows(trained: readonly string[]) {
  const counts = countEach(trained);
  const pairs = [...counts.values()].filter((count) => count === 2).length;
  // Good and Turing: a new row equals one that training saw once with chance 2 × pairs / rows. This is well above that.
  const chance = (2 * (pairs + 4 * Math.sqrt(pairs) + 5)) / trained.length;
  const matched = new Set<string>();
  let rows = 0;
  return {
    /** No two training rows are equal and all are known, so a match is that very row, and the rest are a fair sample. */
    exact: counts.size === trained.length && trained.length < MOST_KEPT,
    has(key: string): boolean {
      rows++;
      if (counts.get(key) === 1) matched.add(key);
      return counts.has(key);
    },
    /** Whether more of the rows so far have matched than chance explains. */
    beyondChance: (): boolean => clopperPearsonLower(matched.size, rows, SIGNIFICANCE) > chance,
  };
}
