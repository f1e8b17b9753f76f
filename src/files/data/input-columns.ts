import { ConformalError } from '../../../calibration/errors.js';
import { listNames } from '../../../calibration/suggest.js';
import { quoteColumns } from '../../../calibration/tasks/columns/form.js';
import { saysYes } from '../../../calibration/tasks/yes-no.js';
import { sizeOfShape } from '../../../models/rows.js';
import { describeShape } from '../../../models/wrap/inputs.js';
import type { WrappedModel } from '../../../models/wrap.js';
import { describeNeeds } from '../models/needs.js';
import { looksLikeNumber } from '../tables/numbers.js';
import { SKIPPED_COLUMN } from '../tables/skipped.js';
import { areNumbered, orderForInputs } from './input-layout.js';
import type { MarkedTable } from './marked-table.js';

/**
 * The columns whose numbers a model takes as they are, in its order, with what was taken for granted.
 * `names` can find them in another table.
 */
export function findInputColumns(
  marked: MarkedTable,
  model: WrappedModel,
): { columns: number[]; names?: string[]; guess?: string } {
  const { table } = marked;
  const { inputShape, info } = model;
  const byName = columnsByName(marked, info.inputColumns);
  const width = inputShape?.every((length): length is number => length !== null) ? sizeOfShape(inputShape) : undefined;
  const columns = byName ?? columnsByCount(marked, width);
  if (width !== undefined && columns.length !== width) {
    const needs = typeof model.model === 'function' ? undefined : describeNeeds(model.model);
    const cure =
      columns.length > width
        ? 'Name the label with --label, and other columns that are no inputs with --ignore (--keep for score).'
        : `It was trained on rows of shape ${describeShape(inputShape ?? [])}: prepare the data in the same way, with any categories encoded.`;
    throw new ConformalError(
      'WRONG_SHAPE',
      `The model takes ${width} numbers, but ${table.name} has ${columns.length} columns of input. ${needs ?? cure}`,
    );
  }
  if (byName) return { columns, names: info.inputColumns };

  const { order, guess } = orderForInputs(
    columns.map((column) => table.columns[column]),
    model,
    table.name,
  );
  const ordered = order.map((place) => columns[place]);
  if (info.inputColumns) {
    const taken = `${table.name} does not have the model's headings, so its columns are taken as ${listNames(info.inputColumns)}.`;
    return { columns: ordered, names: info.inputColumns, guess: taken };
  }
  const names = ordered.map((column) => table.columns[column]);
  const areNames =
    table.hasHeader &&
    new Set(names).size === names.length &&
    (!areNumbered(names) || (width !== undefined && inputShape?.length === 1));
  const isGuess = areNames && names.length > 1 && !(Number(model.inputs?.length) > 1);
  const inOrder = `The model does not name its inputs, so they are taken in this order: ${listNames(names)}.`;
  return { columns: ordered, names: areNames ? names : undefined, guess: guess ?? (isGuess ? inOrder : undefined) };
}

/** The columns that the model names. Undefined if it names none, or if the table has no names to offer. */
function columnsByName({ table, free }: MarkedTable, names: readonly string[] | undefined): number[] | undefined {
  if (!names || !table.hasHeader) return undefined;
  const absent = names.filter((name) => table.findColumn(name) === undefined);
  if (absent.length === 0) return names.map((name) => table.column(name));
  const spare = free.map((column) => table.columns[column]).filter((name) => !names.includes(name));
  if (absent.length === names.length && (areNumbered(names) || areNumbered(spare))) return undefined;
  throw new ConformalError(
    'UNKNOWN_COLUMN',
    `${table.name} has no column ${listNames(absent)}. The model takes ${listNames(names)}, in any order${spare.length > 0 ? `, and not ${listNames(spare)}` : ''}. Add or rename columns to match.`,
  );
}

/** A group or a weight is an input too if the count needs it, and a column of text is none if the count allows. */
function columnsByCount(
  { table, truth, free, units, options, warn }: MarkedTable,
  width: number | undefined,
): number[] {
  const excluded = [
    ...truth,
    units?.column,
    ...[...(options.ignore ?? []), SKIPPED_COLUMN].map((name) => table.findColumn(name)),
  ];
  const all = [...table.columns.keys()].filter((column) => !excluded.includes(column));
  if (all.length === width) return all;
  if (width === undefined || free.length <= width) return free;
  const text = free.filter((column) => {
    const cells = table.sample.flatMap((row) => row.text(column) ?? []);
    return cells.length > 0 && !cells.some((cell) => looksLikeNumber(cell) || saysYes(cell) !== undefined);
  });
  if (free.length - text.length !== width) return free;
  warn({
    code: 'UNUSED_COLUMNS',
    message: `In ${table.name}, these columns hold text, and are not read as inputs: ${quoteColumns(table, text)}.`,
  });
  return free.filter((column) => !text.includes(column));
}
