import { ConformalError } from '../../../../calibration/errors.js';
import { dateCell } from '../typed-cells.js';
import type { Book, Sheet } from './book.js';
import { type Attributes, cellText, createTextGatherer, visitInSteps } from './xml.js';

const MOST_COLUMNS = 16_384;
const SUM = /^(?:SUM\(|AVERAGE\(|SUBTOTAL\(\d+,)(?:\$?([A-Z]+)\$?\d+:\$?\1\$?\d+|(?<=,)[^()]*\])\)$/;

export interface SheetRow {
  /** As the spreadsheet numbers it. */
  line: number;
  /** The cells that hold anything, by their column from 0. */
  cells: Map<number, string | number>;
  /** Whether a formula in it adds up its own column. */
  isTotal: boolean;
  /** A cell with a formula whose result the file does not hold, such as `C2`. */
  uncalculated?: string;
}

/** 0 for A1, 26 for AA1. */
function columnOf(reference: string): number {
  let column = 0;
  for (let index = 0; reference.charCodeAt(index) > 64; index++) {
    column = column * 26 + (reference.charCodeAt(index) & 31);
  }
  return column - 1;
}

export const columnLetters = (column: number): string =>
  (column >= 26 ? columnLetters(Math.floor(column / 26) - 1) : '') + String.fromCharCode(65 + (column % 26));

/** Streams the rows that hold anything. */
export async function* sheetRows(book: Book, sheet: Sheet): AsyncGenerator<SheetRow[]> {
  const finished: SheetRow[] = [];
  const inline = createTextGatherer();
  let row: SheetRow = { line: 0, cells: new Map(), isTotal: false };
  let column = -1;
  let cell: Attributes = {};
  let stored: string | undefined;
  let formula: string | undefined;

  function open(name: string, attributes: Attributes): void {
    if (name === 'c') {
      cell = attributes;
      stored = formula = undefined;
      column = cell.r ? columnOf(cell.r) : column + 1;
      if (column < 0 || column >= MOST_COLUMNS) throw new Error(`row ${row.line} has a cell outside the sheet`);
    } else if (name === 'row') {
      const line = attributes.r ? Number(attributes.r) : row.line + 1;
      if (!(line > row.line)) throw new Error(`row ${attributes.r} follows row ${row.line}`);
      row = { line, cells: new Map(), isTotal: false };
      column = -1;
    } else inline.open(name);
  }

  function finishCell(): void {
    const text = inline.take();
    let value = stored ? storedValue(stored, cell, book) : text;
    if (formula !== undefined) {
      const sum = SUM.exec(formula);
      row.isTotal ||= sum !== null && (sum[1] === undefined || columnOf(sum[1]) === column);
      // In place of a result, openpyxl writes nothing and XlsxWriter writes 0.
      if (stored ? stored === '0' && book.awaitsCalculation && !cell.t : cell.t !== 'str' && !text) {
        row.uncalculated ??= `${columnLetters(column)}${row.line}`;
        value = `=${formula}`;
      }
    }
    if (value !== '') row.cells.set(column, value);
  }

  function close(name: string, text: string): void {
    if (name === 'v') stored = text;
    else if (name === 'c') finishCell();
    else if (name === 'f') formula = text;
    else if (name !== 'row') inline.close(name, text);
    else if (row.cells.size > 0) finished.push(row);
  }

  for await (const _ of visitInSteps(book.archive, sheet.path, { open, close })) yield finished.splice(0);
}

function storedValue(stored: string, { t: type = 'n', s: style = '0' }: Attributes, book: Book): string | number {
  if (type === 's') {
    const text = book.strings[Number(stored)];
    if (text === undefined) throw new Error(`it lacks text number ${stored}`);
    return text;
  }
  if (type === 'b') return stored === '1' || stored === 'true' ? 'TRUE' : 'FALSE';
  if (type === 'd') return dateCell(Date.parse(/T[\d:.]+$/.test(stored) ? `${stored}Z` : stored)) || stored;
  const value = type === 'n' && stored.trim() ? Number(stored) : Number.NaN;
  if (Number.isNaN(value)) return cellText(stored);
  if (!Number.isSafeInteger(value) && /^-?\d+$/.test(stored)) return stored;
  return book.formats[Number(style)]?.(value) ?? value;
}

const MERGE = /mergeCell\s+ref=["']([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})["']/g;
const LONGEST_MATCH = 64;
const MOST_MERGES = 1 << 20;

/** The last row of each cell that is merged downwards, by the cell's own row and column. */
type Merges = Map<string, number>;

/**
 * Merges stand after the rows, so they take a pass of their own. It searches the text, which is many times quicker
 * than parsing it, and tests the sheet's checksum before any row is used.
 */
export async function readMerges({ archive }: Book, sheet: Sheet): Promise<Merges> {
  const merges: Merges = new Map();
  let text = '';
  for await (const chunk of archive.read(sheet.path)) {
    text = text.slice(-LONGEST_MATCH) + chunk.toString('latin1');
    for (const [, letters, first, last] of text.matchAll(MERGE)) {
      merges.set(`${first} ${columnOf(letters)}`, Number(last));
    }
    if (merges.size > MOST_MERGES) {
      throw new ConformalError(
        'TABLE_TOO_LARGE',
        `${archive.name} has over ${MOST_MERGES} merged cells. Unmerge them.`,
      );
    }
  }
  return merges;
}

/** A cell that is merged down several rows, as a group's name often is, belongs to each of them. */
export function createMergeFiller(merges: Merges): (row: SheetRow) => void {
  const open = new Map<number, { value: string | number; last: number }>();
  return ({ line, cells }) => {
    if (merges.size === 0) return;
    for (const [column, { value, last }] of open) {
      if (line > last) open.delete(column);
      else cells.set(column, value);
    }
    for (const [column, value] of cells) {
      const last = merges.get(`${line} ${column}`);
      if (last !== undefined) open.set(column, { value, last });
    }
  };
}
