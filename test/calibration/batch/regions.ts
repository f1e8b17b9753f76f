import { createRandom } from '../../../calibration/index.js';

// Three regions of input space. Scores are exponential in each, so the true error of any threshold is known.
const SCALES = [1, 2, 4];
export const SOURCE = [0.5, 0.3, 0.2];
export const TARGET = [0.1, 0.3, 0.6];
export const TRUE_WEIGHTS = TARGET.map((share, region) => share / SOURCE[region]);

export const errorIn = (region, threshold) => Math.exp(-threshold / SCALES[region]);
export const errorOn = (shares, threshold) =>
  shares.reduce((sum, share, region) => sum + share * errorIn(region, threshold), 0);

/** The heuristic weights, 0, 1 and 2, are in the right order and wrong in size. */
export function drawRegions(seed, rows, target = TARGET) {
  const { uniform } = createRandom(seed, 'regions');
  const draw = (shares) =>
    Array.from({ length: rows }, uniform).map((u) => Number(u >= shares[0]) + Number(u >= shares[0] + shares[1]));
  const regions = draw(SOURCE);
  return {
    regions,
    scores: regions.map((region) => -SCALES[region] * Math.log(1 - uniform())),
    weights: regions.map((region) => TRUE_WEIGHTS[region]),
    maxWeight: 3,
    sourceWeights: regions,
    targetWeights: draw(target),
    binEdges: [0.5, 1.5],
    seed,
  };
}
