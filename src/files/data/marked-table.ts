import { ConformalError, warnOnConsole } from '../../../calibration/errors.js';
import { REGRESSION_COLUMNS } from '../../../calibration/scores/regression-scores.js';
import { listOf, type MarkedSheet, ownColumn } from '../../../calibration/tasks/columns/form.js';
import { type LabelFile, openLabels, openTable, type Row, type Table } from '../tables/index.js';
import { SKIPPED_COLUMN } from '../tables/skipped.js';
import { unitColumnOf, unitsInForce } from '../units.js';
import type { ReadOptions } from './options.js';

// Far more labels than columns are no classes, and need not all be kept.
const SPARE_LABELS = 100;

/** A table, and those of its columns that are neither inputs nor outputs. */
export interface MarkedTable extends MarkedSheet {
  table: Table;
  options: ReadOptions;
  labelFile?: LabelFile;
  groups: number[];
  weight?: number;
  units?: ReturnType<typeof unitColumnOf>;
}

export interface Marking {
  /** Headings of the inputs or outputs, which help to tell a header from data. */
  expected?: readonly string[];
  /** Take a column named "weight" without being told to. */
  weighted?: boolean;
  /** A second file of labels may have a column for each. */
  severalLabels?: boolean;
}

export async function openMarkedTable(
  path: string,
  given: ReadOptions,
  { expected = [], weighted, severalLabels }: Marking = {},
): Promise<MarkedTable> {
  const { label = 'label', labelled, group = [], ignore = [], prediction, scale, lower, upper } = given;
  const expectedColumns = [
    label,
    given.weight,
    prediction,
    scale,
    lower,
    upper,
    group,
    ignore,
    expected,
    unitsInForce(given).unit,
  ].flat();
  const table = await openTable(path, { ...given, expectedColumns, wholeFields: listOf(label) });
  const options = withPatternsExpanded(table, given);
  const named = (names: readonly string[]) => names.map((name) => table.column(name));
  const present = (names: readonly string[] = []) => names.flatMap((name) => table.findColumn(name) ?? []);
  const truth = truthColumns(table, options);
  if (labelled && table.taken?.by.some((column) => truth.includes(column))) given.onChosenByLabel?.();
  const groups = [...named(group), ...present(options.optionalGroups)];
  const unnamedWeight = weighted ? ownColumn(table, 'weight') : undefined;
  const weight = options.weight === undefined ? unnamedWeight : table.column(options.weight);
  const ignored = [
    ...(labelled ? named(ignore) : present(ignore)),
    ...present([...(options.unused ?? []), SKIPPED_COLUMN]),
  ];
  const units = unitColumnOf(table, options);
  const taken = new Set([...truth, ...groups, weight, units?.column, ...ignored, ...(table.taken?.by ?? [])]);
  const free = [...table.columns.keys()].filter((column) => !taken.has(column));
  const warn = options.onWarning ?? warnOnConsole;
  const labelFile =
    labelled && options.labels
      ? await openLabels(options.labels, { column: options.label, several: severalLabels, onWarning: warn })
      : undefined;
  const labels = surveyLabels(table, labelFile ?? { table, column: labelled ? truth[0] : undefined });
  const truthNames = (labelFile?.columns ?? truth).map((column) => (labelFile?.table ?? table).columns[column]);
  return { table, options, truth, truthNames, labelFile, groups, weight, units, free, warn, ...labels };
}

/** `y*` stands for every heading that fits it, in the table's order. */
function withPatternsExpanded(table: Table, options: ReadOptions): ReadOptions {
  function expand(name: string): string[] {
    const [start, end, ...more] = name.split('*');
    if (end === undefined || more.length > 0 || table.columns.includes(name)) return [name];
    const fitting = table.columns.filter(
      (heading) => heading.startsWith(start) && heading.slice(start.length).endsWith(end),
    );
    return fitting.length > 0 ? fitting : [name];
  }
  const roles = (['label', ...REGRESSION_COLUMNS] as const).filter((role) => options[role] !== undefined);
  return { ...options, ...Object.fromEntries(roles.map((role) => [role, listOf(options[role]).flatMap(expand)])) };
}

function surveyLabels({ columns }: Table, { table, column }: { table: Table; column?: number }) {
  if (column === undefined) return { seen: [], allLabels: async () => [] };
  const headings = new Set(columns);
  const labelOf = (row: Row) => {
    const label = row.label(column, headings);
    // pandas turns whole numbers into 3.0 as soon as one is missing.
    return label !== undefined &&
      !headings.has(label) &&
      /^-?\d+(?:[.,]0+|\.\d+e\+\d+)$/i.test(label) &&
      Number.isInteger(row.number(column))
      ? String(row.number(column))
      : label;
  };
  async function allLabels(): Promise<string[]> {
    const labels = new Set<string | undefined>();
    for await (const row of table.rows()) if (labels.add(labelOf(row)).size > columns.length + SPARE_LABELS) break;
    return [...labels].flatMap((label) => label ?? []);
  }
  return { seen: table.sample.map(labelOf), allLabels };
}

function truthColumns(table: Table, { label, labels, labelled }: ReadOptions): number[] {
  // With a second file of labels, `label` names a column of that file, and a number could be one of this table's.
  if (labels !== undefined && !table.hasHeader) return [];
  const needed = labelled && labels === undefined;
  if (label !== undefined)
    return listOf(label).flatMap((name) => (needed ? table.column(name) : (table.findColumn(name) ?? [])));
  const found = ownColumn(table, 'label');
  if (found !== undefined) return [found];
  if (!needed) return [];
  throw new ConformalError(
    'NO_LABELS',
    `${table.name} has no column "label". Name the truth with --label COLUMN or --labels FILE. For several columns, repeat --label or give a pattern such as 'y_*'.`,
  );
}
