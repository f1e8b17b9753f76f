import * as z from 'zod';
import { ConformalError, type WarningHandler } from '../calibration/errors.js';
import { type Matrix, type RowSource, rowsInMemory } from './rows.js';
import { categoryOf, cellOf, numberAt, numberOf, type RowNamer, rowByIndex, type TableRecord } from './table-cells.js';

export type { Cell, TableRecord } from './table-cells.js';

/** Becomes (value − mean) / std, or 0 where std is 0. A missing cell takes the mean. */
const numericColumnSchema = z.object({
  name: z.string(),
  type: z.literal('numeric'),
  mean: z.number(),
  std: z.number().nonnegative(),
  /** Training saw missing cells, so a second input is 1 on such a cell. */
  flagsMissing: z.boolean(),
  /** `mean` is no mean, as where a range is mapped to 0 to 1, so nothing can stand for a missing cell. */
  required: z.boolean().optional(),
});

/** Becomes one input per category. An unknown category takes each one's share of the training rows. */
const categoricalColumnSchema = z.object({
  name: z.string(),
  type: z.literal('categorical'),
  /** The category null is the missing cell. */
  categories: z.array(z.object({ value: z.string().nullable(), share: z.number().min(0).max(1) })),
});

/** How a table's row becomes a model's input. */
export const tableInputSchema = z.object({
  kind: z.literal('table'),
  columns: z.array(z.discriminatedUnion('type', [numericColumnSchema, categoricalColumnSchema])),
});

/**
 * How the columns of a table become a model's input.
 *
 * @interface
 */
export type TableInput = z.infer<typeof tableInputSchema>;
export type NumericColumn = z.infer<typeof numericColumnSchema>;
export type CategoricalColumn = z.infer<typeof categoricalColumnSchema>;

export interface EncodeOptions {
  /** Told, once per column, of missing cells and of categories that training did not see. */
  onWarning?: WarningHandler;
  /** Where the warnings of one column go instead. */
  warnerOf?: (column: string) => WarningHandler;
  nameRow?: RowNamer;
}

function widthOf(column: NumericColumn | CategoricalColumn): number {
  if (column.type === 'categorical') return column.categories.length;
  return column.flagsMissing ? 2 : 1;
}

export const encodedWidth = (input: TableInput): number =>
  input.columns.reduce((width, column) => width + widthOf(column), 0);

/**
 * Turns rows with named fields into the numbers that a model of tables takes. The result can be given wherever a
 * model's inputs are taken.
 *
 * @example
 * const rows = [1, 2, 3, 4].map((rooms) => ({ rooms, rent: 400 * rooms }));
 * const regressor = wrapRegressor(await fitLeastSquares({ rows, label: 'rent' }));
 * const { outputs } = await regressor.run(encodeRows(regressor.info.input as TableInput, [{ rooms: 5 }]));
 * outputs[0][0]; // 2000
 */
export function encodeRows(
  input: TableInput,
  rows: readonly TableRecord[],
  { onWarning, warnerOf, nameRow = rowByIndex }: EncodeOptions = {},
): Matrix & RowSource {
  const width = encodedWidth(input);
  const values = new Float32Array(rows.length * width);
  let offset = 0;
  for (const column of input.columns) {
    const write: ColumnWork['write'] = (row, place, value) => {
      values[row * width + offset + place] = value;
    };
    const work = { rows, write, nameRow, onWarning: warnerOf?.(column.name) ?? onWarning };
    if (column.type === 'numeric') encodeNumbers(column, work);
    else encodeCategories(column, work);
    offset += widthOf(column);
  }
  return { ...rowsInMemory(values, [width]), size: rows.length, values, rows: rows.length, columns: width };
}

interface ColumnWork extends Pick<EncodeOptions, 'onWarning'> {
  rows: readonly TableRecord[];
  write(row: number, place: number, value: number): void;
  nameRow: RowNamer;
}

function encodeNumbers(
  { name, mean, std, flagsMissing, required }: NumericColumn,
  { rows, write, nameRow, onWarning }: ColumnWork,
): void {
  let missing = 0;
  for (let row = 0; row < rows.length; row++) {
    const value = numberAt(rows, row, name, nameRow);
    if (value === undefined) {
      if (required) {
        throw new ConformalError(
          'MISSING_VALUE',
          `Column "${name}" has no value at ${nameRow(row)}, which this model cannot take. Fill it or remove the row.`,
        );
      }
      missing++;
      if (flagsMissing) write(row, 1, 1);
    } else if (std > 0) {
      const standardised = (value - mean) / std;
      if (!Number.isFinite(Math.fround(standardised))) {
        throw new ConformalError(
          'NOT_A_NUMBER',
          `Column "${name}" holds ${value} at ${nameRow(row)}, too far from the training mean of ${mean} for float32.`,
        );
      }
      write(row, 0, standardised);
    }
  }
  if (missing === 0) return;
  onWarning?.({
    code: 'MISSING_VALUES',
    message: `Column "${name}" is missing in ${missing} of ${rows.length} rows. The model is given ${flagsMissing ? 'them as missing' : 'its training mean'}.`,
  });
}

// pandas writes a column of codes as 1.0, 2.0, … as soon as one of its cells is missing.
const withoutZeroFraction = (text: string): string => text.replace(/^(-?\d+)\.0+$/, '$1');

function encodeCategories(
  { name, categories }: CategoricalColumn,
  { rows, write, nameRow, onWarning }: ColumnWork,
): void {
  const places = new Map(categories.map(({ value }, place) => [value, place]));
  const codePlaces = new Map(categories.map(({ value }, place) => [value && withoutZeroFraction(value), place]));
  const unseen: number[] = [];
  for (let row = 0; row < rows.length; row++) {
    const cell = cellOf(rows, row, name, nameRow);
    const category = categoryOf(cell) ?? null;
    const place =
      places.get(category) ?? codePlaces.get(numberOf(cell) === undefined ? null : withoutZeroFraction(`${category}`));
    if (place !== undefined) {
      write(row, place, 1);
      continue;
    }
    unseen.push(row);
    for (const [other, { share }] of categories.entries()) write(row, other, share);
  }
  if (unseen.length === 0) return;
  const example = categoryOf(rows[unseen[0]][name]);
  onWarning?.({
    code: 'UNSEEN_CATEGORY',
    message: `Column "${name}" holds a category that the model did not learn in ${unseen.length} of ${rows.length} rows, such as ${example === undefined ? 'a missing cell' : `"${example}"`} at ${nameRow(unseen[0])}. They count as the average category.`,
  });
}
