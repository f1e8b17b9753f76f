import { checkChoice } from '../../../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { looksLikeDate, parseClock, parseWrittenDate, timesOf, type WrittenDate } from './dates.js';
import { createMissingTally, type MissingTally } from './missing.js';
import type { DateOrder, Row, Table } from './types.js';

const DATE_NAME = /^(?:date|datetime|date[ _]time|timestamp|datum|fecha|ds)$/i;
const DATE_ORDERS = ['mdy', 'dmy', 'ymd'] as const;
const DAY = 86_400_000;
/** Fewer days than this could be in order under a wrong reading by chance. */
const TELLING_DAYS = 10;

export interface TimeOptions {
  /** The column of dates or of increasing numbers. Found by its content when left out; false keeps the file's order. */
  time?: string | false;
  dateOrder?: DateOrder;
  /** The same as `time: false`. */
  keepOrder?: boolean;
  /** Counts rows without a date, which are left out. Without it they are reported as a warning of their own. */
  missing?: MissingTally;
  onWarning?: WarningHandler;
}

export interface TimeOrdered<Item> {
  /** Oldest first. */
  items: Item[];
  /** Each item's line in the file. */
  lines: number[];
  /** The column that gave the order; absent if the table has none. */
  column?: string;
  /** Each item's time: milliseconds since 1970 if `dated`, else numbers that only order the rows. */
  times?: Float64Array;
  dated: boolean;
  reordered: boolean;
}

/**
 * Reads a table's rows from the oldest to the newest.
 *
 * Keeps what `pick` takes from each row, leaving out rows for which it gives undefined, and sorts by time.
 *
 * @example
 * const { items: prices } = await readInTimeOrder(await openTable('prices.csv'), (row) => row.number('Close'));
 */
export async function readInTimeOrder<Item>(
  table: Table,
  pick: (row: Row, timeColumn?: number) => Item | undefined,
  options: TimeOptions = {},
): Promise<TimeOrdered<Item>> {
  const { dateOrder, missing, onWarning = warnOnConsole } = options;
  const { column, clockColumn } = timeColumnsOf(table, options);
  const tally = missing ?? createMissingTally(table);
  const items: Item[] = [];
  const lines: number[] = [];
  const numbers: number[] = [];
  const dates: WrittenDate[] = [];

  for await (const row of table.rows()) {
    if (column !== undefined && row.text(column) === undefined) {
      tally.skip(row, [column]);
      continue;
    }
    const item = pick(row, column);
    if (item === undefined) continue;
    items.push(item);
    lines.push(row.line);
    if (column === undefined) continue;
    if (table.isNumeric(column)) numbers.push(row.number(column) as number);
    else dates.push(dateOf(row, table, column, clockColumn));
  }
  if (!missing) tally.report(onWarning);
  if (column === undefined || items.length === 0) return { items, lines, dated: false, reordered: false };

  const name = table.columns[column];
  const where = (index: number) => `column "${name}" on line ${lines[index]} of ${table.name}`;
  const { times, dated } = dates.length > 0 ? resolveDates(dates, dateOrder, where) : numericTimes(numbers, name);
  const order = orderOf(times);
  const reordered = order.some((from, to) => from !== to);
  if (reordered) {
    const message = `The rows of ${table.name} are put in time order by column "${name}". To keep the file's order, give --keep-order.`;
    onWarning({ code: 'ROWS_REORDERED', message });
  }
  return {
    items: order.map((index) => items[index]),
    lines: order.map((index) => lines[index]),
    column: name,
    times: Float64Array.from(order, (index) => times[index]),
    dated,
    reordered,
  };
}

/** The column that orders the rows, if any, and one of clock times beside it. */
export function timeColumnsOf(table: Table, { time, dateOrder, keepOrder, onWarning = warnOnConsole }: TimeOptions) {
  if (dateOrder !== undefined) checkChoice('date order', dateOrder, DATE_ORDERS);
  const column =
    keepOrder || time === false
      ? undefined
      : time === undefined
        ? findTimeColumn(table, onWarning)
        : table.column(time);
  return { column, clockColumn: column === undefined ? undefined : findClockColumn(table) };
}

function isMostly(table: Table, column: number, test: (text: string) => boolean): boolean {
  const present = table.sample.flatMap((row) => row.text(column) ?? []);
  return present.filter(test).length > present.length / 2;
}

function findTimeColumn(table: Table, warn: WarningHandler): number | undefined {
  const all = table.columns.map((_, column) => column);
  const named = all.filter((column) => DATE_NAME.test(table.columns[column]));
  const dated = all.filter((column) => isMostly(table, column, looksLikeDate));
  const usable = named.find((column) => dated.includes(column) || table.isNumeric(column));
  if (usable !== undefined) return usable;
  if (dated.length > 1) {
    throw new ConformalError(
      'AMBIGUOUS_TABLE',
      `${table.name} has dates in ${dated.map((column) => `"${table.columns[column]}"`).join(' and ')}. Name the column that orders the rows with --time, or give --keep-order.`,
    );
  }
  if (dated.length === 0 && named.length > 0 && table.sample.length > 0) {
    const message = `Column "${table.columns[named[0]]}" of ${table.name} holds "${table.sample[0].raw(named[0])}", which is no date that can be read, so the rows stay in the file's order. Write dates as 2024-01-31.`;
    warn({ code: 'UNREAD_DATES', message });
  }
  return dated[0];
}

/** A column "time" of clock times, beside the column of days. */
function findClockColumn(table: Table): number | undefined {
  const column = table.columns.findIndex((name) => /^time$/i.test(name));
  return column >= 0 && isMostly(table, column, (text) => parseClock(text)?.start === 0) ? column : undefined;
}

export function dateOf(row: Row, table: Table, column: number, clockColumn?: number): WrittenDate {
  const date = parseWrittenDate(row.raw(column));
  if (!date) {
    throw new ConformalError(
      'NOT_A_DATE',
      `Column "${table.columns[column]}" on ${row.place} holds "${row.raw(column)}", where a date is needed. Write it as 2024-01-31, or give --keep-order.`,
    );
  }
  if (clockColumn !== undefined && date.clock === 0) date.clock = parseClock(row.raw(clockColumn))?.milliseconds ?? 0;
  return date;
}

export function resolveDates(dates: WrittenDate[], given: DateOrder | undefined, where: (index: number) => string) {
  const open = dates.findIndex(({ orders }) => orders.length > 1);
  const readings = (given ? [given] : dates[Math.max(open, 0)].orders).map((order) => timesOf(dates, order));
  const faults = readings.map((times) => times.findIndex(Number.isNaN));
  let possible = readings.filter((_, reading) => faults[reading] < 0);
  if (possible.length === 0) {
    const index = Math.max(...faults);
    throw new ConformalError(
      'NOT_A_DATE',
      `The date in ${where(index)} (${dates[index].parts.join('/')}) is no real day when read like the others. Correct it, or check --date-order.`,
    );
  }
  const sorted = possible.filter((times) => direction(times) !== 0 && new Set(times).size >= TELLING_DAYS);
  if (sorted.length > 0) possible = sorted;
  const [times, ...others] = possible;
  const order = orderOf(times);
  if (others.some((other) => orderOf(other).some((index, place) => index !== order[place]))) {
    throw new ConformalError(
      'AMBIGUOUS_TABLE',
      `The date in ${where(open)} (${dates[open].parts.join('/')}) can be read in more than one way, and the order of the rows depends on it. Give --date-order mdy, dmy or ymd.`,
    );
  }
  // The order is certain even where the days are not.
  return { times, dated: others.every((other) => other.every((time, index) => time === times[index])) };
}

/** Under a date's name, numbers may be one of the usual codes for a day. */
export function numericCodes(name: string) {
  const codes: [least: number, most: number, toTime: (value: number) => number][] = [
    [2e4, 8e4, (serial) => (serial - 25_569) * DAY],
    [19e6, 21e6, (day) => Date.UTC(Math.floor(day / 1e4), (Math.floor(day / 100) % 100) - 1, day % 100)],
    [1e8, 5e9, (seconds) => seconds * 1000],
    [1e11, 5e12, (milliseconds) => milliseconds],
  ];
  const isDay = (value: number) => value % 100 >= 1 && value % 100 <= 31 && value % 1e4 > 100 && value % 1e4 < 1232;
  const fits = (least: number, most: number) => (value: number) =>
    value >= least && value < most && (least !== 19e6 || isDay(value));
  return DATE_NAME.test(name) ? codes.map(([least, most, toTime]) => ({ fits: fits(least, most), toTime })) : [];
}

/** Numbers that are no such code order the rows as they are. */
function numericTimes(numbers: number[], name: string): { times: Float64Array; dated: boolean } {
  const code = numericCodes(name).find(({ fits }) => numbers.every(fits));
  return { times: Float64Array.from(numbers, code?.toTime ?? Number), dated: code !== undefined };
}

/** 1 if the times never fall, −1 if they never rise, else 0. */
export function direction(times: Float64Array): number {
  if (times.every((time, index) => index === 0 || time >= times[index - 1])) return 1;
  return times.every((time, index) => index === 0 || time <= times[index - 1]) ? -1 : 0;
}

/** Rows of the same time keep their order, which in a file that runs newest first is the reverse one. */
function orderOf(times: Float64Array): number[] {
  const indices = Array.from(times, (_, index) => index);
  return direction(times) < 0 ? indices.reverse() : indices.sort((a, b) => times[a] - times[b]);
}
