import * as tf from '@tensorflow/tfjs';
import { expect } from 'vitest';

/** Runs `work`, and fails if it leaves a tensor behind. */
export async function withoutLeaks<T>(work: () => Promise<T>): Promise<T> {
  const before = tf.memory().numTensors;
  try {
    return await work();
  } finally {
    expect(tf.memory().numTensors, 'tensors').toBe(before);
  }
}
