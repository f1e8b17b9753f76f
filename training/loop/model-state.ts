import * as tf from '@tensorflow/tfjs';
import { deriveSeed } from '../../calibration/random.js';
import { fuseBatchNorms } from '../../models/fused-batch-norm.js';
import { leafLayers } from '../../models/layer-graph.js';

export const variablesOf = (weights: tf.LayerVariable[]): tf.Variable[] => [
  ...new Set(weights.map((weight) => weight.read() as tf.Variable)),
];

export const readVariables = (variables: readonly tf.Variable[]): Promise<Float32Array[]> =>
  Promise.all(variables.map((variable) => variable.data<'float32'>()));

export function writeVariables(variables: readonly tf.Variable[], values: readonly Float32Array[]): void {
  variables.forEach((variable, index) => {
    tf.tidy(() => variable.assign(tf.tensor(values[index], variable.shape)));
  });
}

/** Adds the terms of the layers' own regularizers. */
export const withPenalties = (loss: tf.Tensor, models: readonly tf.LayersModel[]): tf.Tensor =>
  models
    .flatMap(leafLayers)
    .flatMap((layer) => layer.calculateLosses())
    .reduce((sum: tf.Tensor, penalty) => tf.add(sum, penalty), loss);

export function applyConstraints(models: readonly tf.LayersModel[]): void {
  for (const weight of models.flatMap((model) => model.trainableWeights)) {
    // Writing a weight is what applies its constraint.
    if ((weight as unknown as { constraint?: object }).constraint) weight.write(weight.read().clone());
  }
}

const SLOWEST_AVERAGE = 0.9;

/**
 * Prepares stock layers for a run. A dropout layer with a seed repeats its mask and one without cannot be repeated,
 * so each gets a new seed at every step. Batch norm's usual momentum of 0.99 or more would leave its averages far
 * behind the weights in a short run.
 */
export function enterTraining(models: readonly tf.LayersModel[], seed: number) {
  models.forEach(fuseBatchNorms);
  const layers = [...new Set(models.flatMap(leafLayers))];
  const ofClass = <Fields>(pattern: RegExp) =>
    layers.filter((layer) => pattern.test(layer.getClassName())) as unknown[] as Fields[];
  const dropouts = ofClass<{ seed?: number }>(/Dropout/);
  const norms = ofClass<{ momentum: number }>(/^BatchNormalization$/);
  // tfjs updates the averages of a frozen batch norm too, where Keras runs it as in prediction.
  const frozen = layers.filter((layer) => layer.getClassName() === 'BatchNormalization' && !layer.trainable);
  const calls = frozen.map((layer) => layer.call);
  for (const [index, layer] of frozen.entries()) {
    layer.call = (inputs, kwargs) => calls[index].call(layer, inputs, { ...kwargs, training: false });
  }
  const seeds = dropouts.map((layer) => layer.seed);
  const momenta = norms.map((layer) => layer.momentum);
  for (const layer of norms) layer.momentum = Math.min(layer.momentum, SLOWEST_AVERAGE);
  return {
    beginStep(step: number): void {
      for (const [index, layer] of dropouts.entries()) layer.seed = deriveSeed(seed, 'dropout', step, index);
    },
    leave(): void {
      for (const [index, layer] of dropouts.entries()) layer.seed = seeds[index];
      for (const [index, layer] of norms.entries()) layer.momentum = momenta[index];
      for (const [index, layer] of frozen.entries()) layer.call = calls[index];
    },
  };
}
