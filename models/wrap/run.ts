import * as tf from '@tensorflow/tfjs';
import { ConformalError, messageOf } from '../../calibration/errors.js';
import { fingerprintRows } from '../../calibration/fingerprint.js';
import type { ModelInfo } from '../model-info.js';
import type { Matrix } from '../rows.js';
import { describeShape, type InputRows, notANumber } from './inputs.js';
import { type OutputReading, readPicked } from './pick.js';
import { purposeOf, unsupportedPurpose } from './purpose.js';
import type { ForwardPass, Runner } from './runner.js';

export interface ModelOutputs {
  /** One for each input row. */
  outputs: ArrayLike<number>[];
  /** Absent unless asked for, and where the model offers none. */
  features?: Matrix;
  /** A hash of each row's inputs, if asked for. */
  fingerprints?: number[];
}

export interface RunSettings {
  batchSize: number;
  withFeatures: boolean | 'if-any';
  withFingerprints: boolean;
  /** Whether the user chose where the features come from. */
  featuresChosen: boolean;
  firstRow: number;
  info: OutputReading & Pick<ModelInfo, 'inputScaling'>;
}

const BATCHES_AHEAD = 2;
// A short row of numbers, as from a table, shows a shift better than what a model has kept of it.
const WIDEST_INPUT_AS_FEATURES = 256;
const WIDEST_FEATURES = 2048;

/** Runs the model a batch at a time, while the next batches load. */
export async function* runInBatches(
  runner: Runner,
  rows: InputRows,
  settings: RunSettings,
): AsyncGenerator<ModelOutputs> {
  const batchSize = runner.fixedBatchSize ?? settings.batchSize;
  const batches = await tf.data
    .generator(function* () {
      for (let start = 0; start < rows.size; start += batchSize) yield start;
    })
    .mapAsync(async (start) => {
      // A failure waits until its batch is read: one that is only prefetched would be an unhandled rejection.
      const make = await rows.load(start, Math.min(rows.size, start + batchSize)).catch((error) => () => {
        throw error;
      });
      return { start, make } as unknown as tf.TensorContainer;
    })
    .prefetch(BATCHES_AHEAD)
    .iterator();
  let { withFeatures } = settings;
  for (let next = await batches.next(); !next.done; next = await batches.next()) {
    const { start, make } = next.value as unknown as { start: number; make: () => tf.Tensor };
    const run = () => runBatch(runner, make(), { ...settings, withFeatures, firstRow: settings.firstRow + start });
    yield await run().catch((error) => {
      if (withFeatures !== 'if-any') throw error;
      withFeatures = false;
      return run();
    });
  }
}

/** Frees `xs`. */
async function runBatch(runner: Runner, xs: tf.Tensor, settings: RunSettings): Promise<ModelOutputs> {
  const owned: tf.Tensor[] = [xs];
  const own = (tensor: tf.Tensor) => {
    owned.push(tensor);
    return tensor;
  };
  try {
    const rows = xs.shape[0];
    await checkFinite(xs, settings.firstRow);
    const { withFeatures, featuresChosen, info } = settings;
    const inputIsShort = xs.size / rows <= WIDEST_INPUT_AS_FEATURES && xs.rank <= 2;
    const fromModel = Boolean(withFeatures) && (featuresChosen || !inputIsShort);
    const pass = await forward(runner, own(tf.tidy(() => asModelInput(xs, runner, info))), fromModel);
    const outputs = pass.outputs instanceof tf.Tensor ? own(pass.outputs) : pass.outputs;
    const features = pass.features
      ? own(pass.features)
      : withFeatures && (inputIsShort || featuresChosen)
        ? xs
        : undefined;
    const read = await readOutputs(outputs, [runner.fixedBatchSize ?? rows, ...xs.shape.slice(1)]);
    return {
      outputs: readPicked(read.slice(0, rows), pass.heads ?? [], info),
      ...(settings.withFingerprints && { fingerprints: fingerprintRows((await readMatrix(xs)).values, rows) }),
      features: features && (await readMatrix(own(tf.tidy(() => poolFeatures(features.slice(0, rows)))))),
    };
  } finally {
    tf.dispose(owned);
  }
}

/** ReLU and clamping turn NaN into an ordinary number on some backends, so the outputs would not show it. */
async function checkFinite(xs: tf.Tensor, firstRow: number): Promise<void> {
  if (xs.dtype !== 'float32') return;
  const sums = tf.tidy(() => xs.reshape([xs.shape[0], -1]).sum(1));
  const values = await sums.data().finally(() => sums.dispose());
  const row = values.findIndex((sum) => !Number.isFinite(sum));
  if (row >= 0) throw notANumber(firstRow + row, values[row]);
}

function asModelInput(xs: tf.Tensor, { fixedBatchSize }: Runner, { inputScaling }: RunSettings['info']): tf.Tensor {
  const scaled = inputScaling ? scaleInputs(xs, inputScaling) : xs.clone();
  const missing = (fixedBatchSize ?? xs.shape[0]) - xs.shape[0];
  return missing > 0 ? tf.concat([scaled, tf.zeros([missing, ...xs.shape.slice(1)], scaled.dtype)]) : scaled;
}

/** The values repeat along a row, so that a sequence needs one for each feature. */
function scaleInputs(xs: tf.Tensor, { mean, std }: NonNullable<ModelInfo['inputScaling']>): tf.Tensor {
  const rowShape = xs.shape.slice(1);
  if (![1, rowShape.at(-1), xs.size / xs.shape[0]].includes(mean.length)) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `The input scaling has ${mean.length} values, but a row has the shape ${describeShape(rowShape)}. Give one for each number in a row, or for each feature of a sequence.`,
    );
  }
  return xs.cast('float32').reshape([-1, mean.length]).sub(mean).div(std).reshape(xs.shape);
}

async function forward(runner: Runner, xs: tf.Tensor, withFeatures: boolean): Promise<ForwardPass> {
  try {
    return await runner.forward(xs, withFeatures);
  } catch (cause) {
    if (cause instanceof ConformalError) throw cause;
    throw new ConformalError(
      'MODEL_FAILED',
      `The model failed on a batch of shape ${describeShape(xs.shape)}: ${messageOf(cause)}`,
      { cause },
    );
  }
}

async function readOutputs(
  outputs: ForwardPass['outputs'],
  [rows, ...rowShape]: number[],
): Promise<ArrayLike<number>[]> {
  const shape = outputs instanceof tf.Tensor ? outputs.shape : [outputs.length];
  if (shape[0] !== rows || shape.slice(1).filter((length) => length > 1).length > 1) {
    const purpose = purposeOf(rowShape, [shape.slice(1)]);
    if (purpose) throw unsupportedPurpose(purpose);
    throw new ConformalError(
      'WRONG_SHAPE',
      `For ${rows} rows the model gave outputs of shape ${describeShape(shape)}; one list of numbers for each row is needed. Choose a layer that gives one with --output-node, or a regressor's numbers by position with --prediction.`,
    );
  }
  if (outputs instanceof tf.Tensor && outputs.dtype === 'string') {
    throw new ConformalError(
      'NOT_A_NUMBER',
      `The model's output is text, such as a class's name. Choose the node that holds its scores with --output-node; "doctor MODEL" lists them.`,
    );
  }
  if (!(outputs instanceof tf.Tensor)) {
    return Array.from(outputs, (row) => (typeof row === 'number' ? [row] : (row as ArrayLike<number>)));
  }
  const { values, columns } = await readMatrix(outputs);
  return Array.from({ length: rows }, (_, row) => values.subarray(row * columns, (row + 1) * columns));
}

async function readMatrix(tensor: tf.Tensor): Promise<Matrix> {
  const values = await tensor.data();
  const rows = tensor.shape[0];
  return {
    values: values instanceof Float32Array ? values : Float32Array.from(values),
    rows,
    columns: tensor.size / rows,
  };
}

/** One vector for each row: a feature map is averaged over its positions, and a very long vector is folded. */
function poolFeatures(features: tf.Tensor): tf.Tensor {
  const rows = features.shape[0];
  const channels = features.shape.at(-1) ?? 1;
  const floats = features.cast('float32');
  const isMap = features.rank > 2 && channels > 3;
  const flat = isMap ? floats.reshape([rows, -1, channels]).mean(1) : floats.reshape([rows, -1]);
  const width = flat.size / rows;
  if (width <= WIDEST_FEATURES) return flat;
  const padding = (WIDEST_FEATURES - (width % WIDEST_FEATURES)) % WIDEST_FEATURES;
  return flat
    .pad([
      [0, 0],
      [0, padding],
    ])
    .reshape([rows, -1, WIDEST_FEATURES])
    .mean(1);
}
