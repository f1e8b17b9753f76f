import betaincinv from '@stdlib/math-base-special-betaincinv';
import { checkInteger, checkProbability, invalidOption } from '../checks.js';

function checkCounts(k: number, n: number, delta: number): void {
  checkInteger('k', k, 0);
  checkInteger('n', n, 0);
  if (k > n) throw invalidOption('k', `at most n, which is ${n}`, k);
  checkProbability('delta', delta);
}

/** After k events in n trials, their rate is at most this, with probability 1 − δ. */
export function clopperPearsonUpper(k: number, n: number, delta: number): number {
  checkCounts(k, n, delta);
  // The upper tail is inverted directly: forming 1 − δ would lose the digits of a tiny δ.
  return k === n ? 1 : betaincinv(delta, k + 1, n - k, true);
}

/** After k events in n trials, their rate is at least this, with probability 1 − δ. */
export function clopperPearsonLower(k: number, n: number, delta: number): number {
  checkCounts(k, n, delta);
  return k === 0 ? 0 : betaincinv(delta, k, n - k + 1);
}
