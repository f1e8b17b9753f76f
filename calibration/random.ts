import { sha256 } from '@noble/hashes/sha2';
import { uniformFloat64 } from 'pure-rand/distribution/uniformFloat64';
import { xoroshiro128plusFromState } from 'pure-rand/generator/xoroshiro128plus';
import { invalidOption } from './checks.js';

export const DEFAULT_SEED = 0;

/** A seeded source of random numbers. */
export interface Random {
  /** In [0, 1). */
  uniform(): number;
  normal(): number;
  /** In 0 … count − 1. */
  integer(count: number): number;
  /** For `restoreRandom`. */
  state(): number[];
}

/** Throws for a bad seed now, before a model is half built. */
export function checkSeed(seed: number): void {
  if (!Number.isSafeInteger(seed)) throw invalidOption('seed', 'a whole number', seed);
}

/**
 * Makes random numbers that are the same on every run.
 *
 * The stream of draws named by a seed and any further keys, such as `('shuffle', epoch)`.
 * The name is hashed, so two uses of one seed, or neighbouring seeds, share no draws.
 *
 * @example
 * createRandom(1, 'shuffle').uniform() === createRandom(1, 'shuffle').uniform(); // true
 */
export function createRandom(seed: number = DEFAULT_SEED, ...keys: (string | number)[]): Random {
  checkSeed(seed);
  const digest = new DataView(sha256(JSON.stringify([seed, ...keys])).buffer);
  return restoreRandom([0, 4, 8, 12].map((offset) => digest.getInt32(offset)));
}

export function restoreRandom(state: readonly number[]): Random {
  const generator = xoroshiro128plusFromState(state);
  const uniform = () => uniformFloat64(generator);
  return {
    uniform,
    // Box-Muller without its spare value, so that the generator is the whole state.
    normal: () => Math.sqrt(-2 * Math.log(1 - uniform())) * Math.cos(2 * Math.PI * uniform()),
    integer: (count) => Math.floor(uniform() * count),
    state: () => [...generator.getState()],
  };
}

/** A seed for something that takes a number, such as a tfjs initializer. Never 0, which tfjs reads as "no seed". */
export function deriveSeed(seed: number, ...keys: (string | number)[]): number {
  return 1 + createRandom(seed, ...keys).integer(2 ** 31 - 2);
}

export function shuffledIndices(count: number, random: Random): number[] {
  const indices = Array.from({ length: count }, (_, index) => index);
  for (let last = count - 1; last > 0; last--) {
    const chosen = random.integer(last + 1);
    [indices[last], indices[chosen]] = [indices[chosen], indices[last]];
  }
  return indices;
}
