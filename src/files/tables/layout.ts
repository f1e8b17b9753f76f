import { ConformalError } from '../../../calibration/errors.js';
import { isHeader, stackedHeader } from './header.js';
import { looksLikeNumber } from './numbers.js';
import { usualWidth } from './separator.js';
import type { TableOptions, TextRecord } from './types.js';
import { unescapeFormula } from './write-csv.js';

/** Where the table stands among a file's cells. */
export interface Layout {
  /** The first line of data. */
  firstLine: number;
  /** The line of the header, or of the first row if there is none. */
  topLine: number;
  header?: string[];
  /** Cells before the first column: a data frame's index. */
  offset: number;
  columns: string[];
}

export function detectLayout(records: TextRecord[], file: string, options: TableOptions): Layout {
  const stacked = options.header === false ? undefined : stackedHeader(records);
  if (stacked) {
    const header = { line: records[stacked.rows - 1].line, cells: stacked.names };
    const layout = detectLayout([header, ...records.slice(stacked.rows)], file, { header: true, skipLines: 0 });
    return { ...layout, topLine: records[0].line, header: records[0].cells };
  }
  const { width } = usualWidth(records.length > 2 ? records : records.slice(-1));
  const wide = records.filter(({ cells }) => cells.length === width);
  const later = wide.slice(Math.floor(wide.length / 2));
  const filled = Array.from({ length: width }, (_, column) => later.some(({ cells }) => cells[column] !== ''));
  const fitted = records.map((_, index) => fitHeader(records, index, filled));
  const namesColumns = (index: number) =>
    options.header ?? isHeader(fitted[index], records.slice(index + 1), file, options.expectedColumns);

  const top = options.skipLines === undefined ? findTop(fitted, filled, namesColumns) : 0;
  const { line, cells } = fitted[top];
  const body = records.slice(top + 1);
  if (!namesColumns(top)) {
    // A header that is narrower or wider than its rows must not pass for a title.
    const above = records[top - 1];
    if (above && above.line === line - 1 && above.cells.filter(Boolean).length > 1 && !above.cells[0].startsWith('#')) {
      throw raggedRow(records[top], above.cells.length, file);
    }
    const used = [records[top], ...body].reduce((most, row) => Math.max(most, row.cells.findLastIndex(Boolean) + 1), 1);
    const columns = Array.from({ length: Math.min(used, width) }, (_, column) => String(column));
    return { firstLine: line, topLine: line, offset: 0, columns };
  }

  const names = cells.map((cell) => unescapeFormula(cell).normalize());
  const holdsValues = (column: number) => body.some((row) => row.cells[column]);
  while (names.length > 1 && names.at(-1) === '' && !holdsValues(names.length - 1)) names.pop();
  let offset = 0;
  while (offset < names.length - 1 && isIndex(names[offset], body, offset)) offset++;
  const columns = names.map((name, column) => name || (column === 0 ? 'index' : `column ${column}`)).slice(offset);
  return { firstLine: line + 1, topLine: line, header: records[top].cells, offset, columns };
}

export function raggedRow({ line, cells }: TextRecord, width: number, file: string): ConformalError {
  const cure =
    cells.length > width
      ? 'Put quotation marks around a cell that holds the separator, or give --separator'
      : 'Complete or remove the line; the file may have been cut short';
  return new ConformalError(
    'DAMAGED_TABLE',
    `Line ${line} of ${file} has ${cells.length} ${cells.length === 1 ? 'cell' : 'cells'} where ${width} are expected. ${cure}. For lines above the header, give --skip-lines.`,
  );
}

/** The first record that is no title: those have too few cells, or leave most of them empty. */
function findTop(records: TextRecord[], filled: boolean[], namesColumns: (index: number) => boolean): number {
  const fits = ({ cells }: TextRecord) => cells.length === filled.length && !isRemark(cells);
  const isFull = ({ cells }: TextRecord) => filled.every((holds, column) => !holds || column === 0 || cells[column]);
  const first = records.findIndex(
    (record) =>
      fits(record) && (filled.length === 1 || record.cells.slice(1).some(Boolean) || looksLikeNumber(record.cells[0])),
  );
  const full = records.findIndex((record) => fits(record) && isFull(record));
  if (full <= first) return Math.max(0, full < 0 ? first : full);
  // Between the two stand either notes such as "Exported,2024-01-31,,", or the header and rows with gaps.
  const sparse = records.slice(first, full).every(({ cells }) => !looksLikeNumber(cells[0]));
  const { cells } = records[full];
  const headsNumbers = cells.some(
    (cell, column) => !looksLikeNumber(cell) && cell.length > 0 && isColumnOfNumbers(records.slice(full + 1), column),
  );
  const mostlyEmpty = records.slice(first, full).every((row) => row.cells.slice(2).every((cell) => !cell));
  return sparse && (headsNumbers || (mostlyEmpty && cells.length > 3)) && namesColumns(full) ? full : first;
}

const isColumnOfNumbers = (records: TextRecord[], column: number) =>
  records.length > 0 && records.every(({ cells }) => !cells[column] || looksLikeNumber(cells[column]));

const isRemark = (cells: string[]) => /^```/.test(cells[0]) || (cells.length === 1 && cells[0].startsWith('# '));

/** Gives a possible header the width of the rows, where a known writer makes the two differ. */
function fitHeader(records: TextRecord[], index: number, filled: boolean[]): TextRecord {
  const [record, next] = [records[index], records.at(index + 1)];
  const width = filled.length;
  const isNumbered = index === 0 && records.slice(1).every((row, place) => row.cells[0] === String(place + 1));
  let { cells } = record;
  if (!next || next.cells.length !== width || next.line !== record.line + 1) return record;
  // NumPy writes its header as a comment.
  if (cells[0] === '#' && cells.length === width + 1) cells = cells.slice(1);
  else if (cells[0].startsWith('# ') && cells.length === width && width > 1 && next.cells.every(looksLikeNumber)) {
    cells = [cells[0].slice(2), ...cells.slice(1)];
  }
  if (cells.length > width && !cells.slice(width).some(Boolean) && cells.slice(0, width).every(Boolean)) {
    cells = cells.slice(0, width);
  } else if (cells.length === width - 1 && !filled[width - 1]) cells = [...cells, ''];
  // R's write.table numbers the rows from 1, and gives that column no place in the header.
  else if (cells.length === width - 1 && width > 2 && isNumbered) cells = ['', ...cells];
  return { line: record.line, cells };
}

/** The row numbers that pandas and R write in a column without a name. */
function isIndex(name: string, body: TextRecord[], column: number): boolean {
  return /^(?:|Unnamed: 0(?:\.\d+)?)$/.test(name) && body.every(({ cells }) => /^\d*$/.test(cells[column] ?? ''));
}
