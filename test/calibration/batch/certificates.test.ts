import { describe, expect, it } from 'vitest';
import {
  binEdgesOf,
  createRandom,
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
import { coded } from '../../support/coded.js';
import { METHODS } from './methods.js';
import { drawRegions } from './regions.js';

const upTo = (count) => Array.from({ length: count }, (_, index) => index + 1);
const given = { ...drawRegions(1, 2000), epsilon: 0.1, delta: 0.05 };
const BINNED = Object.entries({ psW, psM, psMatch });

describe('a certificate', () => {
  it('states its promise, what it assumes and what it rests on', () => {
    const certificate = psW(given);
    expect(certificate).toMatchObject({
      method: 'ps-w',
      trivial: false,
      advice: [],
      counts: { source: 2000, target: 2000 },
    });
    expect(certificate.guarantee).toMatch(/at least 95% .* at least 90% of target rows/);
    expect(certificate.assumptions.join(' ')).toMatch(/covariate shift.*constant within each bin/);
    expect(JSON.parse(JSON.stringify(certificate))).toEqual(certificate);
  });

  it('never rounds a tiny delta to certainty', () => {
    expect(ps({ ...given, delta: 1e-12 }).guarantee).toContain('99.9999999999%');
  });

  it('says that psM promises nothing', () => {
    expect(psM(given).guarantee).toMatch(/^No guarantee/);
  });

  it('counts a tie with the threshold as covered', () => {
    const scores = [...new Array(95).fill(1), 2, 2, 2, 2, 3];
    expect(ps({ scores, epsilon: 0.1, delta: 0.05 })).toMatchObject({ threshold: 2, counts: { missed: 1 } });
  });

  it('gives k as the threshold of topK', () => {
    const ranks = [...new Array(80).fill(1), ...new Array(12).fill(2), ...new Array(8).fill(4)];
    expect(topK({ ranks, epsilon: 0.1 }).threshold).toBe(2);
    expect(topK({ ranks, epsilon: 0.1, delta: 0.05 }).threshold).toBe(4);
  });
});

describe('a trivial certificate', () => {
  it('names the exact number of rows that would do', () => {
    const levels = { epsilon: 0.1, delta: 0.1 };
    expect(ps({ scores: upTo(21), ...levels })).toMatchObject({ reason: 'too-few-rows', counts: { needed: 22 } });
    expect(ps({ scores: upTo(21), ...levels }).advice[0]).toContain(
      '21 rows cannot certify epsilon 0.1 at delta 0.1; at least 22 are needed.',
    );
    expect(splitConformal({ scores: upTo(8), ...levels }).counts.needed).toBe(9);
    expect(psC({ scores: upTo(8), maxWeight: 2, ...levels }).counts.needed).toBe(45);
    expect(weightedConformal({ scores: upTo(3), weights: [2, 2, 2], ...levels }).counts.needed).toBe(9);
  });

  it.each(['psR', 'psRobust', 'psW', 'psM', 'psMatch'])('of %s names a number of rows of the right order', (name) => {
    const at = (seed, rows) => METHODS[name]({ ...drawRegions(seed, rows), epsilon: 0.02, delta: 0.05 });
    const { reason, counts } = at(1, 200);
    expect(reason).toBe('too-few-rows');
    expect(upTo(10).filter((seed) => at(seed, 2 * counts.needed).trivial)).toEqual([]);
    expect(upTo(10).filter((seed) => !at(seed, Math.floor(counts.needed / 2)).trivial)).toEqual([]);
  });

  it.each(Object.entries(METHODS).filter(([name]) => name !== 'topK'))(
    'of %s blames infinite scores where rows are plenty',
    (_, method) => {
      const scores = given.scores.map((score, row) => (row % 3 === 0 ? Infinity : score));
      expect(method({ ...given, scores })).toMatchObject({ trivial: true, reason: 'infinite-scores' });
    },
  );

  it.each(BINNED)('of %s blames a bin that the target uses and the source does not', (_, method) => {
    const targetWeights = given.targetWeights.map((weight, row) => (row % 2 ? weight : 9));
    const { reason, advice } = method({ ...given, targetWeights, binEdges: [0.5, 1.5, 5] });
    expect(reason).toBe('target-not-reached');
    expect(advice.join(' ')).toMatch(/does not reach.*50%.*Add labelled rows that are like the target/);
  });

  it('of psW blames the bins where one is empty on both sides', () => {
    expect(psW({ ...given, binEdges: [0.5, 1.5, 5] }).advice.join(' ')).toMatch(
      /bin 3 holds 0 source rows.*fewer bins/,
    );
  });

  it.each(BINNED)('of %s asks for target rows where there are none', (_, method) => {
    expect(method({ ...given, targetWeights: [] }).advice[0]).toContain('no target rows');
  });

  it('blames the target where weights are unbounded or all 0', () => {
    const weights = given.weights.map(() => 0);
    const certificates = [
      psC({ ...given, maxWeight: Infinity }),
      psR({ ...given, maxWeight: Infinity }),
      psR({ ...given, weights }),
      weightedConformal({ ...given, weights }),
    ];
    for (const certificate of certificates)
      expect(certificate).toMatchObject({ trivial: true, reason: 'target-not-reached' });
  });
});

describe.each(BINNED)('%s on equal-mass bins', (_, method) => {
  const shifted = (shift, rows = 2000, seed = 1) => {
    const { normal } = createRandom(seed);
    const draw = (mean, count) => Array.from({ length: count }, () => Math.exp(mean + normal()));
    const weights = {
      sourceWeights: draw(0, rows),
      targetWeights: draw(shift, 2000),
      binEdges: binEdgesOf(draw(0, 500), 3),
    };
    return { scores: upTo(rows), ...weights, epsilon: 0.1, delta: 0.05 };
  };

  it('cautions when the target lies beyond every source row, and refuses if overlap is required', () => {
    expect(method(shifted(5))).toMatchObject({ trivial: false, advice: [expect.stringContaining('does not reach')] });
    expect(method({ ...shifted(5), requireOverlap: true })).toMatchObject({
      threshold: Infinity,
      reason: 'target-not-reached',
    });
  });

  it('has no complaint of a moderate shift', () => {
    expect(method({ ...shifted(1), requireOverlap: true })).toMatchObject({ trivial: false, advice: [] });
  });

  it('does not take a tiny source for a distant target', () => {
    const certificates = upTo(20).map((seed) =>
      method({ ...shifted(0, 12, seed), binEdges: [], requireOverlap: true }),
    );
    expect(certificates.some(({ counts }) => counts.unreached > 200)).toBe(true);
    for (const { reason } of certificates) expect(reason).toBe('too-few-rows');
  });

  it('sorts the edges, merges ties, and puts a weight on an edge in the bin above', () => {
    const certificate = method({ ...given, binEdges: [2, 1, 2] });
    expect(certificate.bins.edges).toEqual([1, 2]);
    expect(certificate.threshold).toBe(method(given).threshold);
  });
});

describe('sampling', () => {
  it.each(['psR', 'psRobust', 'psW', 'psM', 'psMatch'])('by %s depends on the seed', (name) => {
    expect(new Set(upTo(8).map((seed) => METHODS[name]({ ...given, seed }).threshold)).size).toBeGreaterThan(1);
  });

  it('uses given uniforms in place of the seed', () => {
    const uniforms = given.scores.map(() => 0);
    for (const seed of [1, 2]) expect(psR({ ...given, uniforms, seed }).threshold).toBe(ps(given).threshold);
  });

  it('by psMatch matches a number of rows that depends on neither the scores nor epsilon', () => {
    expect(psMatch({ ...given, scores: upTo(2000), epsilon: 0.001 }).counts.kept).toBe(psMatch(given).counts.kept);
  });

  it('by psMatch gives up a rare bin that the source lacks, as misses', () => {
    const targetWeights = given.targetWeights.map((weight, row) => (row % 50 ? weight : 9));
    const { trivial, counts } = psMatch({ ...given, targetWeights, binEdges: [0.5, 1.5, 5] });
    expect(trivial).toBe(false);
    expect(counts.unmatched).toBeGreaterThan(0);
    expect(counts.missed).toBeGreaterThan(counts.unmatched);
  });
});

describe('bad input', () => {
  const withAt = (key, value) => ({ ...given, [key]: given[key].with(7, value) });

  it.each(Object.entries(METHODS))('to %s names the option or the row', (name, method) => {
    for (const epsilon of [0, 1, Number.NaN, '0.1', undefined]) {
      expect(() => method({ ...given, epsilon })).toThrow(coded('INVALID_OPTION', 'epsilon'));
    }
    expect(() => method(withAt('scores', Number.NaN))).toThrow(coded('NOT_A_NUMBER', 'row 7'));
    if (name.endsWith('Conformal')) return;
    for (const delta of [0, 1, null])
      expect(() => method({ ...given, delta })).toThrow(coded('INVALID_OPTION', 'delta'));
  });

  it.each(Object.entries(METHODS).filter(([name]) => !['splitConformal', 'ps', 'psC', 'topK'].includes(name)))(
    'to %s of unequal lengths is refused',
    (_, method) => {
      expect(() => method({ ...given, scores: [1, 2] })).toThrow(coded('LENGTH_MISMATCH', '2000'));
    },
  );

  it.each([
    ['a weight above maxWeight', () => psR(withAt('weights', 3.1)), 'INVALID_WEIGHT', 'row 7, above maxWeight 3'],
    ['a negative weight', () => psW(withAt('targetWeights', -1)), 'INVALID_WEIGHT', 'targetWeights holds -1 at row 7'],
    ['an infinite weight', () => weightedConformal(withAt('weights', Infinity)), 'INVALID_WEIGHT', 'finite'],
    [
      'crossed bounds',
      () => psRobust({ ...given, lowerWeights: given.weights, upperWeights: given.weights.with(7, 0) }),
      'INVALID_WEIGHT',
      'row 7',
    ],
    ['a missing maxWeight', () => psR({ ...given, maxWeight: undefined }), 'INVALID_OPTION', 'maxWeight'],
    ['a maxWeight that would loosen psC', () => psC({ ...given, maxWeight: 0.5 }), 'INVALID_OPTION', 'at least 1'],
    ['a negative smoothness', () => psW({ ...given, smoothness: -1 }), 'INVALID_OPTION', 'smoothness'],
    ['an edge that is NaN', () => psW({ ...given, binEdges: [Number.NaN] }), 'NOT_A_NUMBER', 'binEdges'],
    ['missing edges', () => psW({ ...given, binEdges: undefined }), 'INVALID_OPTION', 'binEdges'],
    ['too few uniforms', () => psW({ ...given, uniforms: [0.5] }), 'LENGTH_MISMATCH', 'uniforms'],
    ['a uniform above 1', () => psW({ ...given, uniforms: upTo(2000) }), 'INVALID_OPTION', 'row 1'],
    ['a fractional seed', () => psMatch({ ...given, seed: 0.5 }), 'INVALID_OPTION', 'seed'],
    ['a rank of 0', () => topK({ ranks: [1, 0], epsilon: 0.1 }), 'INVALID_OPTION', 'row 1'],
    ['a new weight of NaN', () => weightedConformal(given).thresholdFor(Number.NaN), 'NOT_A_NUMBER', 'weight'],
    ['a negative new weight', () => weightedConformal(given).thresholdFor(-1), 'INVALID_WEIGHT', 'weight'],
  ])('such as %s is refused', (_, call, code, text) => {
    expect(call).toThrow(coded(code, text));
  });
});
