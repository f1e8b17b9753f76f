import * as tf from '@tensorflow/tfjs';
import { checkSameLength } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { fingerprintRows } from '../calibration/fingerprint.js';
import { type Data, type Examples as Run, examplesOf as runsOf } from '../models/data/examples.js';
import { readLabels } from '../models/data/labels.js';
import { readUnits, unitKeys } from '../models/data/units.js';
import type { ModelInfo } from '../models/model-info.js';
import {
  checkFiniteRows,
  type HashedRows,
  isHashedRows,
  isRowSource,
  type Matrix,
  type RowSource,
  rowsInMemory,
  sizeOfShape,
  stackMatrices,
} from '../models/rows.js';
import { keepRowKeys, rowKey } from '../models/trained-rows.js';
import { openInputs } from '../models/wrap/inputs.js';
import type { RowShape } from '../models/wrap/runner.js';
import { type Examples, examplesOf, type HostBatch, range } from './loop/examples.js';
import { streamedExamples } from './loop/streamed-examples.js';

export type { Data, HashedRows };

export type LabelParser = (label: unknown, row: number) => number;

/** A user's data, in any form that `calibrate` takes, counted and checked against the model's input. */
export interface TrainingData {
  /** One for each row, as given; empty for unlabelled data. */
  labels: unknown[];
  /** One for each row, or none. */
  units: string[];
  /** The image set that the rows come from, if they do. */
  origins: HashedRows[];
  /** The inputs and, given a parser, the classes. */
  examples(parse?: LabelParser): Examples;
}

export interface DataOptions {
  /** The option that errors name. */
  name: string;
  rowShape: RowShape | undefined;
  labelled: boolean;
  /** A dataset up to this size is read once and held. A larger one streams, and is shuffled in windows this large. */
  memoryBytes?: number;
}

const ROWS_HASHED_AT_ONCE = 256;
const DEFAULT_MEMORY_BYTES = 256 * 2 ** 20;

export async function openData(data: Data, options: DataOptions): Promise<TrainingData> {
  const { name, rowShape, memoryBytes = DEFAULT_MEMORY_BYTES } = options;
  if (data instanceof tf.data.Dataset && data.size === Infinity) {
    throw new ConformalError('INVALID_OPTION', `${name} repeats without end. Leave out repeat(), and set epochs.`);
  }
  const labels: unknown[] = [];
  const units: string[] = [];
  const origins: HashedRows[] = [];
  let held: Matrix[] | undefined = [];
  let source: RowSource | undefined;
  let shape: readonly number[] = [];
  let size = 0;
  for await (const run of runsOf(data, rowShape)) {
    const rows = await readRun(run, options, size);
    for (const label of rows.labels) labels.push(label);
    for (const unit of readUnits(run.units, size) ?? []) units.push(unit);
    if (isHashedRows(run.xs)) origins.push(run.xs);
    shape = rows.inputs.shape;
    size += rows.inputs.size;
    if (!(data instanceof tf.data.Dataset)) source = rows.inputs;
    else if (size * sizeOfShape(shape) * Float32Array.BYTES_PER_ELEMENT > memoryBytes) held = undefined;
    else held?.push({ values: await readAll(rows.inputs), rows: rows.inputs.size, columns: sizeOfShape(shape) });
  }
  if (size === 0) throw new ConformalError('NO_DATA', `${name} has no rows.`);
  if (units.length > 0) checkSameLength({ [name]: { length: size }, units });
  const inputs = source ?? (held && rowsInMemory(stackMatrices(held).values, shape));
  held = undefined;

  function examples(parse?: LabelParser): Examples {
    if (inputs) {
      return examplesOf({ [name]: inputs, ...(parse && { ys: rowsInMemory(Float32Array.from(labels, parse), []) }) });
    }
    const window = Math.ceil(memoryBytes / (sizeOfShape(shape) * Float32Array.BYTES_PER_ELEMENT));
    const rows = () => streamRows(data, options, parse);
    return streamedExamples({ rows, size, shapes: parse ? [shape, []] : [shape], window });
  }
  return { labels, units, origins, examples };
}

/** What a model knows of its training data once it has learned from these too. Early stopping counts as learning. */
export async function addToTrainedOn(
  { trainedOn = [], trainedRows = [], trainedUnits = [], doubts }: ModelInfo,
  origins: readonly HashedRows[],
  rowKeys: readonly string[] = [],
  units: readonly string[] = [],
): Promise<ModelInfo> {
  const hashes = new Set(trainedOn);
  for (const origin of origins) for (const hash of await origin.hashes()) hashes.add(hash);
  const earlier = new Set(trainedRows);
  // A row that is learned again in a later run has not repeated by chance.
  const keys = [...trainedRows, ...rowKeys.filter((key) => !earlier.has(key))];
  return {
    ...(hashes.size > 0 && { trainedOn: [...hashes] }),
    ...(keys.length > 0 && { trainedRows: keepRowKeys(keys) }),
    ...(trainedUnits.length + units.length > 0 && { trainedUnits: unitKeys(units, trainedUnits) }),
    ...(doubts && { doubts }),
  };
}

export const rowKeysOfBatch = ([inputs, classes]: HostBatch): string[] =>
  fingerprintRows(inputs, classes.length).map((hash, row) => rowKey(hash, classes[row]));

export async function rowKeysOf(sets: readonly (Examples | undefined)[]): Promise<string[]> {
  const keys: string[] = [];
  for (const examples of sets) {
    for await (const batch of examples?.inOrder(ROWS_HASHED_AT_ONCE) ?? []) keys.push(...rowKeysOfBatch(batch));
  }
  return keys;
}

const readAll = (inputs: RowSource) => inputs.read(range(inputs.size));

async function readRun({ xs, ys }: Run, { name, rowShape, labelled }: DataOptions, firstRow: number) {
  const { size, shape, load } = openInputs(xs, rowShape, firstRow);
  if (labelled && ys === undefined && size > 0) {
    throw new ConformalError('NO_LABELS', `${name} has no labels. Give it as { xs, ys }.`);
  }
  const labels = labelled && ys !== undefined ? await readLabels(ys, 'classification') : [];
  if (labelled) checkSameLength({ [`xs of ${name}`]: { length: size }, ys: labels });
  if (isRowSource(xs)) return { labels, inputs: { size, shape, read: (rows) => xs.read(rows) } satisfies RowSource };
  const tensor = (await load(0, size))();
  const values = await tensor.data().finally(() => tensor.dispose());
  return { labels, inputs: rowsInMemory(values instanceof Float32Array ? values : Float32Array.from(values), shape) };
}

async function* streamRows(data: Data, options: DataOptions, parse?: LabelParser): AsyncGenerator<HostBatch> {
  let row = 0;
  for await (const run of runsOf(data, options.rowShape)) {
    const { inputs, labels } = await readRun(run, options, row);
    for (let place = 0; place < inputs.size; place++, row++) {
      const values = await inputs.read([place]);
      checkFiniteRows(options.name, values, values.length, [row]);
      yield parse ? [values, Float32Array.of(parse(labels[place], row))] : [values];
    }
  }
}
