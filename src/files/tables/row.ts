import { ConformalError } from '../../../calibration/errors.js';
import type { MissingTest } from './missing.js';
import { hasPercentSign, looksLikeNumber, parseNumber } from './numbers.js';
import { type CellRecord, type Column, type DecimalMark, type Row, type Table, unitOf } from './types.js';
import { unescapeFormula } from './write-csv.js';

/** What a row needs to know of its table. */
export interface RowContext extends Pick<Table, 'name' | 'format' | 'columns' | 'column' | 'isNumeric'> {
  marks: (DecimalMark | undefined)[];
  inPercent: boolean[];
  /** Whether 1.234 may mean a thousand and more, as it may where semicolons separate the cells. */
  pointMayGroup: boolean;
  isMissing: MissingTest;
  /** False if a number, such as -999, stands for a missing value. */
  plainNumbers: boolean;
}

export class TableRow implements Row {
  readonly line: number;
  readonly #cells: CellRecord['cells'];
  readonly #table: RowContext;

  constructor({ line, cells }: CellRecord, table: RowContext) {
    this.line = line;
    this.#cells = cells;
    this.#table = table;
  }

  get place(): string {
    return `${unitOf(this.#table)} ${this.line} of ${this.#table.name}`;
  }

  raw(column: Column): string {
    const cell = this.#cells[this.#index(column)];
    if (typeof cell === 'number') return String(cell);
    // Fixed-width exports pad text with NULs.
    const text = this.#table.format === 'delimited' ? unescapeFormula(cell.replace(/\0+$/, '')) : cell;
    // A slice keeps the whole block that it was cut from alive. This copies it, so that callers may keep labels.
    return ` ${text}`.slice(1).normalize();
  }

  text(column: Column): string | undefined {
    const text = this.raw(column);
    const { isMissing, isNumeric } = this.#table;
    if (Number.isNaN(this.#cells[this.#index(column)])) return undefined;
    return isMissing(text, true) && isMissing(text, isNumeric(column)) ? undefined : text;
  }

  label(column: Column, known: { has(name: string): boolean }): string | undefined {
    const raw = this.raw(column);
    if (known.has(raw)) return raw;
    // pandas turns whole numbers into 3.0 as soon as one is missing.
    const whole = /^-?\d+(?:[.,]0+|\.\d+e\+\d+)$/i.test(raw) ? String(Number(raw.replace(',', '.'))) : raw;
    return known.has(whole) ? whole : this.text(column);
  }

  number(column: Column): number | undefined {
    const index = this.#index(column);
    const cell = this.#cells[index];
    const { marks, isMissing, pointMayGroup, plainNumbers } = this.#table;
    if (typeof cell === 'number') {
      return Number.isNaN(cell) || (!plainNumbers && isMissing(String(cell), true)) ? undefined : cell;
    }
    if (isMissing(cell, true)) return undefined;
    const mark = marks[index];
    let value = parseNumber(cell, mark ?? '.');
    if (!mark && (pointMayGroup || Number.isNaN(value) || cell.includes(','))) {
      const other = parseNumber(cell, ',');
      if (Number.isNaN(value)) value = other;
      else if (!Number.isNaN(other) && other !== value) {
        throw new ConformalError(
          'AMBIGUOUS_TABLE',
          `${this.#describe(index)}, which may be ${value} or ${other}. Give --decimal point or --decimal comma.`,
        );
      }
    }
    if (value && hasPercentSign(cell) !== this.#table.inPercent[index]) {
      throw new ConformalError(
        'NOT_A_NUMBER',
        `${this.#describe(index)}, but the column mixes percentages with bare numbers. Write them all one way.`,
      );
    }
    if (!Number.isNaN(value)) return value;
    const cure = looksLikeNumber(cell)
      ? `The table's decimal mark is "${mark}": write every number with it, or give --decimal.`
      : 'Correct it, or give --missing if it stands for no value.';
    throw new ConformalError('NOT_A_NUMBER', `${this.#describe(index)}, where a number is needed. ${cure}`);
  }

  numbers(columns: readonly number[], into: Float64Array = new Float64Array(columns.length)): Float64Array | undefined {
    const cells = this.#cells;
    const { marks, inPercent, plainNumbers } = this.#table;
    let complete = true;
    for (let place = 0; place < columns.length; place++) {
      const column = columns[place];
      const cell = cells[column];
      let value = Number.NaN;
      if (plainNumbers && typeof cell === 'number') value = cell;
      else if (plainNumbers && marks[column] === '.' && !inPercent[column]) {
        value = Number(cell);
        // Whatever `Number` reads that is no decimal, such as '' or 0x10, comes out whole.
        if (Number.isInteger(value) && cell !== '0') value = Number.NaN;
      }
      if (Number.isNaN(value)) value = this.number(column) ?? Number.NaN;
      if (Number.isNaN(value)) complete = false;
      into[place] = value;
    }
    return complete ? into : undefined;
  }

  #index(column: Column): number {
    if (typeof column === 'string') return this.#table.column(column);
    if (this.#table.columns[column] !== undefined) return column;
    throw new ConformalError('UNKNOWN_COLUMN', `${this.#table.name} has no column at place ${column}.`);
  }

  #describe(column: number): string {
    return `Column "${this.#table.columns[column]}" on ${this.place} holds ${JSON.stringify(this.raw(column).slice(0, 60))}`;
  }
}
