import { ConformalError } from '../../../calibration/errors.js';
import type { CsvCell, Row, Table } from '../../files/tables/index.js';

/** A row's cells for a table that we write, which must read the same without --missing or --decimal. */
export function cellsToKeep(table: Table, row: Row): CsvCell[] {
  return table.columns.map((_, column) => {
    const text = row.text(column);
    if (text === undefined || !table.isNumeric(column)) return text;
    try {
      // Plain digits stay as written, for they may be a code such as 007.
      return row.number(column) === Number(text) ? text : row.number(column);
    } catch {
      // A stray word in a column that only passes through is no reason to stop.
      return text;
    }
  });
}

export function finiteNumber(table: Table, row: Row, column: number): number | undefined {
  const value = row.number(column);
  if (value === undefined || Number.isFinite(value)) return value;
  throw new ConformalError(
    'NOT_A_NUMBER',
    `Column "${table.columns[column]}" on ${row.place} holds "${row.raw(column)}", where a finite number is needed. Correct it, or give --missing if it stands for no value.`,
  );
}
