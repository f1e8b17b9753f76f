import { groupBy } from '../../../calibration/arrays.js';
import { invalidOption } from '../../../calibration/checks.js';
import { ConformalError } from '../../../calibration/errors.js';
import { listNames } from '../../../calibration/suggest.js';
import type { Row, Table, Where } from './types.js';

const MOST_VALUES_LISTED = 50;

export function conditionsOf(where: Where = []): { column: string; value: string; negated: boolean }[] {
  if (typeof where === 'object' && !Array.isArray(where)) {
    return Object.entries(where).flatMap(([column, values]) =>
      [values].flat().map((value) => ({ column, value: String(value), negated: false })),
    );
  }
  return [where].flat().map((condition) => {
    const [, column, not, value] = /^(.+?)(!?)==?(.*)$/s.exec(String(condition)) ?? [];
    if (column === undefined) throw invalidOption('--where', 'COLUMN=VALUE or COLUMN!=VALUE', condition);
    return { column: column.trim(), value: value.trim(), negated: not === '!' };
  });
}

/** A spreadsheet may have saved 1 as 1.0, and true as TRUE. No value at all stands for a missing cell. */
function equals(row: Row, column: number, value: string): boolean {
  const cell = row.raw(column).trim();
  if (value === '') return row.text(column) === undefined;
  const plain = (text: string) =>
    /^(true|false)$/i.test(text)
      ? text.toLowerCase()
      : text
          .replace(/^(-?\d+[.,]\d*?)0+$/, '$1')
          .replace(/^(-?\d+)[.,]$/, '$1')
          .replace(/^(-?\d+),(\d+)$/, '$1.$2');
  return cell === value || plain(cell) === plain(value.normalize());
}

/** Some rows of a table: those that have one of the values asked for in each column, and none that is ruled out. */
export async function tableWhere(table: Table, where: Where, sampleSize: number): Promise<Table> {
  const conditions = conditionsOf(where);
  const byColumn = [...groupBy(conditions, ({ column }) => table.column(column))];
  const keeps = (row: Row) =>
    byColumn.every(([column, own]) => {
      const met = own.filter(({ value }) => equals(row, column, value));
      return met.every(({ negated }) => !negated) && (met.length > 0 || own.every(({ negated }) => negated));
    });
  async function* rows() {
    for await (const row of table.rows()) if (keeps(row)) yield row;
  }
  const sample: Row[] = [];
  for await (const row of rows()) if (sample.push(row) >= sampleSize) break;
  if (sample.length > 0)
    return {
      ...table,
      sample,
      rowCount: undefined,
      rows,
      taken: { from: table, keeps, by: byColumn.map(([column]) => column) },
    };

  const [[first]] = byColumn;
  const values = new Set<string>();
  for await (const row of table.rows()) if (values.add(row.raw(first)).size >= MOST_VALUES_LISTED) break;
  const asked = conditions.map(({ column, value, negated }) => `${column}${negated ? '!' : ''}=${value}`).join(' and ');
  throw new ConformalError(
    'NO_DATA',
    `No row of ${table.name} has ${asked}. Column "${table.columns[first]}" holds ${listNames([...values])}.`,
  );
}
