import type * as tf from '@tensorflow/tfjs';
import type { RegressionColumn } from '../../calibration/scores/regression-scores.js';
import { withModelInfo } from '../../models/model-info.js';
import { momentsOf } from '../../models/moments.js';
import { type LinearFit, offsetFor, type RegressionNetwork, rescaleOutputs } from '../../models/regression.js';
import { foldStandardization } from '../standardize.js';
import type { Design } from './design.js';

/** Each output is its line plus `spread` times what the network has learned. */
interface Outputs {
  columns: RegressionColumn[];
  lines: LinearFit[];
  /** Of the labels around the lines. */
  spread: number;
}

/** Rewrites the weights for the user's units, so that the result is a stock model. On a throw it is freed. */
export async function finishRegressor(
  { model, first, linear, head }: RegressionNetwork,
  { labels, standardization, info }: Omit<Design, 'inputs'>,
  { columns, lines, spread }: Outputs,
): Promise<tf.LayersModel> {
  try {
    const offset = offsetFor(momentsOf(labels), spread);
    await rescaleOutputs(
      linear,
      spread,
      lines.map((line) => ({ ...line, intercept: line.intercept - offset })),
    );
    if (head) await rescaleOutputs(head, spread);
    if (standardization) for (const layer of first) await foldStandardization(layer, standardization);
    return withModelInfo(model, {
      task: 'regression',
      columns,
      ...info,
      ...(offset !== 0 && { outputOffset: offset }),
    });
  } catch (error) {
    model.dispose();
    throw error;
  }
}
