import * as tf from '@tensorflow/tfjs';
import { deriveSeed } from '../calibration/random.js';

type Initializer = ReturnType<typeof tf.initializers.varianceScaling>;

/** Weights of variance gain / fan-in. They are uniform because tfjs draws normal numbers slowly. */
export const seededInitializer = (gain: number, seed: number, layerName: string): Initializer =>
  tf.initializers.varianceScaling({
    scale: gain,
    mode: 'fanIn',
    distribution: 'uniform',
    seed: deriveSeed(seed, 'initial weights', layerName),
  });

export const RELU_GAIN = 2;

/** Small, so that a new model starts out unsure. */
const OUTPUT_GAIN = 0.1;

export const logitsLayer = (name: string, units: number, seed: number): tf.layers.Layer =>
  tf.layers.dense({ name, units, kernelInitializer: seededInitializer(OUTPUT_GAIN, seed, name) });

export const reluLayer = (name: string, units: number, seed: number, gain = RELU_GAIN): tf.layers.Layer =>
  tf.layers.dense({ name, units, activation: 'relu', kernelInitializer: seededInitializer(gain, seed, name) });

export const through = (input: tf.SymbolicTensor, ...layers: tf.layers.Layer[]): tf.SymbolicTensor =>
  layers.reduce((tensor, layer) => layer.apply(tensor) as tf.SymbolicTensor, input);
