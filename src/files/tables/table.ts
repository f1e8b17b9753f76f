import { countEach } from '../../../calibration/arrays.js';
import { checkChoice, checkInteger, invalidOption } from '../../../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { suggest } from '../../../calibration/suggest.js';
import { openDelimited } from './delimited.js';
import { holdsContent, openJson, startsJson } from './json.js';
import { type Lines, markedEncoding, readLines } from './lines.js';
import { missingTest } from './missing.js';
import { openNpy } from './npy.js';
import { startsNpy } from './npy-header.js';
import { detectDecimalMarks, detectPercentColumns, looksLikeNumber } from './numbers.js';
import { type RowContext, TableRow } from './row.js';
import { firstBytes, openSource, type Source } from './source.js';
import type { CellRecord, Column, Grid, Table, TableOptions } from './types.js';
import { conditionsOf, tableWhere } from './where.js';

const SAMPLE = { leastRows: 40, mostRows: 1000, characters: 1 << 16, cells: 20_000 };

/**
 * Opens CSV, TSV, JSON Lines, a workbook, Parquet, .npy or .npz, gzipped or not, by its content. `-` is standard input.
 *
 * @example
 * const table = await openTable('houses.csv');
 * table.columns; // ['price', 'area', 'rooms', 'district']
 * for await (const row of table.rows()) console.log(row.text('district'), row.number('price'));
 */
export async function openTable(path: string, options: TableOptions = {}): Promise<Table> {
  checkOptions(options);
  const source = await openSource(path);
  const warn = onceEach(options.onWarning ?? warnOnConsole);
  const deciding = conditionsOf(options.where).map(({ column }) => column);
  const expectedColumns = [...(options.expectedColumns ?? []), ...deciding];
  const grid = await openGrid(source, { ...options, expectedColumns }, warn);
  const { name } = source;
  const { format, columns, hasHeader, rowCount } = grid;
  const sample = await firstRecords(grid);
  const isMissing = missingTest(options.missing);
  const findByName = columnFinder(columns, name);

  function findColumn(wanted: string): number | undefined {
    const found = findByName(wanted);
    if (found !== undefined || wanted !== 'label' || grid.labelColumn === undefined) return found;
    const message = `The array "${columns[grid.labelColumn]}" of ${name} is taken for the labels. If that is wrong, give --label.`;
    warn({ code: 'ASSUMED_LABELS', message });
    return grid.labelColumn;
  }

  function column(wanted: string): number {
    const found = findColumn(wanted);
    if (found !== undefined) return found;
    const hint = hasHeader
      ? suggest(wanted, columns)
      : `It has no header, so its columns are 0 to ${columns.length - 1}.`;
    throw new ConformalError('UNKNOWN_COLUMN', `${name} has no column "${wanted}". ${hint}`);
  }

  const numeric: boolean[] = [];
  function isNumeric(which: Column): boolean {
    const index = typeof which === 'string' ? column(which) : which;
    if (numeric[index] === undefined) {
      const present = sample.map(({ cells }) => String(cells[index])).filter((cell) => !isMissing(cell, true));
      numeric[index] = present.length > 0 && present.every(looksLikeNumber);
    }
    return numeric[index];
  }

  const described = { name, format, columns, column, isNumeric };
  const context: RowContext = {
    ...described,
    marks: options.decimal
      ? columns.map(() => options.decimal)
      : detectDecimalMarks(sample, columns.length, grid.separator),
    inPercent: detectPercentColumns(sample, columns.length),
    pointMayGroup: grid.separator === ';',
    isMissing,
    plainNumbers: !options.missing?.some(looksLikeNumber),
  };
  const table: Table = {
    ...described,
    hasHeader,
    rowCount,
    findColumn,
    sample: sample.map((record) => new TableRow(record, context)),
    async *rows() {
      for await (const batch of grid.batches()) for (const record of batch) yield new TableRow(record, context);
    },
  };
  return deciding.length === 0 ? table : tableWhere(table, options.where ?? [], sample.length);
}

function checkOptions({ separator, decimal, skipLines, maxUnpacked }: TableOptions): void {
  if (separator !== undefined && !/^[^"\r\n]+$/.test(separator)) {
    throw invalidOption('separator', 'a character other than a quotation mark or a line end', separator);
  }
  if (decimal !== undefined) checkChoice('decimal mark', decimal, ['.', ',']);
  if (skipLines !== undefined) checkInteger('skipLines', skipLines, 0);
  if (maxUnpacked !== undefined) checkInteger('maxUnpacked', maxUnpacked);
}

/** The file is read several times, and finds the same things each time. */
function onceEach(onWarning: WarningHandler): WarningHandler {
  const given = new Set<string>();
  return (warning) => {
    if (!given.has(warning.message)) onWarning(warning);
    given.add(warning.message);
  };
}

async function openGrid(source: Source, options: TableOptions, warn: WarningHandler): Promise<Grid> {
  const { name } = source;
  const bytes = (await firstBytes(source.chunks(), 1024)).subarray(0, 1024);
  const binary = await openBinary(source, bytes, options, warn);
  if (binary) return binary;
  const hasUtf8Mark = bytes.toString('hex', 0, 3) === 'efbbbf';
  const encoding = options.encoding ?? markedEncoding(bytes);
  const controls = bytes.filter((byte) => byte < 9 || (byte > 13 && byte < 26)).length;
  if (!encoding && !hasUtf8Mark && controls > 1 + bytes.length / 50) {
    throw new ConformalError('NOT_A_TABLE', `${name} is not text. Give CSV, JSON Lines, .xlsx, Parquet, .npy or .npz.`);
  }

  const lines = () => readLines(source, encoding, warn);
  const start = await firstLines(lines(), options.skipLines ?? 0);
  const firstLine = start.lines.find(holdsContent);
  if (firstLine === undefined) throw new ConformalError('NO_DATA', `${name} is empty.`);
  if (options.separator === undefined && startsJson(firstLine)) return openJson(name, firstLine, lines, warn, options);
  return openDelimited(name, start, lines, options, warn);
}

async function firstLines(batches: AsyncIterable<Lines>, skipped: number): Promise<Lines> {
  const lines: string[] = [];
  let filled = 0;
  let characters = 0;
  for await (const batch of batches) {
    for (const line of batch.lines) {
      lines.push(line);
      if (lines.length <= skipped || !line.trim()) continue;
      characters += line.length;
      if (isEnough(++filled, characters > SAMPLE.characters)) return { first: 1, lines };
    }
  }
  return { first: 1, lines };
}

async function firstRecords(grid: Grid): Promise<CellRecord[]> {
  const records: CellRecord[] = [];
  for await (const batch of grid.batches()) {
    for (const record of batch) {
      records.push(record);
      if (isEnough(records.length, records.length * grid.columns.length > SAMPLE.cells)) return records;
    }
  }
  return records;
}

const isEnough = (rows: number, isLarge: boolean) => rows >= (isLarge ? SAMPLE.leastRows : SAMPLE.mostRows);

function columnFinder(columns: string[], file: string): (name: string) => number | undefined {
  const spellings = [(name: string) => name.normalize(), (name: string) => name.normalize('NFKC').trim().toLowerCase()];
  const found = new Map<string, number | undefined>();
  const search = (name: string) => {
    for (const spell of spellings) {
      const places = columns.flatMap((column, place) => (spell(column) === spell(name) ? [place] : []));
      if (places.length === 1) return places[0];
      if (places.length > 1) {
        throw new ConformalError(
          'AMBIGUOUS_TABLE',
          `${file} has ${places.length} columns named "${name}". Rename one.`,
        );
      }
    }
    return undefined;
  };
  const counts = countEach(columns);
  for (const [place, name] of columns.entries()) if (counts.get(name) === 1) found.set(name, place);
  return (name) => {
    if (!found.has(name)) found.set(name, search(name));
    return found.get(name);
  };
}

const UNREADABLE: [start: string, what: string, cure: string][] = [
  ['\xd0\xcf\x11\xe0', 'an .xls workbook, or one with a password', 'Save it as .xlsx without a password, or as CSV'],
  ['PARE\x15', 'an encrypted Parquet file', 'Save it without encryption'],
  ['ARROW1\0', 'an Arrow or Feather file', 'Save the table as Parquet'],
  ['\x89HDF', 'an HDF5 file', 'Save the array with numpy.save'],
  ['\x80\x04\x95', 'a Python pickle', 'Save the array with numpy.save'],
];

/** The table in a file that is not text, judged by its first bytes. Each reader's libraries load only when it is needed. */
async function openBinary(
  source: Source,
  start: Buffer,
  options: TableOptions,
  warn: WarningHandler,
): Promise<Grid | undefined> {
  const startsWith = (signature: string) => start.toString('latin1', 0, signature.length) === signature;
  if (startsNpy(start)) return openNpy(source, options.nested);
  if (startsWith('PK\x03\x04') || startsWith('PK\x05\x06')) return openZipped(source, options, warn);
  // The first page or the footer follows, and both open with this byte. A column may well be named PAR1.
  if (startsWith('PAR1\x15')) return (await import('./parquet/open.js')).openParquet(source, options);
  const other = UNREADABLE.find(([signature]) => startsWith(signature));
  if (other) throw new ConformalError('NOT_A_TABLE', `${source.name} is ${other[1]}. ${other[2]}.`);
  return undefined;
}

async function openZipped(source: Source, options: TableOptions, warn: WarningHandler): Promise<Grid> {
  const archive = await (await import('./zip.js')).openArchive(source, options);
  const holds = (pattern: RegExp) => archive.paths.some((path) => pattern.test(path));
  if (holds(/^xl\/workbook\d*\.xml$/i))
    return (await import('./workbook/open.js')).openWorkbook(archive, options, warn);
  if (holds(/\.npy$/)) return (await import('./npz.js')).openNpz(archive, options, warn);
  const fault = holds(/^xl\/workbook\.bin$|^content\.xml$|\.iwa$/)
    ? 'is an .xlsb, OpenDocument or Numbers file. Save it as .xlsx or CSV'
    : 'is a zip archive, but no workbook or .npz file. Unpack it, and name the table inside';
  throw new ConformalError('NOT_A_TABLE', `${source.name} ${fault}.`);
}
