import { ConformalError } from '../../../calibration/errors.js';
import { listOf, type Names } from '../../../calibration/tasks/columns/form.js';
import { openTable } from './table.js';
import type { Row, Table, TableOptions } from './types.js';

export type LabelFile = Awaited<ReturnType<typeof openLabels>>;

/**
 * A second file with a label for each row of a table: its only column, or those named (by default "label").
 * With `several`, a file that has no such column holds a part of the label in each.
 */
export async function openLabels(path: string, options: TableOptions & { column?: Names; several?: boolean } = {}) {
  const names = listOf(options.column);
  const table = await openTable(path, { ...options, expectedColumns: names });
  const first = table.columns.length === 1 ? 0 : table.findColumn(names[0] ?? 'label');
  const named = first === undefined ? [] : [first, ...names.slice(1).map((name) => table.column(name))];
  const columns = named.length === 0 && names.length === 0 && options.several ? [...table.columns.keys()] : named;
  const [column] = columns;
  if (column === undefined) {
    throw new ConformalError(
      'UNKNOWN_COLUMN',
      `${table.name} has ${table.columns.length} columns and none named "${names[0] ?? 'label'}". Give one label a row (for one-hot labels, their argmax), or name the column with --label.`,
    );
  }

  /** The rows of `data`, each with its row of this file. Throws if the two differ in length. */
  async function* beside({ taken, ...whole }: Table): AsyncGenerator<[Row, Row]> {
    const data = taken?.from ?? whole;
    const mismatch = async () =>
      new ConformalError(
        'LENGTH_MISMATCH',
        `${data.name} has ${await countRows(data)} rows but ${table.name} has ${await countRows(table)} labels${table.hasHeader ? ` under the header "${table.columns[column ?? 0]}"` : ''}; they must match row for row.`,
      );
    if (data.rowCount !== undefined && data.rowCount !== (await countRows(table))) throw await mismatch();
    const labels = table.rows()[Symbol.asyncIterator]();
    try {
      for await (const row of data.rows()) {
        const label = await labels.next();
        if (label.done) throw await mismatch();
        if (taken?.keeps(row) !== false) yield [row, label.value];
      }
      if (!(await labels.next()).done) throw await mismatch();
    } finally {
      await labels.return?.();
    }
  }
  return { table, column, columns, beside };
}

/**
 * Reads each row's label from a table, as text, and undefined where it is missing. One of `known` is never missing, be
 * it "NA".
 *
 * @example
 * const labels = await readLabels('outputs.csv', { column: 'label' });
 */
export async function readLabels(
  path: string,
  options: TableOptions & { column?: string; known?: readonly string[] } = {},
): Promise<(string | undefined)[]> {
  const { table, column } = await openLabels(path, options);
  const known = new Set(options.known);
  const labels: (string | undefined)[] = [];
  for await (const row of table.rows()) labels.push(row.label(column, known));
  return labels;
}

async function countRows(table: Table): Promise<number> {
  if (table.rowCount !== undefined) return table.rowCount;
  let count = 0;
  for await (const _ of table.rows()) count++;
  return count;
}
