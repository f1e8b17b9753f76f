import * as tf from '@tensorflow/tfjs';
import { FUSED_KERNELS, hasKernel, runFused } from './fused-kernels.js';

export interface MomentumOptions {
  learningRate: number;
  /** Default 0.9. */
  momentum?: number;
  nesterov?: boolean;
  /** The L2 penalty's coefficient. Default 0. */
  weightDecay?: number;
}

export interface AdamOptions {
  learningRate: number;
  /** Which update this is, from 1. */
  step: number;
  /** Default 0.9. */
  beta1?: number;
  /** Default 0.999. */
  beta2?: number;
  /** Default 1e-8. */
  epsilon?: number;
  /** Decoupled from the gradient, as in AdamW. Default 0. */
  weightDecay?: number;
}

// Updates assign new tensors and never write in place: other tensors may share a variable's memory.
function assignAll(variables: tf.Variable[], compute: () => tf.Tensor[]): void {
  tf.tidy(() => {
    for (const [index, value] of compute().entries()) variables[index].assign(value);
  });
}

/**
 * One step of gradient descent with momentum. `velocity` starts at zero. With g = gradient + weightDecay · w:
 * v ← momentum · v + g, then w ← w − learningRate · v, or for Nesterov w − learningRate · (g + momentum · v).
 */
export function momentumUpdate(
  weights: tf.Variable,
  gradient: tf.Tensor,
  { velocity }: { velocity: tf.Variable },
  { learningRate, momentum = 0.9, nesterov = false, weightDecay = 0 }: MomentumOptions,
): void {
  assignAll([weights, velocity], () => {
    if (hasKernel(FUSED_KERNELS.momentumUpdate)) {
      const attributes = { learningRate, momentum, nesterov, weightDecay };
      return runFused(FUSED_KERNELS.momentumUpdate, { weights, gradient, velocity }, attributes);
    }
    const pull = weightDecay === 0 ? gradient : tf.add(gradient, tf.mul(weights, weightDecay));
    const nextVelocity = tf.add(tf.mul(velocity, momentum), pull);
    const direction = nesterov ? tf.add(pull, tf.mul(nextVelocity, momentum)) : nextVelocity;
    return [tf.sub(weights, tf.mul(direction, learningRate)), nextVelocity];
  });
}

/**
 * One step of Adam. Both moments start at zero. m ← β₁m + (1 − β₁)g and v ← β₂v + (1 − β₂)g², then
 * w ← (1 − learningRate · weightDecay) · w − learningRate · m̂ / (√v̂ + ε), with m̂ and v̂ corrected for their zero start.
 */
export function adamUpdate(
  weights: tf.Variable,
  gradient: tf.Tensor,
  { firstMoment, secondMoment }: { firstMoment: tf.Variable; secondMoment: tf.Variable },
  { learningRate, step, beta1 = 0.9, beta2 = 0.999, epsilon = 1e-8, weightDecay = 0 }: AdamOptions,
): void {
  // The corrections are folded into the rate and ε, which saves two passes over the weights.
  const correction = Math.sqrt(1 - beta2 ** step);
  const rate = (learningRate * correction) / (1 - beta1 ** step);
  const floor = epsilon * correction;
  const shrink = 1 - learningRate * weightDecay;
  assignAll([weights, firstMoment, secondMoment], () => {
    if (hasKernel(FUSED_KERNELS.adamUpdate)) {
      const inputs = { weights, gradient, firstMoment, secondMoment };
      return runFused(FUSED_KERNELS.adamUpdate, inputs, { rate, beta1, beta2, floor, shrink });
    }
    const first = tf.add(tf.mul(firstMoment, beta1), tf.mul(gradient, 1 - beta1));
    const second = tf.add(tf.mul(secondMoment, beta2), tf.mul(tf.square(gradient), 1 - beta2));
    const change = tf.div(tf.mul(first, rate), tf.add(tf.sqrt(second), floor));
    return [tf.sub(shrink === 1 ? weights : tf.mul(weights, shrink), change), first, second];
  });
}
