import * as tf from '@tensorflow/tfjs';

/** Kernels that only the tuned wasm path registers. Everything that calls one has a plain form for other backends. */
export const FUSED_KERNELS = {
  channelMoments: 'ConformalChannelMoments',
  batchNormGradient: 'ConformalBatchNormGradient',
  momentumUpdate: 'ConformalMomentumUpdate',
  adamUpdate: 'ConformalAdamUpdate',
} as const;

export const hasKernel = (name: string): boolean => tf.getKernel(name, tf.getBackend()) !== undefined;

/** Runs a kernel that has several outputs. */
export const runFused = (name: string, inputs: tf.NamedTensorMap, attributes: tf.NamedAttrMap = {}): tf.Tensor[] =>
  tf.engine().runKernel<tf.Tensor[]>(name, inputs, attributes);
