import { ConformalError } from '../../../calibration/errors.js';
import { REGRESSION_COLUMNS } from '../../../calibration/scores/regression-scores.js';
import type { Task } from '../../../calibration/task.js';
import type { Progress } from '../../../models/progress.js';
import type { TaskKind } from '../../../models/wrap.js';
import type { OutputDescription } from '../../calibrate/choose-task.js';
import { type BatchReader, batchesFromOutputs } from '../../data/output-batches.js';
import type { ColumnFlags } from '../column-flags.js';
import { showProgress } from '../output.js';
import {
  asModelOutputs,
  classColumns,
  columnsOfClasses,
  findStrayColumn,
  regressionColumns,
} from './output-columns.js';
import { type MarkedTable, openMarkedTable, ownColumn, type RowReading, tableBatches } from './table-rows.js';

export interface OutputsTable {
  kind: TaskKind;
  description: OutputDescription;
  width: number;
  read: BatchReader;
  /** Unlabelled rows with the same outputs, found by their headings. */
  openLike(path: string, flags: ColumnFlags): Promise<BatchReader>;
}

export interface OutputsReading {
  labelled: boolean;
  /** Take a column named "weight" without being told to. */
  weighted?: boolean;
  /** What the outputs are, where a bundle or the source has settled it. */
  task?: Pick<Task, 'spec' | 'width'>;
  classNames?: string[];
}

/** A table with a row of a model's outputs for each row: a column for each class, or a regressor's columns. */
export async function openOutputsTable(
  path: string,
  flags: ColumnFlags,
  reading: OutputsReading,
): Promise<OutputsTable> {
  const { labelled, task } = reading;
  const spec = task?.spec;
  const marked = await openMarkedTable(path, flags, {
    labelled,
    expected: spec?.kind === 'classification' ? spec.labels : REGRESSION_COLUMNS,
  });
  const { table } = marked;
  if (reading.weighted) marked.weight ??= ownColumn(table, 'weight');
  const { kind, description, columns } = findOutputs(marked, flags, reading);
  const adapt = (row: Float64Array) =>
    spec?.kind === 'classification' && row.length !== task?.width ? asModelOutputs(row, spec) : row;

  async function openLike(otherPath: string, otherFlags: ColumnFlags): Promise<BatchReader> {
    const headings = columns.map((column) => table.columns[column]);
    const other = await openMarkedTable(otherPath, otherFlags, {
      labelled: false,
      expected: table.hasHeader ? headings : [],
    });
    if (marked.weight !== undefined) other.weight ??= ownColumn(other.table, 'weight');
    const byName = table.hasHeader && other.table.hasHeader && new Set(headings).size === headings.length;
    const otherColumns = byName ? headings.map((name) => other.table.column(name)) : classColumns(other, headings);
    return readerOf(other, otherFlags, { kind, needed: otherColumns });
  }
  const read = readerOf(marked, flags, { kind, classes: description.labels, needed: columns }, adapt);
  return { kind, description, width: columns.length, read, openLike };
}

function readerOf(
  marked: MarkedTable,
  flags: ColumnFlags,
  reading: RowReading & { needed: number[] },
  adapt = (row: Float64Array): ArrayLike<number> => row,
): BatchReader {
  async function* batches() {
    for await (const { rows, ...rest } of tableBatches(marked, flags, reading)) {
      yield { ...rest, outputs: rows.map((row) => adapt(row.numbers(reading.needed) as Float64Array)) };
    }
  }
  const onProgress = (progress: Progress) => showProgress({ ...progress, total: marked.table.rowCount });
  return (options) => batchesFromOutputs(reading.kind, batches(), onProgress)(options);
}

export function findOutputs(marked: MarkedTable, flags: ColumnFlags, { task, classNames }: OutputsReading) {
  const { table } = marked;
  const found = (kind: TaskKind, description: OutputDescription, columns: number[]) => ({ kind, description, columns });
  if (task?.spec.kind === 'classification') {
    return found('classification', task.spec, columnsOfClasses(marked, task.spec, task.width));
  }
  if (task?.spec.kind === 'regression') {
    return found(
      'regression',
      task.spec,
      task.spec.columns.map((name) => table.column(flags[name] ?? name)),
    );
  }
  const regression = regressionColumns(marked, flags);
  if (regression.size > 0) {
    if (flags.prediction === undefined && regression.has('prediction'))
      refusePredictedClasses(marked, Number(regression.get('prediction')));
    return found('regression', { columns: [...regression.keys()] }, [...regression.values()]);
  }
  const columns = classColumns(marked, classNames);
  const headings = columns.map((column) => table.columns[column]);
  // Names that are the headings in another order would relabel every column.
  const byName = classNames && table.hasHeader && classNames.every((name) => headings.includes(name));
  const labels = byName ? headings : (classNames ?? (table.hasHeader && columns.length > 1 ? headings : undefined));
  return found('classification', { labels }, columns);
}

function refusePredictedClasses({ table, label }: MarkedTable, prediction: number): void {
  const numeric = table.columns
    .map((_, column) => column)
    .filter((column) => column !== label && table.isNumeric(column));
  if (findStrayColumn(table, numeric) !== prediction) return;
  throw new ConformalError(
    'AMBIGUOUS_TABLE',
    `${table.name} has both class probabilities and a column "prediction". For sets of classes give --ignore prediction; for intervals, --prediction prediction.`,
  );
}
