import { describe, expect, it } from 'vitest';
import {
  clopperPearsonLower,
  createRandom,
  largestGroupThreshold,
  perGroup,
  psMatch,
} from '../../../calibration/index.js';
import { METHODS } from './methods.js';
import { drawRegions, errorIn, errorOn, SOURCE, TARGET, TRUE_WEIGHTS } from './regions.js';

const [epsilon, delta] = [0.1, 0.1];
const TRIALS = Array.from({ length: 400 }, (_, seed) => ({ ...drawRegions(seed, 1000), epsilon, delta }));

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const errorsOf = (method, shares) => TRIALS.map((given) => errorOn(shares, method(given).threshold));
/** The least failure rate that the trials leave believable. */
const leastFailureRate = (errors) =>
  clopperPearsonLower(errors.filter((error) => error > epsilon).length, errors.length, 0.01);

describe('over repeated calibrations on a problem whose true error is known', () => {
  it('ps fails no more often than delta without shift, and nearly that often', () => {
    const errors = errorsOf(METHODS.ps, SOURCE);
    expect(leastFailureRate(errors)).toBeLessThanOrEqual(delta);
    expect(leastFailureRate(errors)).toBeGreaterThan(delta / 4);
  });

  it('ps fails nearly always under shift', () => {
    expect(leastFailureRate(errorsOf(METHODS.ps, TARGET))).toBeGreaterThan(0.95);
  });

  it.each([
    ['psC', 0.04],
    ['psR', 0.07],
    ['psRobust', 0.04],
    ['psW', 0.03],
    ['psMatch', 0.06],
  ])('%s fails no more often than delta under shift, and still errs above %s on average', (name, least) => {
    const errors = errorsOf(METHODS[name], TARGET);
    expect(leastFailureRate(errors)).toBeLessThanOrEqual(delta);
    expect(mean(errors)).toBeGreaterThan(least);
  });

  it('psMatch gives lower thresholds than psW on average', () => {
    const [matched, bounded] = [METHODS.psMatch, METHODS.psW].map((method) =>
      mean(TRIALS.slice(0, 50).map((given) => method(given).threshold)),
    );
    expect(matched).toBeLessThan(0.9 * bounded);
  });

  it('psMatch keeps its promise with few rows', () => {
    const certificates = TRIALS.map((_, seed) => psMatch({ ...drawRegions(seed, 150), epsilon, delta }));
    expect(certificates.filter(({ trivial }) => trivial).length).toBeLessThan(TRIALS.length / 2);
    expect(leastFailureRate(certificates.map(({ threshold }) => errorOn(TARGET, threshold)))).toBeLessThanOrEqual(
      delta,
    );
  });

  it('psMatch keeps its promise when 4% of the target is in a bin that the source lacks, and is always missed', () => {
    const errors = TRIALS.map((given) => {
      const { uniform } = createRandom(given.seed, 'strangers');
      const targetWeights = given.targetWeights.map((weight) => (uniform() < 0.04 ? 9 : weight));
      const { threshold, trivial } = psMatch({ ...given, targetWeights, binEdges: [0.5, 1.5, 5] });
      return trivial ? 0 : 0.04 + 0.96 * errorOn(TARGET, threshold);
    });
    expect(leastFailureRate(errors)).toBeLessThanOrEqual(delta);
    expect(mean(errors)).toBeGreaterThan(0.06);
  });

  it('topK fails no more often than delta without shift', () => {
    expect(leastFailureRate(errorsOf(METHODS.topK, SOURCE))).toBeLessThanOrEqual(delta);
  });

  it('split conformal errs epsilon on average', () => {
    expect(Math.abs(mean(errorsOf(METHODS.splitConformal, SOURCE)) - epsilon)).toBeLessThan(0.002);
  });

  it('weighted conformal errs epsilon on average under shift', () => {
    const errors = TRIALS.map((given) => {
      const { thresholdFor } = METHODS.weightedConformal(given);
      return 3 * mean(TARGET.map((share, region) => share * errorIn(region, thresholdFor(TRUE_WEIGHTS[region]))));
    });
    expect(Math.abs(mean(errors) - epsilon)).toBeLessThan(0.004);
  });

  it('a threshold per group holds in all groups at once', () => {
    const worst = TRIALS.map((given) => {
      const { thresholdFor } = perGroup({ ...given, groups: given.regions.map(String) });
      return Math.max(...[0, 1, 2].map((region) => errorIn(region, thresholdFor(String(region)))));
    });
    expect(leastFailureRate(worst)).toBeLessThanOrEqual(delta);
    expect(mean(worst)).toBeGreaterThan(0.07);
  });

  it('the largest-group threshold holds in overlapping groups at once', () => {
    const groupsOf = [['low'], ['low', 'high'], ['high']];
    const worst = TRIALS.map((given) => {
      const { thresholdFor } = largestGroupThreshold({
        ...given,
        groups: given.regions.map((region) => groupsOf[region]),
      });
      const missed = SOURCE.map((share, region) => share * errorIn(region, thresholdFor(groupsOf[region])));
      return Math.max((missed[0] + missed[1]) / 0.8, (missed[1] + missed[2]) / 0.5);
    });
    expect(leastFailureRate(worst)).toBeLessThanOrEqual(delta);
    expect(mean(worst)).toBeGreaterThan(0.06);
  });
});
