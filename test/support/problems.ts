import * as tf from '@tensorflow/tfjs';
import { createRandom } from '../../calibration/random.js';

export const LABELS = ['cat', 'dog', 'fox', 'owl'];

/**
 * Rows of [four logits, night]. The logits point at the true class, less clearly at night, and the model does not know
 * that: a shift towards night makes it overconfident.
 */
export function animals(count: number, nightShare: number, seed: number) {
  const random = createRandom(seed, 'animals');
  const ys = Array.from({ length: count }, () => random.integer(LABELS.length));
  const xs = ys.map((y) => {
    const night = random.uniform() < nightShare;
    const signal = night ? 1.5 : 4;
    return [...LABELS.map((_, label) => Math.fround(random.normal() + (label === y ? signal : 0))), Number(night)];
  });
  return { xs, ys };
}

export const logitsOf = (xs) => xs.slice([0, 0], [-1, LABELS.length]);

/** Rows of [x], with y = 3x + noise that is five times as large in the group "noisy". */
export function line(count: number, seed: number) {
  const random = createRandom(seed, 'line');
  const groups = Array.from({ length: count }, () => [random.uniform() < 0.3 ? 'noisy' : 'quiet']);
  const xs = groups.map(() => [Math.fround(random.normal())]);
  const ys = xs.map(([x], row) => 3 * x + random.normal() * (groups[row][0] === 'noisy' ? 5 : 1));
  return { xs, ys, groups };
}

/** `logitsOf` as a layers model, which can be saved. */
export function animalsModel() {
  const model = tf.sequential({ layers: [tf.layers.dense({ units: 4, inputShape: [5], useBias: false })] });
  tf.tidy(() => model.setWeights([tf.eye(5, 4)]));
  return model;
}
