import type { Random } from '../../calibration/index.js';

/** Each group's share of the rows, and the factor on their noise. A row joins each group independently. */
export type NoisyGroups = Record<string, [share: number, factor: number]>;

export interface StreamCase {
  epsilon?: number;
  count?: number;
  groups?: NoisyGroups;
  noise?: (random: Random) => number;
  /** A factor on all noise, by the share of the stream that has passed. */
  trend?: (time: number) => number;
  /** Turns the noise into a score, never reversing the order of two. */
  toScore?: (noise: number) => number;
  /** Its inverse, so that widths are compared in the noise's units. */
  fromScore?: (score: number) => number;
  /** How many rounds late each label is. */
  delay?: number;
  /** The oracle's width means nothing here. */
  noWidth?: boolean;
}

export const OVERLAPPING: NoisyGroups = { night: [0.3, 3], mobile: [0.5, 1.5], regular: [0.2, 0.5] };

export const halfNormal = (random: Random): number => Math.abs(random.normal());

const inUnits = (scale: number, offset: number): StreamCase => ({
  toScore: (noise) => scale * noise + offset,
  fromScore: (score) => (score - offset) / scale,
});
const withGroup = (share: number, factor: number): StreamCase => ({
  groups: { odd: [share, factor], mobile: OVERLAPPING.mobile },
});
const jump = (factor: number): StreamCase => ({ trend: (time) => (time < 0.5 ? 1 : factor) });
const twentyGroups: NoisyGroups = Object.fromEntries(
  Array.from({ length: 20 }, (_, group) => [group, [0.5, group === 0 ? 3 : 1.05]]),
);

export const STEADY_CASES: Record<string, StreamCase> = {
  'three groups': {},
  'labels 100 rounds late': { delay: 100 },
  'scores × 1e-6': inUnits(1e-6, 0),
  'scores × 1e4 − 1e7': inUnits(1e4, -1e7),
  'scores of both signs': { noise: (random) => random.normal() },
  'scores under 0': { noise: (random) => -halfNormal(random), noWidth: true },
  '20 groups': { groups: twentyGroups },
  'ε = 0.01': { epsilon: 0.01 },
  'ε = 0.5': { epsilon: 0.5 },
  'Cauchy noise': { noise: (random) => Math.abs(random.normal() / random.normal()) },
  'a group 10 times as noisy': withGroup(0.3, 10),
  'a group 100 times as noisy': withGroup(0.5, 100),
  'a group a tenth as noisy': withGroup(0.2, 0.1),
  'constant scores': { groups: { mobile: [0.5, 1] }, noise: () => 3 },
  'whole-number scores': { toScore: Math.round, noWidth: true },
  'scores of 0 or 1': { toScore: (noise) => Number(noise > 5), noWidth: true },
  '3% infinite scores': { noise: (random) => (random.uniform() < 0.03 ? Infinity : halfNormal(random)) },
  'saturated near 0, as lac': {
    toScore: (noise) => Math.log1p(Math.exp(4 * noise - 25)),
    fromScore: (score) => (score > 0 ? (score + Math.log(-Math.expm1(-score)) + 25) / 4 : 0),
  },
  'saturated near 1, as aps': { toScore: (noise) => -Math.expm1(-2 * noise), noWidth: true },
};

export const CHANGING_CASES: Record<string, StreamCase> = {
  'a 100-fold jump': jump(100),
  'a 100-fold drop': jump(0.01),
  'a 10-fold drift up': { trend: (time) => 10 ** time },
  'a 10-fold drift down': { trend: (time) => 10 ** -time },
};

export const HARD_CASES: Record<string, StreamCase> = {
  'a 100-fold jump, labels late': { ...jump(100), delay: 100 },
  'a 100-fold drift up': { trend: (time) => 100 ** time },
  'a 100-fold drift down': { trend: (time) => 100 ** -time },
  'a 30-fold switch every 500 rows': { trend: (time) => (Math.floor(40 * time) % 2 ? 30 : 1) },
  'labels 1,000 rounds late': { delay: 1000 },
  'a 2% group, 3 times as noisy': withGroup(0.02, 3),
  'a 1% group, 10 times as noisy': withGroup(0.01, 10),
  'a 1% group, 1,000 times as noisy': withGroup(0.01, 1000),
  '20% infinite scores': { noise: (random) => (random.uniform() < 0.2 ? Infinity : halfNormal(random)), noWidth: true },
};
