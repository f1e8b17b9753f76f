import type * as tf from '@tensorflow/tfjs';
import type { RegressionColumn } from '../../calibration/scores/regression-scores.js';
import { withModelInfo } from '../../models/model-info.js';
import { momentsOf } from '../../models/moments.js';
import { type LinearFit, offsetFor, type RegressionNetwork, rescaleOutputs } from '../../models/regression.js';
import { foldStandardization } from '../standardize.js';
import type { Design } from './design.js';

/** Each output of a target is its line plus `spread` times what the network has learned. */
export interface TargetFit {
  /** One for each column. */
  lines: LinearFit[];
  /** Of the labels around the lines. */
  spread: number;
}

/** Rewrites the weights for the user's units, so that the result is a stock model. On a throw it is freed. */
export async function finishRegressor(
  { model, first, linear, head }: RegressionNetwork,
  { labels, standardization, info }: Omit<Design, 'inputs'>,
  columns: RegressionColumn[],
  fits: readonly TargetFit[],
): Promise<tf.LayersModel> {
  try {
    const outputs = fits.flatMap(({ lines, spread }, target) => {
      const offset = offsetFor(momentsOf(labels[target]), spread);
      return lines.map((line) => ({ spread, offset, line: { ...line, intercept: line.intercept - offset } }));
    });
    const spreads = outputs.map(({ spread }) => spread);
    const offsets = outputs.map(({ offset }) => offset);
    const lines = outputs.map(({ line }) => line);
    await rescaleOutputs(linear, spreads, lines);
    if (head) await rescaleOutputs(head, spreads);
    if (standardization) for (const layer of first) await foldStandardization(layer, standardization);
    return withModelInfo(model, {
      task: 'regression',
      columns,
      ...info,
      ...(offsets.some(Boolean) &&
        (fits.length > 1
          ? { outputScaling: { mean: offsets, std: offsets.map(() => 1) } }
          : { outputOffset: offsets[0] })),
    });
  } catch (error) {
    model.dispose();
    throw error;
  }
}
