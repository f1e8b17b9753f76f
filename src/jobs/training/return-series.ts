import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { returnsFromPrices } from '../../../models/garch.js';
import {
  createMissingTally,
  openTable,
  type Row,
  readInTimeOrder,
  type Table,
  type TableOptions,
  type TimeOptions,
} from '../../files/tables/index.js';
import { cellsToKeep, finiteNumber } from './derived-table.js';

export interface ReturnsOptions extends TableOptions, Omit<TimeOptions, 'missing'> {
  data: string;
  prices?: string;
  returns?: string;
  logReturns?: boolean;
  /** The column that says which series a row belongs to, such as a ticker. */
  series?: string;
}

export type ReturnSeries = Awaited<ReturnType<typeof readReturns>>['series'][number];

interface Day {
  /** Its place among all the rows, oldest first. */
  place: number;
  line: number;
  time?: number;
  value: number;
  cells: ReturnType<typeof cellsToKeep>;
}

/** With more repeated times than this, they are no slips. */
const MANY_REPEATS = 0.1;
const PART_OF_A_DAY = /hour|min|sec|time|clock|period|session/i;

/** The returns of each series, oldest first, each with the row of the day on which it became known. */
export async function readReturns(options: ReturnsOptions) {
  const { onWarning = warnOnConsole } = options;
  const name = options.prices ?? options.returns;
  const expectedColumns = [name, options.time || undefined, options.series];
  const table = await openTable(options.data, { ...options, expectedColumns });
  if (name === undefined) {
    const numeric = table.columns.filter((_, column) => table.isNumeric(column)).slice(0, 12);
    throw new ConformalError(
      'INVALID_OPTION',
      `Name the series with --prices COLUMN or --returns COLUMN. ${table.name} has numbers in: ${numeric.join(', ') || 'no column'}.`,
    );
  }
  const column = table.column(name);
  const seriesColumn = options.series === undefined ? undefined : table.column(options.series);
  const missing = createMissingTally(table);
  const pick = (row: Row) => {
    const value = finiteNumber(table, row, column);
    if (value === undefined) return void missing.skip(row, [column]);
    const series = seriesColumn === undefined ? '' : row.text(seriesColumn);
    if (series === undefined) return void missing.skip(row, [seriesColumn as number]);
    if (options.prices !== undefined && value <= 0) {
      throw new ConformalError(
        'NOT_A_PRICE',
        `Column "${name}" on ${row.place} holds ${row.raw(column)}, but prices are above 0. Use --returns for returns, or --missing if it stands for no value.`,
      );
    }
    return { series, line: row.line, value, cells: cellsToKeep(table, row).with(column, value) };
  };
  const { items, times } = await readInTimeOrder(table, pick, { ...options, missing });
  missing.report(onWarning);
  const daysOf = new Map<string, Day[]>(seriesColumn === undefined ? [['', []]] : []);
  for (const [place, { series, ...day }] of items.entries()) {
    if (!daysOf.has(series)) daysOf.set(series, []);
    daysOf.get(series)?.push({ ...day, place, time: times?.[place] });
  }
  const series = Array.from(daysOf, ([name, days]) => {
    checkTimes(table, days, onWarning);
    const values = Float64Array.from(days, ({ value }) => value);
    const kind = options.logReturns ? 'log' : 'simple';
    const returns = options.prices === undefined ? values : returnsFromPrices(values, { kind });
    return { name, returns, days: days.slice(days.length - returns.length) };
  });
  return { table, series, missing: missing.summary() };
}

/** Rows of several series, read as one, would give returns from one stock's price to another's. */
function checkTimes(table: Table, days: Day[], onWarning: WarningHandler): void {
  const repeats = days.flatMap(({ time }, at) => (time !== undefined && time === days[at - 1]?.time ? at : []));
  if (repeats.length === 0) return;
  const same = `Lines ${days[repeats[0] - 1].line} and ${days[repeats[0]].line} of ${table.name} have the same time`;
  const tellsApart = (heading: string, column: number) =>
    !PART_OF_A_DAY.test(heading) &&
    new Set(days.map(({ cells }) => cells[column])).size <= MANY_REPEATS * days.length &&
    repeats.every((at) => days[at].cells[column] !== days[at - 1].cells[column]);
  const heading = repeats.length > MANY_REPEATS * days.length ? table.columns.find(tellsApart) : undefined;
  if (heading !== undefined) {
    throw new ConformalError(
      'AMBIGUOUS_TABLE',
      `${same}, as do many more, and column "${heading}" tells them apart. Give --series ${heading} to fit each of its series, or --keep-order if they are one.`,
    );
  }
  const message = `${same}. Remove repeated rows, or name the column that tells several series apart with --series.`;
  onWarning({ code: 'REPEATED_TIME', message });
}
