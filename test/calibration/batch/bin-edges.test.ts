import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { binEdgesOf, defaultBinCount } from '../../../calibration/index.js';
import { coded } from '../../support/coded.js';

const repeated = (...runs) => runs.flatMap(([weight, count]) => new Array(count).fill(weight));

function massesOf(weights, binCount) {
  const edges = binEdgesOf(weights, binCount);
  const bins = weights.map((weight) => edges.filter((edge) => edge <= weight).length);
  return [0, ...edges].map((_, bin) => bins.filter((own) => own === bin).length);
}

describe('binEdgesOf', () => {
  it('cuts distinct weights into bins of equal mass', () => {
    expect(
      massesOf(
        Array.from({ length: 100 }, (_, row) => 1.1 ** ((37 * row) % 100)),
        4,
      ),
    ).toEqual([25, 25, 25, 25]);
  });

  it('keeps a rare, heavy value apart, though every quantile falls on the common one', () => {
    expect(massesOf(repeated([0, 95], [20, 5]), 3)).toEqual([95, 5]);
    expect(massesOf(repeated([0, 45], [1, 50], [9, 5]), 3)).toEqual([45, 50, 5]);
  });

  it('makes no bin of a stray value beside a run of ties', () => {
    expect(massesOf(repeated([1, 500], [1.5, 1], [2, 499]), 10)).toHaveLength(2);
  });

  it('gives one bin for equal weights, or none', () => {
    expect(binEdgesOf([2, 2, 2], 3)).toEqual([]);
    expect(binEdgesOf([], 3)).toEqual([]);
  });

  it('gives finite edges, no empty bin and no more bins than asked for', () => {
    const weight = fc.oneof(fc.nat(3), fc.double({ min: 0, noNaN: true }), fc.constant(Infinity));
    fc.assert(
      fc.property(
        fc.array(weight, { minLength: 1, maxLength: 60 }),
        fc.integer({ min: 1, max: 12 }),
        (weights, binCount) => {
          const masses = massesOf(weights, binCount);
          expect(masses.length).toBeLessThanOrEqual(binCount);
          expect(masses).not.toContain(0);
          expect(binEdgesOf(weights, binCount).every(Number.isFinite)).toBe(true);
        },
      ),
    );
  });

  it('refuses NaN, and a count of 0', () => {
    expect(() => binEdgesOf([1, Number.NaN], 2)).toThrow(coded('NOT_A_NUMBER', 'row 1'));
    expect(() => binEdgesOf([1], 0)).toThrow(coded('INVALID_OPTION', 'binCount'));
  });
});

it('the default is a bin for each 400 rows, from 3 to 10', () => {
  expect([0, 500, 2000, 50_000].map(defaultBinCount)).toEqual([3, 3, 5, 10]);
});
