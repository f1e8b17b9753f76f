import { countEach } from '../../../calibration/arrays.js';
import { isHeadedLikeAnId } from '../../../calibration/audit/related.js';
import { type Sample, sampledPlaces } from '../../../calibration/audit/sample.js';
import { ConformalError, warnOnConsole } from '../../../calibration/errors.js';
import { isZeroPadded } from '../../../models/table-cells.js';
import { encodeRows, type TableRecord } from '../../../models/table-input.js';
import { fitTableInput } from '../../../models/table-input-fit.js';
import {
  type CsvCell,
  createMissingTally,
  openTable,
  type Row,
  type Table,
  type TableOptions,
} from '../../files/tables/index.js';
import { looksLikeNumber } from '../../files/tables/numbers.js';
import { conditionsOf } from '../../files/tables/where.js';
import { type UnitOptions, unitColumnOf } from '../../files/units.js';
import { cellsToKeep, finiteNumber } from './derived-table.js';

export interface RegressionTableOptions extends TableOptions, UnitOptions {
  data: string;
  /** The column to predict, or several. */
  label: string | string[];
  features?: string[];
  ignore?: string[];
  categorical?: string[];
  holdout?: number;
}

export interface LabelledRow {
  record: TableRecord;
  place: string;
  unit?: string;
  /** Its cells in the columns that could name units. */
  ids: (string | undefined)[];
  /** Every column, if some rows are to be written out again. */
  cells?: CsvCell[];
}

/** The rows that have a label, with numbers already parsed by the table's own conventions. */
export async function readRegressionTable(options: RegressionTableOptions) {
  const table = await openTable(options.data, { ...options, expectedColumns: [options.label, options.unit].flat() });
  const units = unitColumnOf(table, options);
  // A column with one value asked for is the same in every row.
  const asked = countEach(
    conditionsOf(options.where).flatMap(({ column, negated }) => (negated ? [] : table.column(column))),
  );
  const isInput = (column: number) => !labels.includes(column) && column !== units?.column && asked.get(column) !== 1;
  const labels = columnsNamed(table, [options.label].flat());
  const ignored = columnsNamed(table, options.ignore);
  const codes = columnsNamed(table, options.categorical);
  // By name, so that two columns of one name are refused and not merged.
  const wanted = options.features
    ? columnsNamed(table, options.features)
    : table.columns.flatMap((name, column) => (isInput(column) ? table.column(name) : []));
  const features = wanted.filter((column) => !ignored.includes(column));
  const numeric = new Set([
    ...labels,
    ...features.filter((column) => !codes.includes(column) && holdsNumbers(table, column)),
  ]);

  const others = [...table.columns.keys()].filter((column) => !labels.includes(column));
  const ids = others.filter((column) => !features.includes(column) || isHeadedLikeAnId(table.columns[column]));

  const missing = createMissingTally(table);
  const rows: LabelledRow[] = [];
  for await (const row of table.rows()) {
    if (labels.some((label) => finiteNumber(table, row, label) === undefined)) {
      missing.skip(row, labels);
      continue;
    }
    const entries = [...labels, ...features].map((column) => {
      const cell = numeric.has(column) ? featureNumber(table, row, column) : row.text(column);
      if (cell === undefined) missing.count(row, column);
      return [table.columns[column], cell];
    });
    const cells = options.holdout ? cellsToKeep(table, row) : undefined;
    if (cells) for (const column of numeric) cells[column] = row.number(column);
    rows.push({
      record: Object.fromEntries(entries),
      place: row.place,
      cells,
      unit: units?.unitOf(row),
      ids: ids.map((column) => row.text(column)),
    });
  }
  missing.report(options.onWarning ?? warnOnConsole);
  const namesOf = (columns: number[]) => columns.map((column) => table.columns[column]);
  const columns = { label: namesOf(labels), features: namesOf(features), categorical: namesOf(codes) };
  return { table, rows, columns, idColumns: namesOf(ids), missing: missing.summary() };
}

/** Some of the rows, as the audit reads them. */
export function sampleOf({ rows: all, columns, idColumns }: Awaited<ReturnType<typeof readRegressionTable>>): Sample {
  const places = sampledPlaces(all.length);
  const records = places.map((place) => all[place].record);
  const quietly = { onWarning() {}, nameRow: (row: number) => all[places[row]].place };
  const { values, columns: width } = encodeRows(fitTableInput(records, { ...columns, ...quietly }), records, quietly);
  const rows = places.map((place, row) => ({
    ...{ place, cells: all[place].ids, features: values.subarray(row * width, (row + 1) * width) },
    y: columns.label.map((name) => Number(records[row][name])),
  }));
  return { rows, total: all.length, columns: idColumns, hasClasses: false };
}

/** Each value is one name, or else several with commas between. */
function columnsNamed(table: Table, values: string[] = []): number[] {
  const names = values.flatMap((value) => (table.findColumn(value) === undefined ? value.split(',') : value));
  return [...new Set(names.map((name) => table.column(name.trim())))];
}

/** By majority, so that a stray word is reported with its line. */
function holdsNumbers(table: Table, column: number): boolean {
  const present = table.sample.flatMap((row) => row.text(column) ?? []);
  return !present.some(isZeroPadded) && present.filter(looksLikeNumber).length > present.length / 2;
}

function featureNumber(table: Table, row: Row, column: number): number | undefined {
  try {
    return finiteNumber(table, row, column);
  } catch (error) {
    if (!(error instanceof ConformalError && error.code === 'NOT_A_NUMBER')) throw error;
    throw new ConformalError(error.code, `${error.message} If the column holds codes, name it in --categorical.`);
  }
}
