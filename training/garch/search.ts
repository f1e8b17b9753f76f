import * as tf from '@tensorflow/tfjs';
import type { GarchParameters } from '../../models/garch.js';

/** `level` is the variance that h tends to, where the window's own is 1. */
const candidate = (alpha: number, beta: number, level = 1): GarchParameters => ({
  mu: 0,
  omega: level * (1 - alpha - beta),
  alpha,
  beta,
});

/**
 * The likelihood of a short window often has several peaks: shocks that fade at once, in days or in weeks, or a
 * variance that only drifts. Each family covers one of these, and its best member is polished.
 */
const FAMILIES = [
  [candidate(0.05, 0), candidate(0.2, 0), candidate(0.5, 0), candidate(0.85, 0, 2), candidate(0.6, 0.3, 2)],
  [candidate(0.03, 0.6), candidate(0.12, 0.5), candidate(0.3, 0.45), candidate(0.15, 0.7), candidate(0.3, 0.65, 2)],
  [
    candidate(0.01, 0.9),
    candidate(0.05, 0.88),
    candidate(0.12, 0.85),
    candidate(0.04, 0.94, 0.3),
    candidate(0.04, 0.95, 2),
  ],
  [0.05, 0.7, 1.3, 3].map((level) => candidate(0, 0.995, level)),
];
const CANDIDATES = FAMILIES.flat();

/** A start need not be exact, so a long series is judged on its end. */
const MOST_DAYS = 400;
/** log is the dearest operation, so it is taken of products of a few variances, which float32 can still hold. */
const DAYS_PER_LOG = 5;

/**
 * For each standardised window, a start from each family, by the likelihood of all candidates on all windows at once.
 * The batch is padded to `batchSize`: a backend may round differently in a tensor of another shape.
 */
export async function searchStarts(windows: readonly Float64Array[], batchSize: number): Promise<GarchParameters[][]> {
  const days = Math.min(windows[0].length, MOST_DAYS);
  const squares = Array.from({ length: days }, () => new Float32Array(batchSize));
  windows.forEach((window, place) => {
    for (let day = 0; day < days; day++) squares[day][place] = window[window.length - days + day] ** 2;
  });
  await tf.ready();
  const tensor = tf.tidy(() => candidateLosses(squares));
  const losses = await tensor.data().finally(() => tensor.dispose());
  return windows.map((_, place) => {
    const lossOf = (start: GarchParameters) => losses[CANDIDATES.indexOf(start) * batchSize + place];
    return FAMILIES.map((family) => family.reduce((best, start) => (lossOf(start) < lossOf(best) ? start : best)));
  });
}

/** From each day's squared returns to Σ (log hₜ + e²ₜ / hₜ), of shape [candidates, windows]. */
function candidateLosses(squares: Float32Array[]): tf.Tensor {
  const [omega, alpha, beta] = (['omega', 'alpha', 'beta'] as const).map((name) =>
    tf.tensor2d(CANDIDATES.map((start) => [start[name]])),
  );
  let state = { variance: tf.addN([omega, alpha, beta]) as tf.Tensor, loss: tf.scalar(0) as tf.Tensor };
  for (let first = 0; first < squares.length; first += DAYS_PER_LOG) {
    const before = state;
    state = tf.tidy(() => {
      let { variance, loss } = before;
      let product: tf.Tensor | undefined;
      for (const day of squares.slice(first, first + DAYS_PER_LOG)) {
        const square = tf.tensor2d(day, [1, day.length]);
        loss = loss.add(square.div(variance));
        product = product?.mul(variance) ?? variance;
        variance = omega.add(alpha.mul(square)).add(beta.mul(variance));
      }
      return { variance, loss: loss.add(tf.log(product as tf.Tensor)) };
    });
    tf.dispose(before);
  }
  return state.loss;
}
