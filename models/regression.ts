import * as tf from '@tensorflow/tfjs';
import { checkInteger } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { reluLayer, through } from './dense-layers.js';
import type { Moments } from './moments.js';

/** label = intercept + Σ coefficient × input. */
export interface LinearFit {
  intercept: number;
  coefficients: Float64Array;
}

/** A linear map, plus a ReLU network of the same inputs if there are hidden layers. */
export interface RegressionNetwork {
  model: tf.LayersModel;
  /** The layers that read the inputs. */
  first: tf.layers.Layer[];
  linear: tf.layers.Layer;
  /** The network's last layer. */
  head?: tf.layers.Layer;
}

/** Beyond this many times a spread, float32 rounds a number by over a thousandth of that spread. */
export const FLOAT32_REACH = 1e4;

/** Its outputs start at 0. */
export function buildRegressionNetwork(
  inputs: number,
  outputs: number,
  hidden: readonly number[] = [],
  seed = 0,
): RegressionNetwork {
  for (const units of hidden) checkInteger('each of hidden', units);
  const layers = hidden.map((units, index) => reluLayer(`hidden_${index + 1}`, units, seed));
  const outputLayer = (name: string) => tf.layers.dense({ name, units: outputs, kernelInitializer: 'zeros' });
  const input = tf.input({ name: 'features', shape: [inputs] });
  const linear = outputLayer('linear');
  const head = layers.length > 0 ? outputLayer('head') : undefined;
  const line = through(input, linear);
  const output = head ? tf.layers.add({ name: 'sum' }).apply([line, through(input, ...layers, head)]) : line;
  const model = tf.model({ name: 'regressor', inputs: input, outputs: output as tf.SymbolicTensor });
  return { model, first: [linear, ...layers.slice(0, 1)], linear, head };
}

/** Changes a dense layer's outputs from z to its spread × z + what its line gives. Both lists have one for each output. */
export async function rescaleOutputs(
  dense: tf.layers.Layer,
  spreads: readonly number[],
  lines?: readonly LinearFit[],
): Promise<void> {
  const [kernel, bias] = await Promise.all(dense.getWeights().map((weight) => weight.data<'float32'>()));
  const units = bias.length;
  const newKernel = kernel.map(
    (weight, at) => spreads[at % units] * weight + (lines?.[at % units].coefficients[Math.floor(at / units)] ?? 0),
  );
  const newBias = bias.map((weight, unit) => spreads[unit] * weight + (lines?.[unit].intercept ?? 0));
  if (!newKernel.every(Number.isFinite) || !newBias.every(Number.isFinite)) {
    throw new ConformalError(
      'NOT_A_NUMBER',
      'The labels are too large for a float32 model. Give them in larger units.',
    );
  }
  tf.tidy(() => dense.setWeights([tf.tensor2d(newKernel, [kernel.length / units, units]), tf.tensor1d(newBias)]));
}

/** Taking out a mean this many times the labels' own spread gains two digits. */
const OFFSET_WORTH_TAKING = 100;

/** The part of the labels to keep outside the model, as `outputOffset`, where float32 would add to its `error`. */
export function offsetFor({ mean, std }: Moments, error: number): number {
  return std > 0 && Math.abs(mean) > Math.max(FLOAT32_REACH * error, OFFSET_WORTH_TAKING * std) ? mean : 0;
}
