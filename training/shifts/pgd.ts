import * as tf from '@tensorflow/tfjs';
import { checkInteger, checkPositive, checkProbability, checkSameLength } from '../../calibration/checks.js';
import { ConformalError, messageOf } from '../../calibration/errors.js';
import { createRandom } from '../../calibration/random.js';
import type { OutputKind } from '../../calibration/scores/probabilities.js';
import { createLabelParser } from '../../calibration/tasks/class-labels.js';
import { chooseClassificationSpec } from '../../calibration/tasks/class-spec.js';
import type { ProgressHandler } from '../../models/progress.js';
import { type Label, type RowSource, rowsInMemory, sizeOfShape } from '../../models/rows.js';
import { type Inputs, openInputs } from '../../models/wrap/inputs.js';
import { type ClassifierOptions, type Model, wrapModel } from '../../models/wrap.js';
import { classScores } from '../losses.js';
import { checkPixels, clamp, pixelConverter, type Scaling } from './picture.js';

export interface PgdOptions extends Pick<ClassifierOptions, 'labels' | 'output' | 'backgroundClass' | 'batchSize'> {
  /** Images as the model takes them. */
  xs: Inputs;
  ys: ArrayLike<Label>;
  /** The most that a pixel may change, as a share of the way from black to white. Default 0.01. */
  radius?: number;
  /** Default 10. */
  steps?: number;
  /** In the units of `radius`. By default the steps together are 2.5 radii, enough to cross the ball. */
  stepSize?: number;
  /** Default: what the model says of its input, or else `unit`. */
  scaling?: Scaling;
  seed?: number;
  onProgress?: ProgressHandler;
}

const TINY_PROBABILITY = 1e-30;
const FAR_BELOW_ANY_LOGIT = -1e30;

/**
 * Changes images slightly so as to mislead a classifier, to test it under attack.
 *
 * Projected gradient descent (Madry et al., 2018): from a random start, signed gradient steps that raise each
 * image's cross-entropy, kept within `radius` of it and between black and white. The result is held in memory.
 *
 * @example
 * const model = await loadModel('model');
 * const images = await openImages('test', modelInfoOf(model).input);
 * const attacked = await pgdAttack(model, { xs: images, ys: images.labels ?? [], radius: 0.01, steps: 2, seed: 1 });
 */
export async function pgdAttack(model: Model, options: PgdOptions): Promise<RowSource> {
  const { xs, ys, radius = 0.01, steps = 10, batchSize = 32, seed, onProgress } = options;
  const { stepSize = (2.5 * radius) / steps } = options;
  checkProbability('radius', radius);
  checkInteger('steps', steps);
  checkPositive('stepSize', stepSize);
  const classifier = wrapModel('classification', model, options);
  const { info } = classifier;
  const images = openInputs(xs, classifier.inputShape);
  checkSameLength({ xs: { length: images.size }, ys });
  if (images.size === 0) throw new ConformalError('NO_DATA', 'There are no images to attack.');
  const scaling = options.scaling ?? (info.input?.kind === 'image' ? info.input : 'unit');
  const { toPixel, toInput } = pixelConverter(scaling);
  const width = sizeOfShape(images.shape);
  const strides = Float32Array.from({ length: width }, (_, at) => toInput(255 * stepSize, at) - toInput(0, at));

  const read = async (start: number) => {
    const make = await images.load(start, Math.min(start + batchSize, images.size));
    return valuesOf(tf.tidy(() => make().toFloat()));
  };
  const { outputs: sample } = await classifier.run(rowsInMemory(await read(0), images.shape));
  const { labels, output, singleOutput, backgroundClass = Infinity } = chooseClassificationSpec(info, {}, sample);
  const parseLabel = createLabelParser(labels);
  const truths = Array.from(ys, (label, row) => parseLabel(label, row));
  const outputs = singleOutput ? 2 : sample[0].length;

  const attacked = new Float32Array(images.size * width);
  for (let start = 0; start < images.size; start += batchSize) {
    const pixels = (await read(start)).map(toPixel);
    const rows = pixels.length / width;
    const first = new Float32Array(pixels.length);
    const isTrue = new Float32Array(rows * outputs);
    const near = (at: number, radii: number) => toInput(clamp(pixels[at] + 255 * radius * radii, 0, 255), at);
    for (let row = 0; row < rows; row++) {
      checkPixels(pixels.subarray(row * width, (row + 1) * width), `row ${start + row}`);
      const random = createRandom(seed, 'attack', start + row);
      for (let at = row * width; at < (row + 1) * width; at++) first[at] = near(at, 2 * random.uniform() - 1);
      const truth = truths[start + row];
      isTrue[row * outputs + truth + (truth >= backgroundClass ? 1 : 0)] = 1;
    }
    const result = tf.tidy(() => {
      const batchOf = (values: Float32Array) => tf.tensor(values, [rows, ...images.shape]);
      const [least, most] = [-1, 1].map((radii) => batchOf(pixels.map((_, at) => near(at, radii))));
      const stride = tf.tensor(strides, [...images.shape]);
      const mask = tf.tensor2d(isTrue, [rows, outputs]);
      const slopeAt = gradientOf((batch) => logOddsAgainst(forward(model, batch), mask, output));
      let batch = batchOf(first);
      for (let step = 0; step < steps; step++) {
        const before = batch;
        batch = tf.tidy(() => before.add(slopeAt(before).sign().mul(stride)).maximum(least).minimum(most));
        before.dispose();
      }
      return batch;
    });
    attacked.set(await valuesOf(result), start * width);
    onProgress?.({ stage: 'attack', done: start + rows, total: images.size });
  }
  return rowsInMemory(attacked, images.shape);
}

const valuesOf = (tensor: tf.Tensor) => tensor.data<'float32'>().finally(() => tensor.dispose());

function forward(model: Model, batch: tf.Tensor): tf.Tensor {
  const outputs = typeof model === 'function' ? model(batch) : model.predict(batch, { batchSize: batch.shape[0] });
  if (outputs instanceof tf.Tensor) return outputs.reshape([batch.shape[0], -1]);
  throw new Error('it does not return one tensor at once');
}

function gradientOf(loss: (batch: tf.Tensor) => tf.Tensor): (batch: tf.Tensor) => tf.Tensor {
  return (batch) => {
    try {
      return tf.grad(loss)(batch);
    } catch (cause) {
      throw new ConformalError('MODEL_FAILED', `The attack needs the model's gradient: ${messageOf(cause)}`, { cause });
    }
  };
}

/** It rises with the cross-entropy, so their gradients have the same signs, but it does not flatten on a sure model. */
function logOddsAgainst(outputs: tf.Tensor, isTrue: tf.Tensor2D, kind: OutputKind): tf.Tensor {
  const scores = classScores(outputs, kind);
  const logits = kind === 'logits' ? scores : scores.add(TINY_PROBABILITY).log();
  return tf
    .logSumExp(logits.add(isTrue.mul(FAR_BELOW_ANY_LOGIT)), 1)
    .sum()
    .sub(logits.mul(isTrue).sum());
}
