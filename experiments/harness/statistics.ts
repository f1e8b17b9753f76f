import { createRandom, deriveSeed, type Random } from '../../calibration/random.js';

export const mean = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** The nearest order statistic, so an infinite value stays infinite and never becomes NaN. */
export function quantile(values: ArrayLike<number>, level: number): number {
  return new Float64Array(values).sort()[Math.round(level * (values.length - 1))];
}

export const median = (values: ArrayLike<number>): number => quantile(values, 0.5);

export const shareOf = <Item>(items: readonly Item[], test: (item: Item) => boolean): number =>
  items.filter(test).length / items.length;

export interface Trial {
  index: number;
  /** For the trial's data. */
  random: Random;
  /** For the methods that it runs. */
  seed: number;
}

/** Independent trials. Each depends on the seed, the name and its index alone, so more trials leave the first alike. */
export function trials(count: number, seed: number, name: string): Trial[] {
  return Array.from({ length: count }, (_, index) => ({
    index,
    random: createRandom(seed, name, 'data', index),
    seed: deriveSeed(seed, name, 'methods', index),
  }));
}
