import { groupBy, sumOf } from '../arrays.js';
import type { Sample } from './sample.js';

// A file that was sorted in two parts, or with its blanks last, is still sorted.
const MOST_STEPS_BACK = 0.02;
const MOST_OUTPUTS_AS_KEYS = 12;

/** Sets of rows, by their places in the sample. A fair sample's rows come in a random order within each. */
export type Strata = readonly (readonly number[])[];

/** Whether a value only rises, or only falls, within the strata. */
export function isSorted(strata: Strata, valueAt: (row: number) => number): boolean {
  let [rises, falls] = [0, 0];
  for (const rows of strata) {
    for (let at = 1; at < rows.length; at++) {
      const step = valueAt(rows[at]) - valueAt(rows[at - 1]);
      if (step > 0) rises++;
      else if (step < 0) falls++;
    }
  }
  return Math.min(rises, falls) <= MOST_STEPS_BACK * (rises + falls);
}

const divide = (strata: Strata, keyAt: (row: number) => unknown): Strata =>
  strata.flatMap((rows) => [...groupBy(rows, keyAt).values()]);

/** Whether each value has one run of rows, as classes do when their names are sorted. */
const comesInBlocks = (values: readonly number[]) =>
  values.filter((value, at) => value !== values[at - 1]).length === new Set(values).size;

/**
 * A fair sample may have been sorted by its class or group, its label, its score or an output. Its order then says
 * nothing, except among rows that are equal in those. So rows are compared only with such rows.
 */
export function strataOf({ rows, hasClasses, task }: Sample, scores: readonly number[] = []): Strata {
  let strata = divide([[...rows.keys()]], (row) => `${hasClasses && rows[row].y} ${rows[row].groups}`);
  const outputs = rows.flatMap((row) => (row.outputs ? [row.outputs] : []));
  const guesses = task?.bestGuess ? outputs.map((row) => Number(task.bestGuess?.(row))) : [];
  if (guesses.length > 0 && comesInBlocks(guesses)) strata = divide(strata, (row) => guesses[row]);
  const labels = hasClasses ? [] : rows.map(({ y }) => [y].flat());
  const columnsOf = (table: ArrayLike<number>[]) =>
    Array.from({ length: Math.min(table[0]?.length ?? 0, MOST_OUTPUTS_AS_KEYS) }, (_, at) =>
      table.map((row) => row[at]),
    );
  const confidences = guesses.map((guess, row) => Number(task?.score(outputs[row], guess)));
  const errors = hasClasses || outputs.length === 0 ? [] : labels.map(([y], row) => y - outputs[row][0]);
  for (const key of [...columnsOf(labels), ...columnsOf(outputs), confidences, errors, scores]) {
    if (key.length > 0 && isSorted(strata, (row) => key[row])) strata = divide(strata, (row) => key[row]);
  }
  return strata;
}

/** Each value's rank in its stratum, from −½ to ½. Equal values share theirs. */
export function centredRanks(values: readonly number[], strata: Strata): Float64Array {
  const ranks = new Float64Array(values.length);
  for (const rows of strata) {
    const sorted = rows.toSorted(
      (left, right) => Number(values[left] > values[right]) - Number(values[left] < values[right]),
    );
    for (let first = 0, end = 1; first < sorted.length; first = end++) {
      while (end < sorted.length && values[sorted[end]] === values[sorted[first]]) end++;
      for (let at = first; at < end; at++) ranks[sorted[at]] = (first + end) / 2 / sorted.length - 0.5;
    }
  }
  return ranks;
}

/**
 * How well the `reach` rows before each foretell it, within each series of rows, in standard errors. The sum is
 * divided by its own size, so ties and rare values do not inflate it.
 */
export function persistence(ranks: ArrayLike<number>, series: Iterable<readonly number[]>, reach: number): number {
  let [sum, squares] = [0, 0];
  for (const rows of series) {
    let before = 0;
    for (const [at, row] of rows.entries()) {
      const product = (ranks[row] * before) / Math.sqrt(Math.min(at, reach) || 1);
      sum += product;
      squares += product * product;
      before += ranks[row] - (at >= reach ? ranks[rows[at - reach]] : 0);
    }
  }
  return squares > 0 ? sum / Math.sqrt(squares) : 0;
}

/** The correlation of two rows of one set. Each row counts once, however large its set. */
export function correlationWithin(ranks: ArrayLike<number>, sets: Iterable<readonly number[]>): number {
  let [products, squares] = [0, 0];
  for (const rows of sets) {
    if (rows.length < 2) continue;
    const own = sumOf(rows.map((row) => ranks[row] ** 2));
    products += (sumOf(rows.map((row) => ranks[row])) ** 2 - own) / (rows.length - 1);
    squares += own;
  }
  return products / squares || 0;
}
