import fc from 'fast-check';
import { expect, it } from 'vitest';
import { createTask } from '../../../calibration/task.js';

const columns = ['prediction', 'scale', 'lower', 'upper'];
const taskWith = (score, more = {}) => createTask({ kind: 'regression', columns, score, ...more });
const bounds = (lower, upper) => ({ lower: expect.closeTo(lower, 12), upper: expect.closeTo(upper, 12), empty: false });

it('scores and intervals follow their definitions', () => {
  const outputs = [10, 2, 8, 13];
  expect(['absolute', 'normalized', 'cqr'].map((score) => taskWith(score).score(outputs, 9))).toEqual([1, 0.5, -1]);
  expect(taskWith('absolute').predict(outputs, 3)).toMatchObject(bounds(7, 13));
  expect(taskWith('normalized').predict(outputs, 3)).toMatchObject(bounds(4, 16));
  expect(taskWith('cqr').predict(outputs, -1)).toMatchObject(bounds(9, 12));
});

it('crossed quantiles are sorted', () => {
  expect(taskWith('cqr').predict([0, 1, 13, 8], 1)).toMatchObject(bounds(7, 14));
});

it('a label that ties with the threshold lies inside the interval, whatever the rounding', () => {
  const decimal = fc.integer({ min: -5000, max: 5000 }).map((value) => value / 100);
  const scores = fc.constantFrom('absolute', 'normalized', 'cqr');
  fc.assert(
    fc.property(fc.array(decimal, { minLength: 4, maxLength: 4 }), decimal, scores, (row, y, score) => {
      const outputs = row.with(1, Math.abs(row[1]));
      const task = taskWith(score);
      const threshold = task.score(outputs, y);
      const { lower, upper, empty } = task.predict(outputs, threshold);
      expect(lower <= y && y <= upper && !empty).toBe(true);
      expect(task.covers(outputs, y, threshold - 1e-6 * (1 + Math.abs(threshold)))).toBe(false);
    }),
    { numRuns: 3000 },
  );
});

it('an infinite threshold gives the whole line, even at scale 0', () => {
  expect(taskWith('normalized').predict([1, 0, 0, 0], Infinity)).toMatchObject({ lower: -Infinity, upper: Infinity });
});

it('an interval can be empty, unless that is forbidden', () => {
  for (const threshold of [-3, -Infinity]) {
    expect(taskWith('cqr').predict([0, 1, 8, 12], threshold)).toMatchObject({ lower: 10, upper: 10, empty: true });
  }
  expect(taskWith('cqr').covers([0, 1, 8, 12], 10, -3)).toBe(false);
  expect(taskWith('cqr', { nonEmpty: true }).covers([0, 1, 8, 12], 10, -3)).toBe(true);
});

it('refuses a negative scale, a label that is no number, and a score without its outputs', () => {
  expect(() => taskWith('normalized').check([1, -1, 0, 0], 3)).toThrow(/scale of row 3/);
  for (const label of ['', '0x10', null, Number.NaN])
    expect(() => taskWith('absolute').parseLabel(label, 2)).toThrow(/row 2/);
  expect(() => taskWith('cqr', { columns: ['prediction'] })).toThrow(/needs the outputs lower and upper/);
});
