import type { WarningHandler } from '../../errors.js';
import type { RegressionColumn } from '../../scores/regression-scores.js';
import { listNames } from '../../suggest.js';

/** What a kind of task reads of a table's row. Each gives undefined where a cell is missing. */
export interface Cells {
  place: string;
  raw(column: number): string;
  label(column: number, known: { has(name: string): boolean }): string | undefined;
  number(column: number): number | undefined;
  numbers(columns: readonly number[]): Float64Array | undefined;
}

export interface Sheet {
  name: string;
  columns: string[];
  hasHeader: boolean;
  sample: readonly Cells[];
  findColumn(name: string): number | undefined;
  column(name: string): number;
  isNumeric(column: number): boolean;
}

/** One column, or one for each target. */
export type Names = string | readonly string[];

export const listOf = (names: Names = []): string[] => [names].flat();

/** A table, and what is known of its columns before the outputs are looked for. */
export interface MarkedSheet {
  table: Sheet;
  /** The columns of the truth. Unlabelled data may have them too, and they are then no outputs. */
  truth: number[];
  /** The headings of the truth, which may be in a second file. */
  truthNames: string[];
  /** The columns that have no other use. */
  free: number[];
  /** The label of each row of the sample, as text. Empty in unlabelled data. */
  seen: readonly (string | undefined)[];
  /** The different labels of the whole table, which is read for them. */
  allLabels(): Promise<string[]>;
  /** Whether the caller named this kind of task. No other is then tried. */
  asked?: boolean;
  /** What the caller says of the outputs, or a bundle remembers. */
  options: Partial<Record<RegressionColumn, Names>> & { outOf?: number; outputColumns?: readonly string[] };
  warn: WarningHandler;
}

export interface FoundOutputs<Description> {
  description: Description;
  columns: number[];
  /** What stands for certainty, for a bundle to remember. */
  outOf?: number;
  /** What was taken for what, to follow "FILE holds". */
  summary?: string;
  /** Turns the numbers of those columns into the model's outputs, where the two differ. */
  convert?(numbers: Float64Array): ArrayLike<number>;
}

type Found<Description> = FoundOutputs<Description> | undefined;

/** Undefined where the label is missing. */
export type LabelReader = (row: Cells, columns: readonly number[]) => string | number | number[] | undefined;

/** How a kind of task is found in a table of outputs, and how its labels are read. */
export interface TableForm<Spec, Description> {
  /** Undefined if the table does not hold outputs of this kind. Later kinds in the table of kinds are asked first. */
  find(marked: MarkedSheet, declared: Description): Found<Description> | Promise<Found<Description>>;
  /** The columns of a task that is already settled, whose model has `width` outputs. */
  match(marked: MarkedSheet, spec: Spec, width: number): FoundOutputs<Description>;
  /** What the truth says of a model's outputs, if it is of this kind and not of the one that it widens. */
  fromTruth?(marked: MarkedSheet, declared: Description): Description | undefined;
  labelReader(description: Description, truthNames: readonly string[]): LabelReader;
}

/** `score` puts an underscore before a column of its own whose name a class has. */
export const ownColumn = (table: Sheet, name: string): number | undefined =>
  table.findColumn(`_${name}`) ?? table.findColumn(name);

const BOOKKEEPING = /^_?(file|filename|path|image|id|index|row|weight|date|time|timestamp)$/i;
const NUMBER = /^[-+.]?\d[\d.,]*(?:e[-+]?\d+)? ?%?$/i;

/** The free columns that may be outputs: those of numbers, and those headed by one of `classes`. */
export function outputCandidates({ table, free }: MarkedSheet, classes: readonly string[] = []): number[] {
  const known = new Set(classes);
  const isOwn = (column: number, name = table.columns[column]) =>
    BOOKKEEPING.test(name) && ownColumn(table, name.replace(/^_/, '')) === column;
  // By majority, so that a stray word is reported with its line.
  const holdsNumbers = (column: number) =>
    table.isNumeric(column) ||
    table.sample.filter((row) => NUMBER.test(row.raw(column))).length > table.sample.length / 2;
  return free.filter((column) => known.has(table.columns[column]) || (!isOwn(column) && holdsNumbers(column)));
}

export const headingsOf = (table: Sheet, columns: readonly number[]): string[] =>
  columns.map((column) => table.columns[column]);

export const quoteColumns = (table: Sheet, columns: readonly number[]): string => listNames(headingsOf(table, columns));

/** The heading that a bundle remembers for one of its outputs, if this table has it too. */
export function rememberedHeading({ table, options }: MarkedSheet, output: number): string | undefined {
  const heading = options.outputColumns?.[output];
  return heading !== undefined && table.findColumn(heading) !== undefined ? heading : undefined;
}
