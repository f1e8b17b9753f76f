import { createRandom } from '../../../calibration/random.js';

export const TRUE_GARCH = { mu: 0.05, omega: 0.1, alpha: 0.15, beta: 0.75 };

export function simulateGarch(days: number, seed: number): number[] {
  const { mu, omega, alpha, beta } = TRUE_GARCH;
  const random = createRandom(seed);
  let variance = omega / (1 - alpha - beta);
  return Array.from({ length: days }, () => {
    const shock = Math.sqrt(variance) * random.normal();
    variance = omega + alpha * shock ** 2 + beta * variance;
    return mu + shock;
  });
}
