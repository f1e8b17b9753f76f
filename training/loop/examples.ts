import { groupBy } from '../../calibration/arrays.js';
import { checkSameLength } from '../../calibration/checks.js';
import { createRandom, shuffledIndices } from '../../calibration/random.js';
import { checkFiniteRows, type RowSource, sizeOfShape } from '../../models/rows.js';

/** Some rows on the host: one array for each part of an example, such as inputs and labels. */
export type HostBatch = Float32Array[];

/** Rows to learn from or to validate on. */
export interface Examples {
  readonly size: number;
  /** The shape of one row of each part. */
  readonly shapes: readonly (readonly number[])[];
  /** Every row once. The last batch may be short. */
  inOrder(batchSize: number): AsyncGenerator<HostBatch>;
  /** Full batches without end, from one shuffled pass after another, starting at batch `first`. */
  shuffled(batchSize: number, seed: number, first: number): AsyncGenerator<HostBatch>;
  /** `rows` must ascend. */
  select(rows: readonly number[]): Examples;
}

export const range = (count: number, first = 0): number[] => Array.from({ length: count }, (_, index) => first + index);

/** Examples whose parts, by name, match row for row: `examplesOf({ xs, ys })`. */
export function examplesOf(parts: Record<string, RowSource>, chosen?: readonly number[]): Examples {
  const named = Object.entries(parts);
  checkSameLength(Object.fromEntries(named.map(([name, { size }]) => [name, { length: size }])));
  const rows = chosen ?? range(named[0][1].size);
  const read = (indices: readonly number[]) =>
    Promise.all(
      named.map(async ([name, part]) => {
        const values = await part.read(indices);
        checkFiniteRows(name, values, sizeOfShape(part.shape), indices);
        return values;
      }),
    );

  return {
    size: rows.length,
    shapes: named.map(([, part]) => part.shape),
    async *inOrder(batchSize) {
      for (let start = 0; start < rows.length; start += batchSize) yield read(rows.slice(start, start + batchSize));
    },
    async *shuffled(batchSize, seed, first) {
      let order: number[] | undefined;
      let batch: number[] = [];
      for (let position = first * batchSize; ; position++) {
        const place = position % rows.length;
        if (!order || place === 0) {
          order = shuffledIndices(rows.length, createRandom(seed, Math.floor(position / rows.length)));
        }
        if (batch.push(rows[order[place]]) < batchSize) continue;
        yield read(batch);
        batch = [];
      }
    },
    select: (selected) =>
      examplesOf(
        parts,
        selected.map((row) => rows[row]),
      ),
  };
}

/**
 * Sets aside about `fraction` of the rows, in the same share from each stratum (a class, say).
 * Every stratum keeps a row. Both lists ascend. Given `units`, it splits those, each in its first row's stratum.
 */
export function splitRows(
  strata: ArrayLike<unknown>,
  fraction: number,
  seed: number,
  purpose: string,
  units?: readonly string[],
): { kept: number[]; aside: number[] } {
  if (units) {
    const rowsOf = groupBy(units.keys(), (row) => units[row]);
    const whole = [...rowsOf.keys()].sort().map((unit) => rowsOf.get(unit) ?? []);
    const parts = splitRows(
      whole.map(([first]) => strata[first]),
      fraction,
      seed,
      purpose,
    );
    const [kept, aside] = [parts.kept, parts.aside].map((part) =>
      part.flatMap((unit) => whole[unit]).sort((a, b) => a - b),
    );
    return { kept, aside };
  }
  const members = groupBy(shuffledIndices(strata.length, createRandom(seed, purpose)), (row) => strata[row]);
  const aside = new Set<number>();
  let seen = 0;
  for (const rows of members.values()) {
    seen += rows.length;
    const count = Math.min(Math.round(seen * fraction) - aside.size, rows.length - 1);
    for (const row of rows.slice(0, count)) aside.add(row);
  }
  const all = range(strata.length);
  return { kept: all.filter((row) => !aside.has(row)), aside: all.filter((row) => aside.has(row)) };
}
