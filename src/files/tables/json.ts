import { ConformalError, messageOf, type WarningHandler } from '../../../calibration/errors.js';
import { columnNames } from './header.js';
import type { Lines } from './lines.js';
import type { CellRecord, Grid, TableOptions } from './types.js';

const SAMPLE_CELLS = 200_000;
const DEEPEST = 5;
const LONGEST_DOCUMENT = 1 << 28;

type Opening = Pick<TableOptions, 'nested' | 'wholeFields'>;

interface JsonRow {
  line: number;
  value: unknown;
}

/** Not empty, a comment, or the fence of a block copied from Markdown. */
export const holdsContent = (line: string): boolean => !/^\s*(?:$|\/\/|# |```)/.test(line);

/** Whether the first line that holds anything starts JSON, and is not a title such as "[Results]". */
export const startsJson = (line: string): boolean =>
  /^\s*(?:\{\s*(?:"|$)|\[\s*(?:[[{"]|-?\d[^\]]*\]\s*$|$))/.test(line);

/** JSON Lines, streamed, or one JSON array of rows, which is read whole. If `nested`, lists are opened to any depth. */
export async function openJson(
  name: string,
  firstLine: string,
  lines: () => AsyncIterable<Lines>,
  warn: WarningHandler,
  opening: Opening = {},
): Promise<Grid> {
  const isDocument = /^\s*\[\s*(?:[[{]|$)/.test(firstLine);
  const rows = () => (isDocument ? documentRows(name, lines()) : lineRows(name, lines()));

  const places = new Map<string, number>();
  const nested = new Set<string>();
  const lists = new Set<string>();
  let hasHeader = false;
  let seen = 0;
  for await (const batch of rows()) {
    for (const row of batch) {
      hasHeader ||= !Array.isArray(row.value);
      eachCell(row, name, opening, (key, _cell, parent, inList) => {
        if (!places.has(key)) places.set(key, places.size);
        if (parent !== undefined) nested.add(parent);
        if (inList) lists.add(String(parent));
        seen++;
      });
    }
    if (seen > SAMPLE_CELLS) break;
  }
  if (places.size === 0) throw new ConformalError('NO_DATA', `${name} holds no rows.`);

  async function* batches(): AsyncGenerator<CellRecord[]> {
    const late = new Set<string>();
    for await (const batch of rows()) {
      yield batch.map((row) => {
        const cells = new Array<string | number>(places.size).fill('');
        eachCell(row, name, opening, (key, cell, parent, inList) => {
          const place = places.get(key);
          if (place !== undefined) cells[place] = cell;
          else if (inList && lists.has(String(parent))) {
            throw new ConformalError(
              'WRONG_SHAPE',
              `"${parent}" on line ${row.line} of ${name} is longer than in the rows before. Pad or cut all rows to one length, as in training.`,
            );
          } else if (cell !== '' && !late.has(key)) {
            late.add(key);
            const message = `The field "${key}" first appears on line ${row.line} of ${name}, and is ignored. To use it, put it in the first row, as null if need be.`;
            warn({ code: 'IGNORED_COLUMN', message });
          }
        });
        return { line: row.line, cells };
      });
    }
  }
  // A list keeps its name, which may be that of a model's input.
  const objects = [...nested].filter((parent) => !lists.has(parent));
  const columns = columnNames([...places.keys()], objects);
  return { format: 'json', columns, hasHeader, batches };
}

function eachCell(
  row: JsonRow,
  name: string,
  { nested: deep = false, wholeFields = [] }: Opening,
  take: (key: string, cell: string | number, parent?: string, inList?: boolean) => void,
): void {
  if (typeof row.value !== 'object' || row.value === null) {
    throw new ConformalError('DAMAGED_TABLE', `Line ${row.line} of ${name} must hold an object or an array.`);
  }
  const cellOf = (value: unknown) => {
    if (typeof value === 'number' || typeof value === 'string') return value;
    return value === null ? '' : JSON.stringify(value);
  };
  function open(key: string, value: unknown, depth: number, parent?: string, inList = false): void {
    if (
      typeof value !== 'object' ||
      value === null ||
      depth >= (deep ? DEEPEST : 1) ||
      (Array.isArray(value) && wholeFields.includes(key))
    ) {
      take(key, cellOf(value), parent, inList);
      return;
    }
    const listed = deep && (inList || Array.isArray(value));
    for (const [inner, item] of Object.entries(value))
      open(`${key}.${inner.normalize()}`, item, depth + 1, parent ?? key, listed);
  }
  for (const [field, value] of Object.entries(row.value)) open(field.trim().normalize(), value, 0);
}

function parseJson(text: string, place: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    // Python's json module writes NaN and Infinity bare.
    const quoted = text.replace(/"(?:[^"\\]|\\.)*"|(NaN|-?Infinity)/g, (match, bare) => (bare ? `"${bare}"` : match));
    if (quoted !== text) return parseJson(quoted, place);
    const message = `${place} is not JSON (${messageOf(cause)}). Write one object a line, or one array of objects.`;
    throw new ConformalError('DAMAGED_TABLE', message, { cause });
  }
}

async function* lineRows(name: string, batches: AsyncIterable<Lines>): AsyncGenerator<JsonRow[]> {
  for await (const { first, lines } of batches) {
    yield lines.flatMap((text, offset) => {
      const line = first + offset;
      return holdsContent(text) ? [{ line, value: parseJson(text, `Line ${line} of ${name}`) }] : [];
    });
  }
}

async function* documentRows(name: string, batches: AsyncIterable<Lines>): AsyncGenerator<JsonRow[]> {
  let text = '';
  for await (const { lines } of batches) {
    for (const line of lines.filter(holdsContent)) text += `${line}\n`;
    if (text.length > LONGEST_DOCUMENT) {
      throw new ConformalError('NOT_A_TABLE', `${name} is one JSON array of over 256 MB. Write it as JSON Lines.`);
    }
  }
  yield (parseJson(text, name) as unknown[]).map((value, index) => ({ line: index + 1, value }));
}
