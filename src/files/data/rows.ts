import { ConformalError, type WarningHandler } from '../../../calibration/errors.js';
import type { LabelReader } from '../../../calibration/tasks/columns/form.js';
import { createMissingTally, type Row } from '../tables/index.js';
import { createSkipTally } from '../tables/skipped.js';
import type { MarkedTable } from './marked-table.js';

type Label = NonNullable<ReturnType<LabelReader>>;

const ROWS_PER_BATCH = 256;
const MOST_SPARE_COLUMNS = 64;

export const groupName = (column: string, value: string): string => `${column}=${value}`;

/** One pass over a table. Take the rows from its `table`, and read each as it comes. What is missing is counted. */
export function openRows({ table, labelFile, truth, groups, options, warn }: MarkedTable, readLabel: LabelReader) {
  const labelColumns = labelFile?.columns ?? truth;
  const missing = createMissingTally(table);
  const missingLabels = labelFile ? createMissingTally(labelFile.table) : missing;
  const skips = createSkipTally(labelFile?.table ?? table, labelColumns);
  let beside: Row | undefined;
  async function* rowsBesideLabels() {
    for await (const [row, labelRow] of labelFile?.beside(table) ?? []) {
      beside = labelRow;
      yield row;
    }
  }
  return {
    table: labelFile ? { ...table, rows: rowsBesideLabels } : table,
    missing,
    /** The label, and where it stands. */
    truthOf(row: Row): { label: Label; place: string } | undefined {
      const labelRow = beside ?? row;
      if (skips.count(labelRow)) return undefined;
      const label = readLabel(labelRow, labelColumns);
      return label === undefined ? void missingLabels.skip(labelRow, labelColumns) : { label, place: labelRow.place };
    },
    groupsOf: (row: Row): string[] =>
      groups.flatMap((column) => {
        const value = row.text(column);
        if (value === undefined) missing.count(row, column);
        return value === undefined ? [] : groupName(table.columns[column], value);
      }),
    /** Warns of what was missing, and sums it up. */
    finish() {
      skips.report({ ...options, onWarning: warn });
      const tallies = [...new Set([missing, missingLabels])];
      for (const tally of tallies) tally.report(warn);
      const summaries = tallies.map((tally) => tally.summary());
      const skippedRows = summaries.reduce((sum, summary) => sum + summary.skippedRows, 0);
      if (skippedRows > 0) options.onDropped?.(skippedRows);
      return { skippedRows, columns: summaries.flatMap((summary) => summary.columns) };
    },
  };
}

/** A labelled row that lacks its label, its weight or a `needed` cell is left out. Any other must have them all. `used` are the inputs or outputs. */
export async function* rowBatches(
  marked: MarkedTable,
  readLabel: LabelReader,
  {
    needed = [],
    used = needed,
    size = ROWS_PER_BATCH,
  }: { needed?: readonly number[]; used?: readonly number[]; size?: number } = {},
) {
  const { table, truth, weight, units, options } = marked;
  const taken = new Set([...used, ...truth, weight, units?.column]);
  const spare = [...table.columns.keys()].filter((column) => !taken.has(column)).slice(0, MOST_SPARE_COLUMNS);
  const columns = spare.map((column) => table.columns[column]);
  const reader = openRows(marked, readLabel);
  const required = weight === undefined ? needed : [...needed, weight];
  const numbers = new Float64Array(required.length);
  const groupNames = new Set<string>();
  function groupsOf(row: Row): string[] {
    const names = reader.groupsOf(row);
    for (const name of names) groupNames.add(name);
    return names;
  }
  const toBatch = (rows: Row[], ys: Label[]) => ({
    rows,
    ys: options.labelled ? ys : undefined,
    groups: marked.groups.length > 0 ? rows.map(groupsOf) : undefined,
    weights: weight === undefined ? undefined : rows.map((row) => Number(row.number(weight))),
    units: units && rows.map(units.unitOf),
    spare: { columns, cellsOf: (index: number) => spare.map((column) => rows[index].text(column)) },
    names: rows.map((row) => row.place),
  });

  let rows: Row[] = [];
  let ys: Label[] = [];
  for await (const row of reader.table.rows()) {
    if (!row.numbers(required, numbers)) {
      if (!options.labelled) {
        const name = table.columns[required[numbers.findIndex(Number.isNaN)]];
        throw new ConformalError(
          'MISSING_VALUE',
          `Column "${name}" on ${row.place} has no value. Fill it or remove the row.`,
        );
      }
      reader.missing.skip(row, required);
      continue;
    }
    if (options.labelled) {
      const label = reader.truthOf(row)?.label;
      if (label === undefined) continue;
      ys.push(label);
    }
    if (rows.push(row) < size) continue;
    yield toBatch(rows, ys);
    [rows, ys] = [[], []];
  }
  if (rows.length > 0) yield toBatch(rows, ys);
  reader.finish();
  warnOfSimilarGroups(groupNames, marked.warn);
}

/** Warns of names that look like one group typed in two ways. */
export function warnOfSimilarGroups(groups: Iterable<string>, warn: WarningHandler): void {
  const spellings = new Map<string, string>();
  for (const name of groups) {
    const plain = name.normalize('NFKC').toLowerCase().replace(/\.0*$/, '');
    const other = spellings.get(plain);
    const message = `"${other}" and "${name}" are separate groups. If they mean the same, spell them alike.`;
    if (other !== undefined) warn({ code: 'SIMILAR_GROUPS', message });
    spellings.set(plain, name);
  }
}
