import { checkPositive } from '../../../calibration/checks.js';
import { ConformalError } from '../../../calibration/errors.js';
import { REGRESSION_COLUMNS, type RegressionColumn } from '../../../calibration/scores/regression-scores.js';
import {
  askedKind,
  kindOf,
  kindsToTry,
  type OutputDescription,
  type ScoreOptions,
  type Task,
  type TaskKind,
} from '../../../calibration/task.js';
import { type FoundOutputs, listOf, ownColumn, quoteColumns } from '../../../calibration/tasks/columns/form.js';
import type { Progress } from '../../../models/progress.js';
import { type BatchReader, batchesFromOutputs } from '../../data/output-batches.js';
import { readClassNames } from '../models/class-names.js';
import type { Row } from '../tables/index.js';
import { type MarkedTable, openMarkedTable } from './marked-table.js';
import type { DataOptions, OutputOptions, ReadOptions } from './options.js';
import { openRows, rowBatches } from './rows.js';

type KindOptions = Pick<ScoreOptions, 'score'> & { task?: TaskKind };

export type OutputsTable = ReturnType<typeof outputsTable>;

/**
 * Opens a table with a model's outputs in each row, to be read in batches. `task` says what they are, where a bundle
 * has settled it.
 */
export async function openOutputs(
  path: string,
  options: ReadOptions & OutputOptions & KindOptions,
  { task, weighted }: { task?: Task; weighted?: boolean } = {},
): Promise<OutputsTable> {
  if (options.outOf !== undefined) checkPositive('--out-of', options.outOf);
  const expected = [...(task?.outputNames ?? REGRESSION_COLUMNS), ...(options.outputColumns ?? [])];
  const asked = task?.spec.kind ?? askedKind(options);
  const severalLabels = asked && kindOf(asked).widens !== undefined;
  const marked = await openMarkedTable(path, options, { expected, weighted, severalLabels });
  if (task)
    return outputsTable(marked, task.spec.kind, kindOf(task.spec.kind).table.match(marked, task.spec, task.width));
  if (marked.table.sample.length === 0)
    throw new ConformalError('NO_DATA', `${marked.table.name} has a header but no rows.`);
  const { classNames, outputKind: output, backgroundClass } = options;
  const labels = classNames === undefined ? undefined : await readClassNames(classNames);
  for (const kind of kindsToTry(asked, options)) {
    const found = await kindOf(kind).table.find(
      { ...marked, asked: kind === asked },
      { labels, output, backgroundClass },
    );
    if (!found) continue;
    const outputs = outputsTable(marked, kind, found);
    sayWhatWasTaken(marked, kind, found);
    return outputs;
  }
  throw new ConformalError('NO_DATA', `${marked.table.name} has no outputs for ${asked ?? 'any kind of task'}.`);
}

function sayWhatWasTaken(
  { table, free, options, warn }: MarkedTable,
  kind: TaskKind,
  { columns, summary }: FoundOutputs<unknown>,
) {
  if (summary) options.onNote?.(`${table.name} holds ${summary}.`);
  const used = new Set([...columns, ownColumn(table, 'file')]);
  const unused = free.filter((column) => !used.has(column));
  if (unused.length === 0) return;
  const message = `In ${table.name}, these columns are not read as outputs: ${quoteColumns(table, unused)}.`;
  // Any of them could have been a class, while a regressor's columns are all named.
  if (kindOf(kind).hasClasses) warn({ code: 'UNUSED_COLUMNS', message });
  else options.onNote?.(message);
}

/** The columns that the options name for the truth and for a regressor's outputs, as a bundle keeps them. */
export function namedColumns(options: DataOptions): Pick<DataOptions, 'label' | RegressionColumn> {
  const roles = (['label', ...REGRESSION_COLUMNS] as const).map((role) => [role, listOf(options[role])] as const);
  return Object.fromEntries(roles.map(([role, names]) => [role, names.length > 1 ? names : names[0]]));
}

function outputsTable(
  marked: MarkedTable,
  kind: TaskKind,
  { description, columns, convert, outOf }: FoundOutputs<OutputDescription>,
) {
  const { table, options, truth } = marked;
  const both = options.labelled && truth.find((column) => columns.includes(column));
  if (typeof both === 'number') {
    throw new ConformalError(
      'INVALID_OPTION',
      `Column "${table.columns[both]}" cannot be both the truth and an output.`,
    );
  }
  const readLabel = kindOf(kind).table.labelReader(description, options.labelled ? marked.truthNames : []);
  /** Undefined if one is missing. */
  function outputsOf(row: Row): ArrayLike<number> | undefined {
    const numbers = row.numbers(columns);
    return numbers && convert ? convert(numbers) : numbers;
  }
  async function* batches() {
    for await (const { rows, ...rest } of rowBatches(marked, readLabel, { needed: columns })) {
      yield { ...rest, outputs: rows.map(outputsOf) as ArrayLike<number>[] };
    }
  }
  const onProgress = (progress: Progress) => options.onProgress?.({ ...progress, total: table.rowCount });
  const read: BatchReader = (reading) => batchesFromOutputs(kind, batches(), onProgress)(reading);
  const headings = columns.map((column) => table.columns[column]);
  const named = table.hasHeader && new Set(headings).size === headings.length;
  /** How to find the same outputs in another table. */
  const remembered = {
    ...namedColumns(options),
    outputColumns: named ? headings : undefined,
    outOf: outOf === 1 ? undefined : outOf,
  };
  /** The outputs of the first rows. */
  const sample = () => table.sample.map(outputsOf).filter((outputs) => outputs !== undefined);
  const weighted = marked.weight !== undefined;
  return {
    table,
    kind,
    description,
    columns,
    remembered,
    sample,
    weighted,
    outputsOf,
    read,
    openRows: () => openRows(marked, readLabel),
  };
}
