import * as tf from '@tensorflow/tfjs';
import type { Matrix, RowSource } from '../models/rows.js';

/** Standardised = (value − mean) × scale. A constant column has scale 0, so that a model learns nothing from it. */
export interface Standardization {
  mean: Float64Array;
  scale: Float64Array;
}

/** Below this share of a column's mean, its spread is float32 rounding. */
const ROUNDING = 1e-6;

export function fitStandardization(matrices: readonly Matrix[]): Standardization {
  const { columns } = matrices[0];
  const count = matrices.reduce((sum, { rows }) => sum + rows, 0);
  const meanOf = (term: (value: number, column: number) => number) => {
    const sums = new Float64Array(columns);
    for (const { values } of matrices) {
      for (let start = 0; start < values.length; start += columns) {
        for (let column = 0; column < columns; column++) sums[column] += term(values[start + column], column);
      }
    }
    return sums.map((sum) => sum / count);
  };
  const mean = meanOf((value) => value);
  const spread = meanOf((value, column) => (value - mean[column]) ** 2).map(Math.sqrt);
  return { mean, scale: spread.map((value, column) => (value > ROUNDING * Math.abs(mean[column]) ? 1 / value : 0)) };
}

export function standardizedRows({ values, rows, columns }: Matrix, { mean, scale }: Standardization): RowSource {
  return {
    size: rows,
    shape: [columns],
    async read(indices) {
      const batch = new Float32Array(indices.length * columns);
      indices.forEach((row, place) => {
        for (let column = 0; column < columns; column++) {
          batch[place * columns + column] = (values[row * columns + column] - mean[column]) * scale[column];
        }
      });
      return batch;
    },
  };
}

/** Rewrites a dense layer that learned on standardised inputs so that it takes the raw ones. */
export async function foldStandardization(dense: tf.layers.Layer, { mean, scale }: Standardization): Promise<void> {
  const [kernel, bias] = await Promise.all(dense.getWeights().map((weight) => weight.data<'float32'>()));
  const units = bias.length;
  const rawKernel = kernel.map((weight, index) => weight * scale[Math.floor(index / units)]);
  const rawBias = bias.map((value, unit) =>
    mean.reduce((sum, columnMean, column) => sum - columnMean * rawKernel[column * units + unit], value),
  );
  tf.tidy(() => dense.setWeights([tf.tensor2d(rawKernel, [mean.length, units]), tf.tensor1d(rawBias)]));
}
