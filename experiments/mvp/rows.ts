import type * as tf from '@tensorflow/tfjs';
import {
  type Random,
  type RegressionOutput,
  type RegressionScore,
  regressionInterval,
  regressionScore,
} from '../../calibration/index.js';
import { shuffledIndices } from '../../calibration/random.js';
import { type Inputs, wrapRegressor } from '../../models/wrap.js';
import type { Row } from './methods.js';

export function regressionRow(score: RegressionScore, output: RegressionOutput, y: number, groups: string[] = []): Row {
  return {
    score: regressionScore(score, output, y),
    groups,
    sizeAt(threshold) {
      const { lower, upper } = regressionInterval(score, output, threshold);
      return upper - lower;
    },
  };
}

export const shuffled = <Item>(items: Item[], random: Random): Item[] =>
  shuffledIndices(items.length, random).map((index) => items[index]);

/** Runs a model for the last time, and frees it. */
export async function finalOutputs(model: tf.LayersModel, inputs: Inputs): Promise<ArrayLike<number>[]> {
  try {
    return (await wrapRegressor(model).run(inputs)).outputs;
  } finally {
    model.dispose();
  }
}
