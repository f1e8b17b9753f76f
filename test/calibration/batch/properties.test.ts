import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import {
  clopperPearsonUpper,
  ps,
  psR,
  psRobust,
  splitConformal,
  weightedConformal,
} from '../../../calibration/index.js';
import { METHODS } from './methods.js';
import { drawRegions } from './regions.js';

const level = fc.integer({ min: 1, max: 99 }).map((percent) => percent / 100);
const problem = fc
  .record({ seed: fc.nat(), rows: fc.oneof(fc.nat(5), fc.nat(600)), tied: fc.boolean(), epsilon: level, delta: level })
  .map(({ seed, rows, tied, ...levels }) => {
    const given = { ...drawRegions(seed, rows), ...levels };
    return tied ? { ...given, scores: given.scores.map(Math.round) } : given;
  });
const awkwardScore = fc.oneof(
  fc.integer({ min: -3, max: 3 }),
  fc.double({ noNaN: true }).map((score) => score + 0),
  fc.constant(Infinity),
);
const check = (...parts) => fc.assert(fc.property(...parts), { numRuns: 40 });

describe.each(Object.entries(METHODS))('%s', (name, method) => {
  it('never lowers its threshold for a smaller epsilon', () => {
    check(problem, level, (given, factor) => {
      expect(method({ ...given, epsilon: given.epsilon * factor }).threshold).toBeGreaterThanOrEqual(
        method(given).threshold,
      );
    });
  });

  it('gives an observed score, or else says why not, on any sample from none up', () => {
    check(problem, (given) => {
      const { threshold, trivial, reason, advice, guarantee, assumptions } = method(given);
      expect(reason !== undefined).toBe(trivial);
      if (trivial) expect(threshold).toBe(Infinity);
      if (threshold === Infinity) expect(advice).not.toEqual([]);
      else
        expect(name === 'topK' ? given.scores.map((score) => Math.floor(score) + 1) : given.scores).toContain(
          threshold,
        );
      expect(assumptions.length).toBeGreaterThan(1);
      expect([guarantee, ...assumptions, ...advice].join(' ')).not.toMatch(/NaN|undefined|Infinity|∞/);
    });
  });

  it('leaves its inputs alone, and repeats itself on typed arrays', () => {
    const given = { ...drawRegions(1, 800), binEdges: [1.5, 0.5], epsilon: 0.2, delta: 0.1 };
    const typed = { ...given };
    for (const key of ['scores', 'weights', 'sourceWeights', 'targetWeights', 'binEdges']) {
      typed[key] = Float64Array.from(Object.freeze(given[key]));
    }
    const before = structuredClone(typed);
    expect(JSON.stringify(method(typed))).toBe(JSON.stringify(method(given)));
    expect(typed).toEqual(before);
  });
});

describe('against the definitions', () => {
  it('psRobust is the smallest score that passes, among ties and infinities', () => {
    const unit = fc.integer({ min: 0, max: 10 }).map((tenths) => tenths / 10);
    const row = fc.record({
      score: awkwardScore,
      bounds: fc.tuple(unit, unit).map((pair) => pair.sort()),
      uniform: unit,
    });
    fc.assert(
      fc.property(fc.array(row, { maxLength: 40, size: 'max' }), level, level, (rows, epsilon, delta) => {
        const passes = (threshold) => {
          const kept = rows.filter(({ score, bounds, uniform }) => uniform <= bounds[Number(score > threshold)]);
          return (
            clopperPearsonUpper(kept.filter(({ score }) => score > threshold).length, kept.length, delta) <=
            epsilon + 1e-14
          );
        };
        const scores = rows.map(({ score }) => score);
        const [lowerWeights, upperWeights] = [0, 1].map((side) => rows.map(({ bounds }) => bounds[side]));
        const uniforms = rows.map(({ uniform }) => uniform);
        const { threshold } = psRobust({ scores, lowerWeights, upperWeights, uniforms, maxWeight: 1, epsilon, delta });
        expect(threshold).toBe(Math.min(...scores.filter(passes)));
      }),
    );
  });

  it('equal weights, in any scale, change nothing', () => {
    const scale = fc.constantFrom(1, 0.1, 3, 1e-300, 1e308);
    fc.assert(
      fc.property(
        fc.array(awkwardScore, { maxLength: 100, size: 'max' }),
        scale,
        level,
        level,
        (scores, weight, epsilon, delta) => {
          const given = { scores, weights: scores.map(() => weight), maxWeight: weight, epsilon, delta };
          expect(weightedConformal(given).thresholdFor(weight)).toBe(splitConformal(given).threshold);
          expect(psR(given).threshold).toBe(ps(given).threshold);
        },
      ),
    );
  });

  it('a heavier new row never gets a lower weighted threshold', () => {
    check(problem, fc.nat(50), fc.nat(50), (given, weight, more) => {
      const { thresholdFor } = weightedConformal(given);
      expect(thresholdFor(weight + more)).toBeGreaterThanOrEqual(thresholdFor(weight));
    });
  });
});
