import * as tf from '@tensorflow/tfjs';
import { FUSED_KERNELS, hasKernel, runFused } from './fused-kernels.js';
import { leafLayers } from './layer-graph.js';

/** The fields of tfjs's BatchNormalization, which its types keep private. */
interface StockFields {
  axis: number;
  momentum: number;
  epsilon: number;
  gamma?: tf.LayerVariable;
  beta?: tf.LayerVariable;
  movingMean: tf.LayerVariable;
  movingVariance: tf.LayerVariable;
}

interface Moments {
  mean: tf.Tensor;
  variance: tf.Tensor;
}

const fusedLayers = new WeakSet<tf.layers.Layer>();

function momentsOf(x: tf.Tensor): Moments {
  if (!hasKernel(FUSED_KERNELS.channelMoments)) return tf.moments(tf.reshape(x, [-1, x.shape[x.rank - 1]]), 0);
  const [mean, variance] = runFused(FUSED_KERNELS.channelMoments, { x });
  return { mean, variance };
}

/** For x, gamma and beta. With x̂ the normalised input, dx = γ/σ · (dy − mean(dy) − x̂ · mean(dy · x̂)). */
function gradientsOf(dy: tf.Tensor, [x, gamma, mean, variance]: tf.Tensor[], epsilon: number): tf.Tensor[] {
  if (hasKernel(FUSED_KERNELS.batchNormGradient)) {
    return runFused(FUSED_KERNELS.batchNormGradient, { dy, x, gamma, mean, variance }, { epsilon });
  }
  return tf.tidy(() => {
    const rows = [x.size / gamma.size, gamma.size];
    const dyRows = tf.reshape(dy, rows);
    const inverseDeviation = tf.rsqrt(tf.add(variance, epsilon));
    const normalised = tf.mul(tf.sub(tf.reshape(x, rows), mean), inverseDeviation);
    const dBeta = tf.sum(dyRows, 0);
    const dGamma = tf.sum(tf.mul(dyRows, normalised), 0);
    const explained = tf.add(tf.mul(normalised, tf.div(dGamma, rows[0])), tf.div(dBeta, rows[0]));
    const dx = tf.mul(tf.sub(dyRows, explained), tf.mul(gamma, inverseDeviation));
    return [tf.reshape(dx, x.shape), dGamma, dBeta];
  });
}

function normaliseByBatch(input: tf.Tensor, layer: StockFields): tf.Tensor {
  const { epsilon, momentum, movingMean, movingVariance } = layer;
  const follow = (moving: tf.LayerVariable, value: tf.Tensor) =>
    moving.write(tf.sub(moving.read(), tf.mul(tf.sub(moving.read(), value), 1 - momentum)));
  const normalise = tf.customGrad((...args) => {
    const [x, gamma, beta, save] = args as [tf.Tensor, tf.Tensor, tf.Tensor, tf.GradSaveFunc];
    const { mean, variance } = momentsOf(x);
    follow(movingMean, mean);
    follow(movingVariance, variance);
    save([x, gamma, mean, variance]);
    return {
      value: tf.batchNorm(x, mean, variance, beta, gamma, epsilon),
      gradFunc: (dy: tf.Tensor, saved: tf.Tensor[]) => gradientsOf(dy, saved, epsilon),
    };
  });
  const channels = [input.shape[input.rank - 1]];
  return normalise(input, layer.gamma?.read() ?? tf.ones(channels), layer.beta?.read() ?? tf.zeros(channels));
}

function fuse(layer: tf.layers.Layer): void {
  if (fusedLayers.has(layer)) return;
  fusedLayers.add(layer);
  const fields = layer as unknown as StockFields;
  const stockCall = layer.call.bind(layer);
  layer.call = (inputs, options) => {
    const x = Array.isArray(inputs) ? inputs[0] : inputs;
    const channelsLast = fields.axis === -1 || fields.axis === x.rank - 1;
    if (!options.training || !channelsLast || x.rank > 4) return stockCall(inputs, options);
    return tf.tidy(() => normaliseByBatch(x, fields));
  };
}

/**
 * A stock BatchNormalization layer whose training pass is one operation with a closed-form gradient, where tfjs
 * records some thirty. It saves as the stock layer, and so loads as one: see `fuseBatchNorms`.
 */
export function fusedBatchNorm(options: Parameters<typeof tf.layers.batchNormalization>[0] = {}): tf.layers.Layer {
  const layer = tf.layers.batchNormalization(options);
  fuse(layer);
  return layer;
}

/** Gives every BatchNormalization layer of a model, nested ones too, the training pass of `fusedBatchNorm`. */
export function fuseBatchNorms(model: tf.LayersModel): void {
  for (const layer of leafLayers(model)) if (layer.getClassName() === 'BatchNormalization') fuse(layer);
}
