import * as tf from '@tensorflow/tfjs';
import { createRandom } from '../../calibration/random.js';
import { logitsLayer, seededInitializer } from '../../models/dense-layers.js';
import { rowsInMemory } from '../../models/rows.js';
import { examplesOf } from '../../training/loop/examples.js';
import { classLoss } from '../../training/losses.js';

/** Two classes in four dimensions, apart along the first. */
export function blobs(count: number, seed = 1) {
  const random = createRandom(seed);
  const ys = Array.from({ length: count }, (_, row) => row % 2);
  const xs = ys.map((y) => [4 * y - 2 + random.normal() / 2, random.normal(), random.normal(), random.normal()]);
  return { xs, ys };
}

/** Has every kind of layer whose state a run must keep or seed. */
export const smallNetwork = (classes = 2) =>
  tf.sequential({
    layers: [
      tf.layers.dense({
        inputShape: [4],
        units: 8,
        activation: 'relu',
        kernelInitializer: seededInitializer(2, 1, 'a'),
      }),
      tf.layers.batchNormalization(),
      tf.layers.dropout({ rate: 0.25 }),
      logitsLayer('logits', classes, 1),
    ],
  });

export function objectiveOf(model, { xs, ys } = blobs(40)) {
  const parts = { xs: rowsInMemory(Float32Array.from(xs.flat()), [4]), ys: rowsInMemory(Float32Array.from(ys), []) };
  return {
    models: [model],
    data: [examplesOf(parts)],
    loss: ([inputs, classes]) => classLoss(model.apply(inputs, { training: true }), classes, 'logits'),
  };
}

/** 8×8 pictures whose class is the direction of their stripes. */
export function stripes(count: number, { seed = 1, channels = 1 } = {}) {
  const random = createRandom(seed);
  const ys = Array.from({ length: count }, (_, row) => (row % 2 ? 'upright' : 'level'));
  const values = Float32Array.from({ length: count * 64 * channels }, (_, index) => {
    const pixel = Math.floor(index / channels);
    const place = Math.floor(pixel / 64) % 2 ? pixel : Math.floor(pixel / 8);
    return (place % 2) * 0.6 + 0.4 * random.uniform();
  });
  return { xs: rowsInMemory(values, [8, 8, channels]), ys };
}

export const weightsOf = (model) => model.getWeights().map((weight) => Array.from(weight.dataSync()));

export function checkpointsInMemory() {
  const saved = [];
  return {
    name: 'memory',
    saved,
    load: async () => saved.at(-1),
    save: async (checkpoint) => void saved.push(structuredClone(checkpoint)),
  };
}

/** Options that abort a run once it has done this many steps. */
export function stopAt(step: number) {
  const controller = new AbortController();
  return { signal: controller.signal, onProgress: ({ done }) => done === step && controller.abort() };
}
