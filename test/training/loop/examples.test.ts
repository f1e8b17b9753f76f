import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { rowsInMemory } from '../../../models/rows.js';
import { examplesOf, range, splitRows } from '../../../training/loop/examples.js';
import { scheduleFactor } from '../../../training/loop/schedules.js';
import { streamedExamples } from '../../../training/loop/streamed-examples.js';

const numbered = (size) => rowsInMemory(Float32Array.from(range(size)), []);

async function* countTo(size) {
  for (const row of range(size)) yield [Float32Array.of(row)];
}

async function take(batches, count = Infinity) {
  const rows = [];
  let taken = 0;
  for await (const [values] of batches) {
    rows.push(...values);
    if (++taken === count) break;
  }
  return rows;
}

const ascending = (rows) => rows.toSorted((a, b) => a - b);

describe.each([
  ['examples read by row', (size) => examplesOf({ xs: numbered(size) })],
  ['streamed examples', (size) => streamedExamples({ rows: () => countTo(size), size, shapes: [[]], window: 7 })],
])('%s', (_, make) => {
  const sizes = [fc.integer({ min: 1, max: 30 }), fc.integer({ min: 1, max: 9 })];

  it('give every row once in each pass, in full batches', () =>
    fc.assert(
      fc.asyncProperty(...sizes, async (size, batchSize) => {
        const rows = await take(make(size).shuffled(batchSize, 1, 0), 2 * size);
        expect(rows).toHaveLength(2 * size * batchSize);
        expect(ascending(rows.slice(0, size))).toEqual(range(size));
        expect(ascending(rows.slice(size, 2 * size))).toEqual(range(size));
      }),
      { numRuns: 30 },
    ));

  it('start at any batch as if they had run up to it', () =>
    fc.assert(
      fc.asyncProperty(...sizes, fc.nat(12), async (size, batchSize, first) => {
        const whole = await take(make(size).shuffled(batchSize, 1, 0), first + 5);
        expect(await take(make(size).shuffled(batchSize, 1, first), 5)).toEqual(whole.slice(first * batchSize));
      }),
      { numRuns: 30 },
    ));

  it('shuffle each pass anew', async () => {
    const rows = await take(make(20).shuffled(20, 1, 0), 2);
    expect(rows.slice(0, 20)).not.toEqual(range(20));
    expect(rows.slice(0, 20)).not.toEqual(rows.slice(20));
  });

  it('select within a selection', async () => {
    expect(await take(make(10).select([1, 4, 5, 9]).select([0, 2, 3]).inOrder(2))).toEqual([1, 5, 9]);
  });
});

it('refuses parts of unequal length', () => {
  expect(() => examplesOf({ xs: numbered(3), ys: numbered(4) })).toThrow('xs has 3 rows but ys has 4');
});

it('refuses a stream that cannot be read again', async () => {
  const once = countTo(5);
  const examples = streamedExamples({ rows: () => once, size: 5, shapes: [[]], window: 2 });
  await expect(take(examples.shuffled(2, 1, 0), 9)).rejects.toMatchObject({ code: 'LENGTH_MISMATCH' });
});

describe('splitRows', () => {
  it('puts each row on one side, and keeps a row of every stratum', () =>
    fc.assert(
      fc.property(fc.array(fc.nat(4)), fc.double({ min: 0, max: 0.99, noNaN: true }), (strata, fraction) => {
        const { kept, aside } = splitRows(strata, fraction, 1, 'test');
        expect(ascending([...kept, ...aside])).toEqual(range(strata.length));
        expect(new Set(kept.map((row) => strata[row]))).toEqual(new Set(strata));
      }),
    ));

  it('takes the same share of each stratum', () => {
    const strata = range(100).map((row) => (row < 80 ? 'common' : 'rare'));
    const { aside } = splitRows(strata, 0.25, 1, 'test');
    expect([aside.length, aside.filter((row) => row >= 80).length]).toEqual([25, 5]);
  });
});

describe('schedules', () => {
  it('halving halves the rate every 20 of 100 epochs', () => {
    const factors = [0, 19, 20, 39, 40, 99].map((epoch) => scheduleFactor('halving', epoch * 7, 700));
    expect(factors).toEqual([1, 1, 0.5, 0.5, 0.25, 0.0625]);
  });

  it('cosine warms up over a twentieth of the run, then falls towards 0', () => {
    const factors = [0, 9, 10, 105, 199].map((step) => scheduleFactor('cosine', step, 200));
    expect(factors).toEqual([0.1, 1, 1, expect.closeTo(0.5, 9), expect.closeTo(0, 3)]);
    expect(scheduleFactor('cosine', 0, 1)).toBe(1);
  });
});
