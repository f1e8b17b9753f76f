import * as tf from '@tensorflow/tfjs';
import { adamUpdate, momentumUpdate } from '../../models/fused-updates.js';
import type { TrainingSettings } from './settings.js';

export function createOptimizer(variables: readonly tf.Variable[], settings: TrainingSettings) {
  const { optimizer, momentum } = settings;
  const zerosFor = (variable: tf.Variable) => tf.tidy(() => tf.variable(tf.zerosLike(variable), false));
  const slots = variables.map((variable) =>
    optimizer === 'adam' ? [zerosFor(variable), zerosFor(variable)] : [zerosFor(variable)],
  );
  return {
    /** What a checkpoint must hold besides the weights. */
    state: slots.flat(),
    /** `step` counts from 0. */
    update(gradients: tf.NamedTensorMap, learningRate: number, step: number): void {
      variables.forEach((variable, index) => {
        const gradient = gradients[variable.name];
        if (!gradient) return;
        const shared = { learningRate, weightDecay: variable.rank > 1 ? settings.weightDecay : 0 };
        const [firstMoment, secondMoment] = slots[index];
        if (optimizer === 'sgd') momentumUpdate(variable, gradient, { velocity: firstMoment }, { ...shared, momentum });
        else adamUpdate(variable, gradient, { firstMoment, secondMoment }, { ...shared, step: step + 1 });
      });
    },
  };
}
