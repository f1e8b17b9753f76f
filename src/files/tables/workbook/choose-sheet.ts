import { ConformalError, type WarningHandler } from '../../../../calibration/errors.js';
import { suggest } from '../../../../calibration/suggest.js';
import { looksLikeNumber } from '../numbers.js';
import type { TableOptions } from '../types.js';
import type { Book, Sheet } from './book.js';
import { type SheetRow, sheetRows } from './sheet-rows.js';

const GLANCE_ROWS = 30;

const folded = (text: string | number) => String(text).normalize('NFKC').trim().toLowerCase();

/** The sheet that is named, or the only one that can be meant. Two likely ones are never told apart by their order. */
export async function chooseSheet(book: Book, options: TableOptions, warn: WarningHandler): Promise<Sheet> {
  const { name: file } = book.archive;
  if (options.sheet !== undefined) return namedSheet(book, options.sheet);
  const visible = book.sheets.filter(({ hidden }) => !hidden);
  if (visible.length === 1) return visible[0];

  const wanted = new Set(options.expectedColumns?.flatMap((name) => (name === undefined ? [] : folded(name))));
  const filled: { sheet: Sheet; fit: number }[] = [];
  for (const sheet of visible) {
    const rows = await glanceAt(book, sheet);
    if (rows.length > 0) filled.push({ sheet, fit: fitOf(rows, wanted) });
  }
  if (filled.length === 0) throw new ConformalError('NO_DATA', `${file} is empty.`);
  const bestFit = Math.max(...filled.map(({ fit }) => fit));
  const best = filled.filter(({ fit }) => fit === bestFit).map(({ sheet }) => sheet);
  if (best.length > 1) {
    throw new ConformalError(
      'AMBIGUOUS_TABLE',
      `${file} has the sheets ${best.map(({ name }) => `"${name}"`).join(', ')}. Name the one to read with --sheet.`,
    );
  }
  if (filled.length > 1) {
    const message = `Of the ${filled.length} sheets of ${file}, "${best[0].name}" is read. For another, give --sheet.`;
    warn({ code: 'ASSUMED_SHEET', message });
  }
  return best[0];
}

function namedSheet({ archive, sheets }: Book, wanted: string): Sheet {
  const sheet = sheets.find(({ name }) => folded(name) === folded(wanted));
  if (sheet) return sheet;
  const names = sheets.map(({ name }) => name);
  throw new ConformalError('NOT_FOUND', `${archive.name} has no sheet "${wanted}". ${suggest(wanted, names)}`);
}

async function glanceAt(book: Book, sheet: Sheet): Promise<SheetRow[]> {
  const rows: SheetRow[] = [];
  for await (const batch of sheetRows(book, sheet)) {
    if (rows.push(...batch) >= GLANCE_ROWS) break;
  }
  return rows.slice(0, GLANCE_ROWS);
}

/** Counts the wanted names that stand in one row. Rows of numbers, which notes lack, count for less. */
function fitOf(rows: SheetRow[], wanted: Set<string>): number {
  const values = rows.map(({ cells }) => [...cells.values()].map(folded));
  const named = values.map((cells) => new Set(cells.filter((cell) => wanted.has(cell) && !looksLikeNumber(cell))).size);
  const holdsNumbers = values.filter((cells) => cells.some(looksLikeNumber)).length > 2;
  return Math.max(...named, holdsNumbers ? 0.5 : 0);
}
