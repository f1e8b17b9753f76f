import { describe, expect, it } from 'vitest';
import { createRandom } from '../../calibration/index.js';
import { drawCalibration, judgeEach, judgeOf, scoredByRank } from '../../experiments/ps-w/shift.js';

const population = {
  classes: 3,
  scores: Float64Array.of(1, 2, 2, 5, 0, 2),
  truth: Float32Array.of(0, 1, 0, 0.25, 0.75, 0),
  weights: Float64Array.of(10, 20),
};

describe('a population', () => {
  it.each([
    [-1, { error: 1, size: 0, trivial: 0 }],
    [1, { error: 0.625, size: 1, trivial: 0 }],
    [2, { error: 0.125, size: 2.5, trivial: 0 }],
    [Infinity, { error: 0, size: 3, trivial: 1 }],
  ])('gives the exact result of threshold %s, judged at once or row by row', (threshold, result) => {
    expect(judgeOf(population)(threshold)).toEqual(result);
    expect(judgeEach(population, () => threshold)).toEqual(result);
  });

  it('ranks tied labels in their order', () => {
    expect([...scoredByRank(population).scores]).toEqual([1, 2, 3, 3, 1, 2]);
  });

  it('draws each label with its probability, beside the weight of its row', () => {
    const target = { ...population, weights: Float64Array.of(7, 7) };
    const drawn = drawCalibration({ source: population, target }, 10_000, createRandom(1));
    const pairs = Array.from(drawn.scores, (score, row) => `${score} ${drawn.sourceWeights[row]}`);
    expect(new Set(pairs)).toEqual(new Set(['2 10', '5 20', '0 20']));
    expect(Math.abs(pairs.filter((pair) => pair === '5 20').length - 1250)).toBeLessThan(120);
    expect(new Set(drawn.targetWeights)).toEqual(new Set([7]));
  });
});
