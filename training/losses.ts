import * as tf from '@tensorflow/tfjs';

/** log(1 + eˣ). The wasm backend's own overflows from x = 89. */
const softplus = (x: tf.Tensor) => tf.add(tf.relu(x), tf.log1p(tf.exp(tf.neg(tf.abs(x)))));

/** The mean cross-entropy of a discriminator's logits on rows that all come from one domain. */
export const domainLoss = (logits: tf.Tensor, domain: 'source' | 'target'): tf.Tensor =>
  tf.mean(softplus(domain === 'source' ? tf.neg(logits) : logits));

/** The same for a batch of source rows followed by as many target rows. */
export function balancedDomainLoss(logits: tf.Tensor): tf.Tensor {
  const rows = logits.shape[0];
  const signs = tf.tensor(new Float32Array(rows).fill(1).fill(-1, 0, rows / 2), logits.shape);
  return tf.mean(softplus(tf.mul(logits, signs)));
}

const SMALLEST_PROBABILITY = 1e-7;

/** The mean cross-entropy. A single output is the logit or the probability of class 1. */
export function classLoss(outputs: tf.Tensor, classes: tf.Tensor, output: 'logits' | 'probabilities'): tf.Tensor {
  const scores = classScores(outputs, output);
  const logProbabilities = output === 'logits' ? tf.logSoftmax(scores) : tf.log(tf.add(scores, SMALLEST_PROBABILITY));
  const chosen = tf.cast(tf.oneHot(tf.cast(classes, 'int32'), scores.shape[1]), 'float32');
  return tf.div(tf.sum(tf.mul(logProbabilities, chosen)), -scores.shape[0]);
}

export function classAccuracy(outputs: tf.Tensor, classes: tf.Tensor, output: 'logits' | 'probabilities'): tf.Tensor {
  return tf.mean(tf.cast(tf.equal(tf.argMax(classScores(outputs, output), 1), tf.cast(classes, 'int32')), 'float32'));
}

/** Two columns in place of a single output. */
export function classScores(outputs: tf.Tensor, output: 'logits' | 'probabilities'): tf.Tensor2D {
  const scores = tf.reshape<tf.Rank.R2>(outputs, [outputs.shape[0], -1]);
  if (scores.shape[1] > 1) return scores;
  return tf.concat([output === 'logits' ? tf.zerosLike(scores) : tf.sub<tf.Tensor2D>(1, scores), scores], 1);
}
