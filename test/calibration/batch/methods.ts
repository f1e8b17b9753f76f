import {
  largestGroupThreshold,
  perGroup,
  ps,
  psC,
  psM,
  psMatch,
  psR,
  psRobust,
  psW,
  splitConformal,
  topK,
  weightedConformal,
} from '../../../calibration/index.js';

/** Every batch method, on what `drawRegions` gives. */
export const METHODS = {
  splitConformal,
  ps,
  psC,
  psR,
  psRobust: (given) =>
    psRobust({
      ...given,
      lowerWeights: given.weights.map((weight) => 0.8 * weight),
      upperWeights: given.weights.map((weight) => 1.2 * weight),
      maxWeight: 1.2 * given.maxWeight,
    }),
  psM,
  psW,
  psMatch,
  weightedConformal,
  topK: (given) => topK({ ...given, ranks: given.scores.map((score) => Math.floor(score) + 1) }),
  perGroup: (given) => perGroup({ ...given, groups: given.regions.map(String) }),
  largestGroupThreshold: (given) =>
    largestGroupThreshold({ ...given, groups: given.regions.map((region) => [String(region)]) }),
};
