import * as tf from '@tensorflow/tfjs';
import { FUSED_KERNELS } from '../../models/fused-kernels.js';
import { allFloat, FLOAT_BYTES, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';
import { type Centred, sumColumns, sumProducts } from './reductions.js';

function asMatrix({ shape }: tf.TensorInfo) {
  const channels = shape[shape.length - 1];
  const rows = sizeOf(shape.slice(0, -1));
  return { rows, channels, rowBytes: channels * FLOAT_BYTES };
}

function batchNorm(heap: Heap, inputs: Inputs, { varianceEpsilon }: tf.FusedBatchNormAttrs) {
  const { x, mean, variance, scale, offset } = inputs;
  const { rows, channels, rowBytes } = asMatrix(x);
  const statistics = [mean, variance, scale, offset].filter(Boolean);
  const perChannel = statistics.every(({ shape }) => sizeOf(shape) === channels && shape.at(-1) === channels);
  if (!perChannel || !allFloat(x, ...statistics)) return undefined;
  const y = heap.output(x.shape);
  const factors = heap.temporary(channels);
  const [variances, scales] = heap.views(...[variance, scale].filter(Boolean));
  const values = heap.floats(factors, channels);
  for (let channel = 0; channel < channels; channel++) {
    values[channel] = (scales ? scales[channel] : 1) / Math.sqrt(variances[channel] + varianceEpsilon);
  }
  const offsets = offset ? heap.address(offset) : heap.temporaryZeros(channels);
  const [from, centres, to] = [x, mean, y].map((tensor) => heap.address(tensor));
  heap.pool.split('normalise', { count: rows, work: 2 * rows * channels }, (first, count) => {
    const at = first * rowBytes;
    return [from + at, centres, factors, offsets, to + at, count, rowBytes];
  });
  return y;
}

/** Two passes: the mean of squares less the square of the mean would cancel. */
function channelMoments(heap: Heap, { x }: Inputs) {
  const { rows, channels } = asMatrix(x);
  const [mean, variance] = [heap.output([channels]), heap.output([channels])];
  sumColumns(heap, heap.address(x), heap.address(mean), [1, rows, channels], rows);
  const centred: Centred = [heap.address(x), heap.address(mean)];
  sumProducts(heap, [centred, centred], heap.address(variance), [rows, channels], rows);
  return [mean, variance];
}

/** The formula is in models/fused-batch-norm.ts. */
function batchNormGradient(heap: Heap, { dy, x, gamma, mean, variance }: Inputs, { epsilon }: { epsilon: number }) {
  const { rows, channels, rowBytes } = asMatrix(x);
  const [dx, dGamma, dBeta] = [heap.output(x.shape), heap.output([channels]), heap.output([channels])];
  const [xs, means, dys, dxs] = [x, mean, dy, dx].map((tensor) => heap.address(tensor));
  sumColumns(heap, dys, heap.address(dBeta), [1, rows, channels]);
  const plainDy: Centred = [dys, heap.temporaryZeros(channels)];
  sumProducts(heap, [plainDy, [xs, means]], heap.address(dGamma), [rows, channels]);

  const [gammas, variances, dGammas, dBetas] = heap.views(gamma, variance, dGamma, dBeta);
  const [dyMeans, dyScales, xScales] = [0, 1, 2].map(() => new Float32Array(channels));
  for (let channel = 0; channel < channels; channel++) {
    const inverseDeviation = 1 / Math.sqrt(variances[channel] + epsilon);
    dGammas[channel] *= inverseDeviation;
    dyMeans[channel] = dBetas[channel] / rows;
    dyScales[channel] = gammas[channel] * inverseDeviation;
    xScales[channel] = (-dyScales[channel] * inverseDeviation * dGammas[channel]) / rows;
  }
  const [dyCentre, dyScale, xScale] = [dyMeans, dyScales, xScales].map((values) => heap.store(values));
  heap.pool.split('blendChannels', { count: rows, work: 3 * rows * channels }, (first, count) => {
    const at = first * rowBytes;
    return [dys + at, dyCentre, dyScale, xs + at, means, xScale, dxs + at, count, rowBytes];
  });
  return [dx, dGamma, dBeta];
}

export const batchNormKernels: Kernels = {
  [tf.FusedBatchNorm]: batchNorm,
  [FUSED_KERNELS.channelMoments]: channelMoments,
  [FUSED_KERNELS.batchNormGradient]: batchNormGradient,
};
