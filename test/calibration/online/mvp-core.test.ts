import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createMvp } from '../../../calibration/online/index.js';
import {
  chooseBucket,
  countNormalizer,
  createCells,
  defaultEta,
  unitThreshold,
  updateCells,
} from '../../../calibration/online/mvp-core.js';
import { createRandom } from '../../../calibration/random.js';
import { OVERLAPPING } from '../../../experiments/mvp/stream-cases.js';
import { noisyRows, play } from '../../../experiments/mvp/stream-trials.js';

const golden = JSON.parse(readFileSync(new URL('../../golden/mvp.json', import.meta.url), 'utf8'));
const settingsOf = (more = {}) => ({ groups: 1, buckets: 4, epsilon: 0.5, eta: 0.2, normalizer: () => 1, ...more });
const withTerms = (...terms) => ({ ...createCells(settingsOf()), terms: Float64Array.from(terms) });

test("the core issues the 600 thresholds of the authors' implementation", () => {
  const settings = { ...golden, normalizer: countNormalizer };
  const cells = createCells(settings);
  const thresholds = golden.steps.map(({ groups, uniform, score }) => {
    const choice = chooseBucket(settings, cells, groups, uniform);
    const threshold = unitThreshold(choice, golden.buckets, golden.r);
    updateCells(settings, cells, groups, choice.bucket, score > threshold);
    return threshold;
  });
  expect(thresholds).toHaveLength(600);
  expect(thresholds).toEqual(golden.steps.map(({ threshold }) => threshold));
});

test('without a change of sign it issues the bottom or the top of the scale', () => {
  expect(chooseBucket(settingsOf(), withTerms(1, 1, 1, 1), [0], 0.5)).toEqual({ edge: 0, bucket: 0 });
  expect(chooseBucket(settingsOf(), withTerms(-1, -1, -1, -1), [0], 0.5)).toEqual({ edge: 4, bucket: 3 });
  expect(unitThreshold({ edge: 4, bucket: 3 }, 4, 1000)).toBe(1);
});

test('terms whose product underflows are no change of sign', () => {
  expect(chooseBucket(settingsOf(), withTerms(-1e-200, -1e-200, -1e-200, 1e-200), [0], 0.9).edge).toBe(3);
});

test('terms stay finite where sinh would overflow', () => {
  const { terms } = createCells(settingsOf(), { counts: [1e6, 1e6, 0, 0], misses: [1e6, 0, 0, 0] });
  expect(terms.every(Number.isFinite)).toBe(true);
  expect([...terms].map(Math.sign)).toEqual([-1, 1, 0, 0]);
});

test("with a range, createMvp takes the paper's steps", () => {
  const names = Object.keys(OVERLAPPING);
  const rows = noisyRows(1, { count: 1000 });
  const settings = { groups: 4, buckets: 40, epsilon: 0.1, eta: defaultEta(160), normalizer: countNormalizer };
  const cells = createCells(settings);
  const random = createRandom(7, 'online');
  for (const { row, threshold } of play(createMvp({ epsilon: 0.1, groups: names, range: [0, 40], seed: 7 }), rows)) {
    const groups = [0, ...row.groups.map((name) => names.indexOf(name) + 1)];
    const { edge, bucket } = chooseBucket(settings, cells, groups, random.uniform());
    expect(threshold).toBeCloseTo(edge, 6);
    updateCells(settings, cells, groups, bucket, row.score > edge);
  }
});

test("with f ≡ 1, scores rising from 0 to 0.5 get the paper's mean width of 0.526", () => {
  const rows = Array.from({ length: 5283 }, (_, round) => ({ score: (0.5 * round) / 5282, groups: [] }));
  const rounds = play(createMvp({ epsilon: 0.1, range: [0, 1], horizon: rows.length }), rows);
  expect(rounds.reduce((sum, { threshold }) => sum + 2 * threshold, 0) / rows.length).toBeCloseTo(0.526, 2);
});
