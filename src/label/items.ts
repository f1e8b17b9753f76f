import { createHash } from 'node:crypto';
import { dirname, join, relative, resolve, sep } from 'node:path';
import { countEach } from '../../calibration/arrays.js';
import { ConformalError, warnOnConsole } from '../../calibration/errors.js';
import type { DataOptions } from '../files/data/options.js';
import { listFolder } from '../files/images/folder.js';
import { listImages } from '../files/images/list.js';
import type { Row, Table } from '../files/tables/index.js';

/** Something to label. */
export interface Item {
  /** What the file of labels holds of it. */
  cells: string[];
  /** Settles its place in the order. It stays the same when other items come or go. */
  identity: string;
  image?: string;
}

export interface Items {
  columns: string[];
  all(): AsyncIterable<Item> | Iterable<Item>;
}

/** Images, by their paths from the folder of `out`, which is then a manifest. */
export async function imageItems(data: string, out: string, options: DataOptions): Promise<Items> {
  // A folder stands for its labels.csv if it has one, and that may be the file being written.
  const { files } =
    resolve(out) === resolve(join(data, 'labels.csv'))
      ? await listFolder(data, options.onWarning ?? warnOnConsole, true)
      : await listImages(data, { onWarning: options.onWarning, unlabelled: true, table: options });
  const from = (folder: string, file: string) => relative(folder, file).split(sep).join('/');
  const all = () => files.map((image) => ({ cells: [from(dirname(out), image)], identity: from(data, image), image }));
  return { columns: ['file'], all };
}

/** The rows of a table, without the `hidden` columns: a label that is already there would steer the answer. */
export function tableItems(table: Table, hidden: readonly (number | undefined)[]): Items {
  const shown = [...table.columns.keys()].filter((column) => !hidden.includes(column));
  const readers = shown.map((column) => cellReader(table, column));
  async function* all() {
    for await (const row of table.rows()) yield { cells: readers.map((read) => read(row)), identity: String(row.line) };
  }
  return { columns: shown.map((column) => table.columns[column]), all };
}

/** The cell as written, unless only this table's layout says what number it is, as with "1.234,5". */
function cellReader(table: Table, column: number): (row: Row) => string {
  if (!table.isNumeric(column)) return (row) => row.raw(column);
  return (row) => {
    const raw = row.raw(column);
    try {
      const value = row.number(column);
      return value === undefined ? '' : Number(raw) === value ? raw.trim() : String(value);
    } catch (error) {
      if (error instanceof ConformalError) return raw;
      throw error;
    }
  };
}

export const keyOf = (cells: readonly string[]): string =>
  JSON.stringify(cells.map((cell) => cell.trim().normalize('NFC')));

// More than anyone labels in a sitting. A longer table is not held in memory.
const LONGEST_QUEUE = 20_000;

/** The items in a seeded random order, apart from those with the keys `answered`, which are returned in that order. */
export async function arrangeItems(items: Items, answered: readonly string[], seed: number) {
  type Ranked = Item & { rank: number };
  const byRank = (left: Ranked, right: Ranked) => left.rank - right.rank;
  const matches = new Map(answered.map((key) => [key, [] as Ranked[]]));
  const wanted = countEach(answered);
  const queue: Ranked[] = [];
  let total = 0;
  for await (const item of items.all()) {
    total++;
    const rank = createHash('sha256').update(`${seed} ${item.identity}`).digest().readUIntBE(0, 6);
    const key = keyOf(item.cells);
    // Of equal rows, the earliest in the order are those that were answered.
    const equals = matches.get(key);
    equals?.push({ ...item, rank });
    queue.push(...(equals?.sort(byRank).splice(Number(wanted.get(key))) ?? [{ ...item, rank }]));
    if (queue.length > 2 * LONGEST_QUEUE) queue.sort(byRank).length = LONGEST_QUEUE;
  }
  const done: (Item | undefined)[] = answered.map((key) => matches.get(key)?.shift());
  return { total, done, queue: queue.sort(byRank).slice(0, LONGEST_QUEUE) as Item[] };
}
