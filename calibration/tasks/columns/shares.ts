import { sumOf } from '../../arrays.js';
import { ConformalError } from '../../errors.js';
import type { OutputKind } from '../../scores/probabilities.js';
import type { MarkedSheet, Sheet } from './form.js';

export type Rows = readonly ArrayLike<number>[];

/** What the numbers in a classifier's columns are. */
export interface Reading {
  output?: OutputKind;
  independent?: boolean;
  /** What stands for certainty: 100 for percentages. */
  outOf?: number;
}

export const USUAL_TOTALS = [1, 100, 255];
// Room for float16 outputs and for tables rounded to two decimals.
export const TOLERANCE = 0.05;
const FEWEST_ROWS_FOR_ANY_TOTAL = 5;

export const sampleOf = (table: Sheet, columns: readonly number[]): Float64Array[] =>
  table.sample.flatMap((row) => row.numbers(columns) ?? []);

export const isWithin = (row: ArrayLike<number>, most = 1): boolean =>
  Array.from(row).every((value) => value >= 0 && value <= most * 1.0001);

/** A few damaged rows must not change what the table is taken for. They are reported when they are read. */
const holdsFor = (rows: Rows, share: number, test: (row: ArrayLike<number>) => boolean) =>
  rows.filter(test).length >= share * rows.length;

/** What each row sums to, if the rows are shares of something: 1, 100, 255, or a forest's count of trees. */
export function totalOf(rows: Rows): number | undefined {
  if (!(rows[0]?.length > 1)) return undefined;
  const sumsTo = (total: number, tolerance: number) => (row: ArrayLike<number>) =>
    isWithin(row, total) && Math.abs(sumOf(row) / total - 1) <= tolerance;
  const middle = rows.map(sumOf).sort((a, b) => a - b)[rows.length >> 1];
  const exact = rows.length >= FEWEST_ROWS_FOR_ANY_TOTAL && middle > 1.5 && holdsFor(rows, 0.9, sumsTo(middle, 1e-6));
  const usual = USUAL_TOTALS.find((total) => holdsFor(rows, total === 1 ? 0.5 : 0.9, sumsTo(total, TOLERANCE)));
  return usual ?? (exact ? Number(middle.toPrecision(6)) : undefined);
}

/** Only a negative number shows logits: a softmax over anything else would be a guess. */
export function judgeOutputs(
  { table, options }: MarkedSheet,
  columns: readonly number[],
  declared?: OutputKind,
): Reading {
  const rows = sampleOf(table, columns);
  if (declared === 'logits' || rows.length === 0) return { output: declared, outOf: options.outOf };
  const total = totalOf(rows);
  const outOf = options.outOf ?? total ?? 1;
  if (total !== undefined) return { output: 'probabilities', outOf };
  if (holdsFor(rows, 0.9, (row) => isWithin(row, outOf)))
    return { output: 'probabilities', independent: columns.length > 1 || undefined, outOf };
  if (declared ?? options.outOf) return { output: 'probabilities', outOf };
  if (rows.some((row) => row.some((value) => value < 0))) return { output: 'logits' };
  throw new ConformalError(
    'AMBIGUOUS_TABLE',
    `The outputs in ${table.name} are no probabilities, and none is negative as logits would be. If they are logits, give --output-kind logits; if percentages or shares of 255, --out-of 100 or --out-of 255; if a regressor's, --task regression.`,
  );
}

export const divideBy =
  (outOf = 1) =>
  (row: Float64Array) =>
    outOf === 1 ? row : row.map((value) => value / outOf);

export function describeReading({ output, independent, outOf = 1 }: Reading): string {
  const unit = outOf === 1 ? (output ?? 'outputs') : outOf === 100 ? 'percentages' : `shares of ${outOf}`;
  return independent ? `independent ${unit} that need not add up` : unit;
}
