import { FEATURE_COUNT } from './history.js';

// Saved states depend on these constants.
const SIZE_RATE = 0.05;
const TILT_RATE = 0.02;
/** Combinations of groups that come after this many get no weight of their own. */
const MOST_COMBINATIONS = 1024;
const LARGEST_LOG = { size: 20, tilt: 5 };
/** A score of over `from` times its forecast lifts the row's groups by a large share of the gap, while they have few rows. */
const CATCH_UP = { from: 2, rows: 8, largestLog: 5 };

/** What one feature adds to the logarithms of the size and the tilt, with AdaGrad's sums of squared gradients. */
export interface Weight {
  size: number;
  sizeSquares: number;
  tilt: number;
  tiltSquares: number;
  rows: number;
}

export interface WeightsState {
  features: Weight[];
  groups: Weight[];
  /** By a hash of the groups. */
  combinations: [number, Weight][];
}

export interface Step {
  /** The gradients. */
  size: number;
  tilt: number;
  /** The score over its forecast. */
  ratio: number;
  /** A factor on every rate. */
  damping: number;
}

const startWeight = (): Weight => ({ size: 0, sizeSquares: 1, tilt: 0, tiltSquares: 1, rows: 0 });

const within = (value: number, limit: number) => Math.max(-limit, Math.min(limit, value));

function hashOf(groups: readonly number[]): number {
  let hash = 0;
  for (const group of groups) hash = Math.imul(hash ^ (hash >>> 15) ^ (group + 1), 0x2c1b3c6d);
  return hash >>> 2;
}

function move(weight: Weight, feature: number, { size, tilt, damping }: Step): void {
  weight.rows++;
  weight.sizeSquares += (size * feature) ** 2;
  weight.size += (SIZE_RATE * damping * size * feature) / Math.sqrt(weight.sizeSquares);
  weight.tiltSquares += (tilt * feature) ** 2;
  weight.tilt += (TILT_RATE * damping * tilt * feature) / Math.sqrt(weight.tiltSquares);
}

/** Two linear models, of a score's size and of its tilt to one side, on a row's groups and its series' features. */
export function createWeights(groupCount: number, saved?: WeightsState) {
  const copy = saved && structuredClone(saved);
  const ofFeatures = copy?.features ?? Array.from({ length: FEATURE_COUNT }, startWeight);
  const ofGroups = copy?.groups ?? Array.from({ length: groupCount }, startWeight);
  const ofCombinations = new Map(copy?.combinations);

  /** AdaGrad's steps are bounded, and would take hundreds of rows to find a group that is 100 times as noisy. */
  function catchUp(groups: readonly number[], { ratio, damping }: Step): void {
    const gap = Math.min(CATCH_UP.largestLog, Math.log(ratio / CATCH_UP.from));
    const doubts = groups.map((group) => CATCH_UP.rows / ofGroups[group].rows);
    const total = doubts.reduce((sum, doubt) => sum + doubt, 1);
    for (let at = 1; at < groups.length; at++) ofGroups[groups[at]].size += (damping * gap * doubts[at]) / total;
  }

  return {
    addGroup: () => void ofGroups.push(startWeight()),
    /** Both as logarithms. */
    predict(groups: readonly number[], features: readonly number[]): { size: number; tilt: number } {
      const combination = ofCombinations.get(hashOf(groups));
      let size = combination?.size ?? 0;
      let tilt = combination?.tilt ?? 0;
      for (const group of groups) {
        size += ofGroups[group].size;
        tilt += ofGroups[group].tilt;
      }
      for (let at = 0; at < FEATURE_COUNT; at++) {
        size += ofFeatures[at].size * features[at];
        tilt += ofFeatures[at].tilt * features[at];
      }
      return { size: within(size, LARGEST_LOG.size), tilt: within(tilt, LARGEST_LOG.tilt) };
    },
    learn(groups: readonly number[], features: readonly number[], step: Step): void {
      const hash = hashOf(groups);
      if (ofCombinations.size < MOST_COMBINATIONS && !ofCombinations.has(hash)) ofCombinations.set(hash, startWeight());
      const combination = ofCombinations.get(hash);
      if (combination) move(combination, 1, step);
      for (const group of groups) move(ofGroups[group], 1, step);
      for (let at = 0; at < FEATURE_COUNT; at++) move(ofFeatures[at], features[at], step);
      if (step.ratio > CATCH_UP.from) catchUp(groups, step);
    },
    save: (): WeightsState =>
      structuredClone({ features: ofFeatures, groups: ofGroups, combinations: [...ofCombinations] }),
  };
}
