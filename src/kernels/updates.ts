import * as tf from '@tensorflow/tfjs';
import { FUSED_KERNELS } from '../../models/fused-kernels.js';
import { type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';
import type { Routine } from './simd.js';

type Settings = Record<string, number>;

/** Runs a routine of src/kernels/assembly/updates.ts, and returns new tensors for the weights and their state. */
function update(heap: Heap, routine: Routine, [weights, gradient, ...state]: tf.TensorInfo[], settings: number[]) {
  for (const { shape } of [gradient, ...state]) tf.util.assertShapesMatch(weights.shape, shape, 'Error in an update:');
  const next = [weights, ...state].map(({ shape }) => heap.output(shape));
  const addresses = [weights, gradient, ...state, ...next].map((tensor) => heap.address(tensor));
  heap.mapElements(routine, sizeOf(weights.shape), addresses.length, (at, bytes) => [
    ...addresses.map((address) => address + at),
    bytes,
    ...settings,
  ]);
  return next;
}

function momentumUpdate(heap: Heap, { weights, gradient, velocity }: Inputs, settings: Settings) {
  const { learningRate, momentum, weightDecay, nesterov } = settings;
  return update(heap, 'momentumUpdate', [weights, gradient, velocity], [learningRate, momentum, weightDecay, nesterov]);
}

function adamUpdate(heap: Heap, { weights, gradient, firstMoment, secondMoment }: Inputs, settings: Settings) {
  const { rate, beta1, beta2, floor, shrink } = settings;
  const tensors = [weights, gradient, firstMoment, secondMoment];
  return update(heap, 'adamUpdate', tensors, [rate, beta1, beta2, floor, shrink]);
}

export const updateKernels: Kernels = {
  [FUSED_KERNELS.momentumUpdate]: momentumUpdate,
  [FUSED_KERNELS.adamUpdate]: adamUpdate,
};
