import type { WarningHandler } from '../../../calibration/errors.js';

export type DecimalMark = '.' | ',';
export type DateOrder = 'mdy' | 'dmy' | 'ymd';

/** Which rows to take: `'split=test'`, `'site!=B'`, a list of those, or `{ split: 'test' }`. */
export type Where =
  string | readonly string[] | Readonly<Record<string, string | number | boolean | readonly (string | number)[]>>;

/**
 * How to read a table.
 *
 * Everything is detected when left out. Give an option where the file alone cannot say.
 */
export interface TableOptions {
  /** A space stands for any run of blanks. */
  separator?: string;
  decimal?: DecimalMark;
  encoding?: string;
  /** Whether the first row names the columns. Without names they are "0", "1", and so on. */
  header?: boolean;
  /** How many lines stand above the table. */
  skipLines?: number;
  /** The spellings of a missing value, in place of the usual ones. An empty cell is always missing. */
  missing?: readonly string[];
  /** The sheet of a workbook that holds the table. */
  sheet?: string;
  /** The arrays of an .npz file that make the table. */
  array?: readonly string[];
  /** The megabytes to which a workbook, Parquet or .npz file may unpack: by default 64, or 100 times its size. */
  maxUnpacked?: number;
  /** Take only some rows. Several values of one column take any of them, and several columns must all fit. */
  where?: Where;
  /** Rows may hold lists of lists, as a model's inputs do. Their numbers become columns such as "3.0". */
  nested?: boolean;
  /** Fields of JSON that stay one cell even if they hold a list, as a row's labels do. */
  wholeFields?: readonly string[];
  /** Names that the caller will ask for. A first row that holds one is a header. */
  expectedColumns?: readonly (string | undefined)[];
  onWarning?: WarningHandler;
}

/** A column's place in `Table.columns`, or its name. */
export type Column = number | string;

/** One row of a table, read by a column's name or position. */
export interface Row {
  /** The line on which the row starts, from 1. In a file that is not text, the row's number from 1. */
  readonly line: number;
  /** For messages: `line 7 of prices.csv`. */
  readonly place: string;
  /** The cell as written, Unicode-normalised, even where it spells a missing value. */
  raw(column: Column): string;
  /** Undefined if the cell is missing. "N" and "None" are missing only in a column of numbers. */
  text(column: Column): string | undefined;
  /** A class's name. One of `known` is never missing, be it "NA"; and 3.0 is the known class "3". */
  label(column: Column, known: { has(name: string): boolean }): string | undefined;
  /** Undefined if the cell is missing. Throws on any other text. "inf" is Infinity. */
  number(column: Column): number | undefined;
  /** Many cells at once, or undefined if one is missing. Pass `into` to reuse an array. */
  numbers(columns: readonly number[], into?: Float64Array): Float64Array | undefined;
}

/** An open table, whose rows are read as they are needed. */
export interface Table {
  readonly name: string;
  readonly format: 'delimited' | 'json' | 'npy' | 'npz' | 'xlsx' | 'parquet';
  readonly columns: string[];
  readonly hasHeader: boolean;
  /** Known in advance for array and Parquet files only. */
  readonly rowCount?: number;
  /** The first rows, from which the layout was judged. */
  readonly sample: readonly Row[];
  /** Letter case matters only between names that differ in nothing else. */
  findColumn(name: string): number | undefined;
  /** As `findColumn`, but an unknown name is an error with a suggestion. */
  column(name: string): number;
  /** Whether the sample holds numbers, and nothing else but missing values, in this column. */
  isNumeric(column: Column): boolean;
  /** Streams from the start, as often as it is called. */
  rows(): AsyncIterable<Row>;
  /** With `where`: the whole table, which of its rows are taken, and the columns that decide it. */
  readonly taken?: { from: Table; keeps(row: Row): boolean; by: number[] };
}

/** What `Row.line` counts. */
export const unitOf = ({ format }: Pick<Table, 'format'>): string =>
  format === 'delimited' || format === 'json' ? 'line' : 'row';

export interface CellRecord {
  line: number;
  cells: ArrayLike<string | number>;
}

export interface TextRecord extends CellRecord {
  cells: string[];
  /** The same cells, where the file tells numbers from text. */
  values?: (string | number)[];
}

/** What each file format provides. Records come in batches, since awaiting each one would be the main cost. */
export interface Grid {
  format: Table['format'];
  columns: string[];
  hasHeader: boolean;
  rowCount?: number;
  separator?: string;
  /** The column that holds the truth under another name than "label". */
  labelColumn?: number;
  batches(): AsyncIterable<CellRecord[]>;
}
