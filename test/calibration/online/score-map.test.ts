import fc from 'fast-check';
import { expect, test } from 'vitest';
import { learnScoreMap, scoreAt } from '../../../calibration/online/score-map.js';

const mapOf = (scores, epsilon = 0.1, buckets = 40) =>
  learnScoreMap(Float64Array.from(scores).sort(), epsilon, buckets);
const steps = Array.from({ length: 201 }, (_, step) => step);

test('any finite scores give finite edges in order, and a map that never falls', () => {
  const score = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.integer({ min: -2, max: 2 }));
  const scores = fc.array(score, { minLength: 1, maxLength: 30 });
  const epsilon = fc.double({ min: 0.001, max: 0.999, noNaN: true });
  fc.assert(
    fc.property(scores, epsilon, fc.integer({ min: 4, max: 100 }), (values, epsilon, buckets) => {
      const map = mapOf(values, epsilon, buckets);
      expect(map.edges.filter(Number.isFinite)).toHaveLength(buckets - 1);
      expect([map.low, map.high].every(Number.isFinite)).toBe(true);
      const mapped = Array.from({ length: 4 * buckets + 1 }, (_, quarter) => scoreAt(map, quarter / 4));
      expect(mapped.every((value, at) => at === 0 || value >= mapped[at - 1])).toBe(true);
      expect([mapped[0], mapped.at(-1)]).toEqual([-Infinity, Infinity]);
    }),
    { numRuns: 500 },
  );
});

test('the middle of the scale is the (1 − ε) quantile, and the edges pass the sample at both ends', () => {
  const map = mapOf(steps);
  expect(scoreAt(map, 20)).toBeCloseTo(180);
  expect(map.edges[0]).toBeLessThan(0);
  expect(map.edges.at(-1)).toBeGreaterThan(20 * 200);
});

test('a wild score does not stretch the map', () => {
  expect(mapOf([...steps, 1e300]).edges.at(-1)).toBeLessThan(100 * 200);
});

test.each([0, 3, -1e9])('scores that all equal %d have edges just under and over them', (value) => {
  const { edges } = mapOf(new Array(200).fill(value));
  expect(edges[0]).toBeLessThan(value);
  expect(edges.at(-1)).toBeGreaterThan(value);
  expect(edges.at(-1) - edges[0]).toBeLessThan(1e-3 * Math.max(1, Math.abs(value)));
});
