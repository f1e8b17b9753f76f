import * as tf from '@tensorflow/tfjs';

// Keras 3 has the slope 1/6, where Keras 2 and tfjs have 1/5.
const hardSigmoid = (x: tf.Tensor) => tf.relu6(x.add(3)).div(6);

/** What Keras has and tfjs lacks, by Keras 3's names. */
const FORMULAS: Record<string, (x: tf.Tensor) => tf.Tensor> = {
  hard_sigmoid: hardSigmoid,
  hard_silu: (x) => x.mul(hardSigmoid(x)),
  leaky_relu: (x) => tf.leakyRelu(x, 0.2),
  exponential: (x) => tf.exp(x),
};

/** The name under which a saved model holds one of these. Undefined for any other. */
export const addedActivation = (name: string): string | undefined =>
  Object.hasOwn(FORMULAS, name) ? `keras_${name}` : undefined;

/** tfjs turns the strings of a saved model into camel case. */
export const camelCase = (name: string): string => name.replace(/_(.)/g, (_, letter) => letter.toUpperCase());

export const ACTIVATIONS = Object.entries(FORMULAS).map(
  ([name, formula]) =>
    class extends tf.serialization.Serializable {
      static readonly className = camelCase(`keras_${name}`);
      apply = (x: tf.Tensor) => tf.tidy(() => formula(x));
      getConfig = () => ({});
    },
);

/** An activation by its name, since tfjs exports no way to look one up. */
export function activationNamed(name: string): (x: tf.Tensor) => tf.Tensor {
  const layer = tf.layers.activation({ activation: name as 'linear' });
  return (x) => layer.call(x, {}) as tf.Tensor;
}
