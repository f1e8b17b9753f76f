import { checkSameLength } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import type { Task } from '../../calibration/task.js';
import { nameRow, type RowName, type Truth } from '../../calibration/tasks/types.js';
import { type Data, examplesOf, type RowGroups } from '../../models/data/examples.js';
import { type Labels, readLabels } from '../../models/data/labels.js';
import { readUnits, type Units } from '../../models/data/units.js';
import type { ProgressHandler } from '../../models/progress.js';
import { isHashedRows, type Matrix, rowsOfMatrix } from '../../models/rows.js';
import { isNamedRow, openInputs } from '../../models/wrap/inputs.js';
import type { TaskKind, WrappedModel } from '../../models/wrap.js';

/** A run of rows after the model. Everything downstream reads these, whether a model ran here or elsewhere. */
export interface OutputBatch {
  outputs: readonly ArrayLike<number>[];
  /** What the discriminator reads. Without them it reads the outputs. */
  features?: Matrix;
  ys?: Labels;
  groups?: readonly RowGroups[];
  weights?: ArrayLike<number>;
  /** Where several rows are of one patient, video or the like: the name of that, for each row. */
  units?: Units;
  /** What errors call the rows, such as "line 7 of scores.csv". */
  names?: readonly string[];
}

/** Outputs computed elsewhere: all at once, or batch by batch in constant memory. */
export type OutputData = OutputBatch | AsyncIterable<OutputBatch>;

/** A batch whose columns are checked and plain. */
export interface ReadBatch {
  outputs: readonly ArrayLike<number>[];
  features?: Matrix;
  labels?: readonly unknown[];
  groups?: readonly (readonly string[])[];
  weights?: ArrayLike<number>;
  /** Where asked for, and the model knows what it learned from: a hash of each row's inputs, or of its picture. */
  fingerprints?: readonly number[];
  pictures?: readonly string[];
  units?: readonly string[];
  /** Each row's place in its file, where they come in another order. */
  places?: readonly number[];
  /** A table's columns that are neither the truth, nor outputs, nor inputs. */
  spare?: { columns: readonly string[]; cellsOf(index: number): readonly (string | undefined)[] };
  nameOf(index: number): RowName;
}

export type BatchReader = (options: {
  /** With `if-any`, a model that fails to give them runs without. */
  features: boolean | 'if-any';
  stage: string;
  identify?: boolean;
}) => AsyncIterable<ReadBatch>;

/** Some rows of a batch. */
export function selectFromBatch(batch: ReadBatch, rows: readonly number[]): ReadBatch {
  const { outputs, features, labels, groups, weights, units, places, spare, nameOf } = batch;
  const pick = <Value>(column: ArrayLike<Value>) => rows.map((row) => column[row]);
  return {
    outputs: pick(outputs),
    features: features && rowsOfMatrix(features, rows),
    labels: labels && pick(labels),
    groups: groups && pick(groups),
    weights: weights && pick(weights),
    units: units && pick(units),
    places: places && pick(places),
    spare: spare && { ...spare, cellsOf: (index) => spare.cellsOf(rows[index]) },
    nameOf: (index) => nameOf(rows[index]),
  };
}

export function readGroups(groups: readonly (RowGroups | undefined)[], firstRow = 0): (readonly string[])[] {
  return Array.from(groups, (entry = [], row) => {
    const names = typeof entry === 'string' ? [entry] : entry;
    if (Array.isArray(names) && names.every((name) => typeof name === 'string')) return names;
    throw new ConformalError('UNKNOWN_GROUP', `The groups of row ${firstRow + row} must be a list of names.`);
  });
}

async function readColumns(
  size: number,
  { ys, groups, weights, units: named }: Omit<OutputBatch, 'outputs'>,
  kind: TaskKind,
  firstRow: number,
) {
  const labels = ys === undefined ? undefined : await readLabels(ys, kind);
  const units = readUnits(named, firstRow);
  const given = Object.entries({ ys: labels, groups, weights, units }).filter(([, column]) => column !== undefined);
  checkSameLength({
    'the input': { length: size },
    ...(Object.fromEntries(given) as Record<string, { length: number }>),
  });
  return { labels, units, groups: groups && readGroups(groups, firstRow), weights: weights && Array.from(weights) };
}

export function batchesFromModel(
  model: WrappedModel,
  data: Data,
  onProgress?: ProgressHandler,
  nameOf = (row: number): RowName => row,
): BatchReader {
  return async function* ({ features, stage, identify }) {
    let done = 0;
    for await (const examples of examplesOf(data, model.inputShape)) {
      const firstRow = done;
      const { xs } = examples;
      const size = Array.isArray(xs) && isNamedRow(xs[0]) ? xs.length : openInputs(xs, model.inputShape).size;
      const { labels, groups, weights, units } = await readColumns(size, examples, model.kind, firstRow);
      const total = typeof data === 'object' && 'iterator' in data ? undefined : size;
      const pictures = identify && isHashedRows(xs) ? await xs.hashes() : undefined;
      for await (const batch of model.stream(xs, { features, firstRow, fingerprints: identify && !pictures })) {
        const start = done;
        done += batch.outputs.length;
        const part = <T>(column: readonly T[] | undefined) => column?.slice(start - firstRow, done - firstRow);
        yield {
          ...batch,
          labels: part(labels),
          groups: part(groups),
          weights: part(weights),
          units: part(units),
          pictures: part(pictures),
          nameOf: (index) => nameOf(start + index),
        };
        onProgress?.({ stage, done, total });
      }
    }
  };
}

export function batchesFromOutputs(kind: TaskKind, data: OutputData, onProgress?: ProgressHandler): BatchReader {
  return async function* ({ stage }) {
    let done = 0;
    for await (const batch of Symbol.asyncIterator in data ? data : [data]) {
      const { outputs, features, names, fingerprints, spare } = batch as OutputBatch &
        Pick<ReadBatch, 'fingerprints' | 'spare'>;
      if (!Array.isArray(outputs))
        throw new ConformalError('WRONG_SHAPE', 'outputs must be an array with a list of numbers for each row.');
      if (features) checkSameLength({ outputs, features: { length: features.rows } });
      const start = done;
      const columns = await readColumns(outputs.length, batch, kind, start);
      done += outputs.length;
      if (outputs.length > 0)
        yield {
          outputs,
          features,
          fingerprints,
          spare,
          ...columns,
          nameOf: (index) => names?.[index] ?? start + index,
        };
      onProgress?.({ stage, done });
    }
  };
}

/** What a discriminator reads where a model has no features. */
export function featuresOfOutputs(task: Task, outputs: readonly ArrayLike<number>[]): Matrix {
  const rows = outputs.map((row) => task.features(row));
  const columns = rows[0]?.length ?? 0;
  const values = new Float32Array(rows.length * columns);
  for (const [index, row] of rows.entries()) values.set(row, index * columns);
  return { values, rows: rows.length, columns };
}

/** Checks a batch's outputs, and reads its labels. */
export function labelsOf({ outputs, labels, nameOf }: ReadBatch, task: Task): Truth[] {
  if (!labels)
    throw new ConformalError(
      'NO_LABELS',
      `There is no label for ${nameRow(nameOf(0))}. Give labelled rows, as { xs, ys }.`,
    );
  return outputs.map((row, index) => {
    task.check(row, nameOf(index));
    return task.parseLabel(labels[index], nameOf(index));
  });
}
