import { countEach } from '../calibration/arrays.js';
import { checkInteger, show } from '../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../calibration/errors.js';
import { suggest } from '../calibration/suggest.js';
import { momentsOf } from './moments.js';
import {
  type Cell,
  categoryOf,
  cellOf,
  isZeroPadded,
  numberOf,
  type RowNamer,
  rowByIndex,
  type TableRecord,
} from './table-cells.js';
import type { CategoricalColumn, NumericColumn, TableInput } from './table-input.js';

const DEFAULT_MAX_CATEGORIES = 300;

export interface TableInputOptions {
  /** The columns to encode. By default, those of the first row. */
  features?: readonly string[];
  /** Columns of codes, which look like numbers but are categories. */
  categorical?: readonly string[];
  /** The most categories kept per column, commonest first. */
  maxCategories?: number;
  onWarning?: WarningHandler;
  nameRow?: RowNamer;
}

/** Learns each column's encoding from training rows. Columns of text, or of codes such as 007, are categorical. */
export function fitTableInput(rows: readonly TableRecord[], options: TableInputOptions = {}): TableInput {
  const { categorical = [], maxCategories = DEFAULT_MAX_CATEGORIES } = options;
  const { nameRow = rowByIndex, onWarning = warnOnConsole } = options;
  checkInteger('maxCategories', maxCategories);
  if (rows.length === 0) throw new ConformalError('NO_DATA', 'There are no rows to learn the columns from.');
  const features = [...new Set(options.features ?? Object.keys(rows[0]))];
  const stranger = categorical.find((name) => !features.includes(name));
  if (stranger !== undefined) {
    throw new ConformalError(
      'UNKNOWN_COLUMN',
      `The categorical column "${stranger}" is not among the features. ${suggest(stranger, features)}`,
    );
  }
  const columns = features.map((name) => {
    const cells = rows.map((_, row) => cellOf(rows, row, name, nameRow));
    return categorical.includes(name) || !holdsNumbers(name, cells, nameRow)
      ? fitCategories(name, cells, maxCategories, onWarning)
      : fitNumbers(name, cells);
  });
  return { kind: 'table', columns };
}

/** A few words among numbers are refused: one typo must not turn a measurement into categories unnoticed. */
function holdsNumbers(name: string, cells: readonly Cell[], nameRow: RowNamer): boolean {
  if (cells.some(isZeroPadded)) return false;
  const numbers = cells.map(numberOf);
  const words = numbers.filter(Number.isNaN).length;
  const finite = numbers.filter(Number.isFinite).length;
  if (words >= finite) return false;
  if (words === 0) return true;
  const row = numbers.findIndex(Number.isNaN);
  throw new ConformalError(
    'NOT_A_NUMBER',
    `Column "${name}" holds mostly numbers, but ${show(cells[row])} at ${nameRow(row)}. Mend that cell, leave it empty if it is missing, or declare the column categorical.`,
  );
}

function fitNumbers(name: string, cells: readonly Cell[]): NumericColumn {
  const present = cells.map(numberOf).filter((value) => value !== undefined);
  return { name, type: 'numeric', ...momentsOf(present), flagsMissing: present.length < cells.length };
}

function fitCategories(
  name: string,
  cells: readonly Cell[],
  maxCategories: number,
  onWarning: WarningHandler,
): CategoricalColumn {
  const numbers = cells.map(numberOf);
  const holdsCodes = numbers.some(Number.isFinite) && !numbers.some(Number.isNaN);
  const isMissingCode = (row: number) => holdsCodes && numbers[row] === undefined;
  const counts = countEach(cells.map((cell, row) => (isMissingCode(row) ? null : (categoryOf(cell) ?? null))));
  // Ties go by name, so that the encoding does not depend on the order of the rows.
  let kept = [...counts].sort(
    ([a, countOfA], [b, countOfB]) => countOfB - countOfA || ((a ?? '') < (b ?? '') ? -1 : 1),
  );
  // A model could only memorise rows from a column of identifiers or dates.
  const identifiesRows = counts.size > 20 && counts.size > cells.length / 2;
  if (identifiesRows || counts.size > maxCategories) {
    kept = kept.filter(([, count]) => count > 1).slice(0, maxCategories);
    onWarning({
      code: 'MANY_CATEGORIES',
      message: `Column "${name}" has ${counts.size} different texts in ${cells.length} rows, such as "${cells.map(categoryOf).find(Boolean)}"; only ${kept.length} that repeat are learned. If it identifies rows, leave it out. If it holds numbers, write them plainly.`,
    });
  }
  const total = kept.reduce((sum, [, count]) => sum + count, 0);
  return { name, type: 'categorical', categories: kept.map(([value, count]) => ({ value, share: count / total })) };
}
