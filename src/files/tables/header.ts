import { ConformalError } from '../../../calibration/errors.js';
import { looksLikeDate } from './dates.js';
import { missingTest } from './missing.js';
import { looksLikeNumber, parseNumber } from './numbers.js';
import type { TextRecord } from './types.js';

const USUAL_NAME = /^(?:labels?|class|target|file|filename|path|image|weight|prediction|date|y_?true|Unnamed: 0)$/i;
const FILE_NAME = /\.(?:jpe?g|png|webp|avif|tiff?|gif)$/i;
const WHOLE = /^-?\d+$/;
const isMissing = missingTest();

/**
 * Whether a row names the columns of the rows below it.
 * Names may be numbers: a classifier's outputs are often headed 0,1,2.
 */
export function isHeader(
  row: TextRecord,
  body: readonly TextRecord[],
  file: string,
  expected: readonly (string | undefined)[] = [],
): boolean {
  const columns = row.cells.map((name, column) => ({
    name,
    below: body.map(({ cells }) => cells[column] ?? '').filter((cell) => !isMissing(cell, true)),
  }));
  const numbers = columns.filter(({ name }) => looksLikeNumber(name));
  const words = columns.filter(({ name }) => !isMissing(name, numbers.length > 0) && !looksLikeNumber(name));
  const wanted = expected.map((name) => name?.normalize().toLowerCase());
  const mostlyNumbers = (cells: string[]) => cells.filter(looksLikeNumber).length > cells.length / 2;
  // Files joined end to end repeat their header, which does not make it data.
  const isRepeated = row.cells.length > 1 && body.some(({ cells }) => isSameRow(cells, row.cells));
  const recurs = ({ name, below }: (typeof columns)[number]) => !isRepeated && below.includes(name);

  const isWanted = ({ name }: { name: string }) => wanted.includes(name.normalize().toLowerCase());
  // A class's name is expected as a heading, but is also the label in a row of data.
  const mayBeNames = numbers.every((number) => WHOLE.test(number.name) || isWanted(number));
  if (mayBeNames && words.some((word) => isWanted(word) && !recurs(word))) return true;
  if (words.some((word) => USUAL_NAME.test(word.name) && !recurs(word))) return true;
  if (words.some(({ name }) => looksLikeDate(name) || FILE_NAME.test(name))) {
    return words.some(({ below }) => mostlyNumbers(below));
  }
  if (words.some(({ below }) => mostlyNumbers(below))) return true;
  if (words.some(recurs)) return false;
  if (numbers.length === 0) return words.length > 0;

  const names = numbers.map(({ name }) => name);
  if (!names.every((name) => WHOLE.test(name)) || new Set(names).size < names.length) return false;
  const counting = names.every((name, index) => Number(name) === Number(names[0]) + index) && Number(names[0]) <= 1;
  // pandas leaves the name of its index empty.
  if (row.cells[0] === '' && counting && columns[0].below.length === body.length) return true;
  const values = numbers.flatMap(({ below }) => below.slice(0, 50));
  const whole = values.filter((cell) => WHOLE.test(cell)).length;
  if (whole === values.length) {
    if (!counting || names.length < 3) return false;
  } else {
    const isProbability = (cell: string) => Math.abs(parseNumber(cell.replace(',', '.'), '.') - 0.5) <= 0.5;
    const probabilities = names.length > 1 && values.every(isProbability);
    if (probabilities && names.some((name) => name.length > 1 || Number(name) > 1)) return true;
    if (names.some((name) => /^0\d/.test(name)) && whole === 0) return true;
    if (counting && (names.length > 2 || (names.length === 2 && whole === 0))) return true;
    if (!counting && (whole > 0 || names.length === 1)) return false;
  }
  throw new ConformalError(
    'AMBIGUOUS_TABLE',
    `Line ${row.line} of ${file} (${row.cells.slice(0, 6).join(', ')}) may name the columns or be the first row of data. Give --header or --no-header.`,
  );
}

export const isSameRow = (cells: readonly string[], other: readonly string[]): boolean =>
  cells.length === other.length && cells.every((cell, column) => cell === other[column]);

/** In `{ "label": "cat", "outputs": { "cat": 0.9, "dog": 0.1 } }` the inner names are the classes, so they stay bare. */
export function columnNames(keys: string[], nested: string[]): string[] {
  const prefix = nested.length === 1 ? `${nested[0]}.` : '';
  const bare = keys.map((key) => (key.startsWith(prefix) ? key.slice(prefix.length) : key));
  return new Set(bare).size === keys.length ? bare : keys;
}

const MOST_STACKED_ROWS = 4;
const isValue = (cell: string) => looksLikeNumber(cell) || looksLikeDate(cell);

/**
 * The header that pandas writes for columns of several levels, as yfinance's are: "Price,Close", "Ticker,AMD", "Date,".
 * A level that is the same throughout is dropped, and the others are joined: `Close`, or `Close_AMD` and `Close_NVDA`.
 */
export function stackedHeader(records: TextRecord[]): { rows: number; names: string[] } | undefined {
  const rows = records.slice(0, MOST_STACKED_ROWS + 1).findIndex(({ cells }) => cells.some(isValue));
  if (rows < 2 || !isValue(records[rows].cells[0])) return undefined;
  const first = records[rows].cells;
  const top = records.slice(0, rows).map(({ cells }) => cells);
  if (top.some((cells) => cells.length !== first.length) || records[rows].line !== records[0].line + rows) {
    return undefined;
  }
  const indexName = top[rows - 1].slice(1).some(Boolean) ? undefined : top.pop()?.[0];
  const hasTickers = top.some((cells) => /^(?:ticker|symbols)$/i.test(cells[0]));
  // A sheet merges the cells of a name that repeats. Elsewhere, gaps are the mark of a title.
  const levels = hasTickers ? top.map(filledRightwards) : top;
  const data = first.flatMap((cell, column) => (column > 0 && !looksLikeDate(cell) ? [column] : []));
  const isLevel = (cells: string[]) => data.every((column) => !isMissing(cells[column], true));
  if (levels.length < 2 || data.length === 0 || !levels.every(isLevel)) return undefined;

  const varies = (cells: string[]) => data.some((column) => cells[column] !== cells[data[0]]);
  const varying = levels.filter(varies);
  // Without the index's row, only a ticker under each name tells this from a row of units or of group names.
  const endsInTicker = data.length > 1 && varying.length === 1 && levels.at(-1)?.[0] === '' && varies(levels[0]);
  if (indexName === undefined && !hasTickers && !endsInTicker) return undefined;
  const kept = varying.length > 0 ? varying : levels.slice(0, 1);
  const names = first.map((_, column) =>
    data.includes(column) ? kept.map((cells) => cells[column]).join('_') : levels[0][column],
  );
  return { rows, names: names.with(0, indexName ?? (hasTickers ? '' : names[0])) };
}

function filledRightwards(cells: string[]): string[] {
  const filled = [...cells];
  for (let column = 2; column < filled.length; column++) filled[column] ||= filled[column - 1];
  return filled;
}
