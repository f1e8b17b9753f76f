import { createRandom } from 'tfjs-conformal/calibration';
import { expect, it } from 'vitest';
import { drawByShares } from '../../../calibration/class-shares.js';
import { OPTIONS } from '../../../src/options/calibration.js';
import { coded } from '../../support/coded.js';
import { audited, classRows, regressionRows, sourceOf } from '../../support/row-problems.js';

const source = sourceOf(classRows(600, createRandom(1, 'shares'), [0.5, 0.5]));
const calibrated = (options) =>
  audited({ task: 'classification', labels: ['cat', 'dog'], output: 'logits', source, ...options });

/** P(Binomial(draws, share) > count), term by term. */
function tail(count, draws, share) {
  let [term, sum] = [(1 - share) ** draws, 0];
  for (let hits = 0; hits <= count; hits++)
    [sum, term] = [sum + term, (term * (draws - hits) * share) / (hits + 1) / (1 - share)];
  return 1 - sum;
}

it('draws the most rows at which a class hardly ever runs out, each once, by the shares', () => {
  const labels = Array.from({ length: 200 }, (_, row) => row % 2);
  const draws = Array.from({ length: 400 }, (_, seed) => drawByShares(labels, [0.3, 0.7], 0.005, seed));
  const size = Math.max(...draws.map(({ length }) => length));
  const risk = (count) => tail(100, count, 0.3) + tail(100, count, 0.7);
  expect([risk(size) <= 0.005, risk(size + 1) <= 0.005]).toEqual([true, false]);
  expect(draws.every((rows) => new Set(rows).size === rows.length)).toBe(true);
  expect(draws.flat().filter((row) => labels[row]).length / draws.flat().length).toBeCloseTo(0.7, 2);
});

it.each([
  [{}, { epsilon: 0.1, delta: 0.05 }, /at least 95% .* at least 90% /],
  [{ method: 'split' }, { epsilon: 0.1 }, /at least 90% /],
  [
    { control: 'precision', positive: 'dog', delta: 0.1 },
    { epsilon: 0.1, delta: 0.1 },
    /at least 90% .* at least 90% /,
  ],
])('with %o the certificate states the levels that were asked for, and the mix', async (options, levels, words) => {
  const { certificate, predictor } = await calibrated({ ...options, classShares: { cat: 0.9, dog: 0.1 } });
  expect(certificate).toMatchObject({
    ...levels,
    claim: { status: 'proven' },
    guarantee: expect.stringMatching(words),
  });
  expect(predictor.plan.options).toMatchObject(levels);
  expect(certificate.assumptions.join()).toContain('cat 90%, dog 10%');
  expect(certificate.counts.source + certificate.counts.notDrawn).toBe(600);
});

it.each([
  [{ cat: 0.1, dogs: 0.9 }, 'UNKNOWN_LABEL', 'Did you mean "dog"'],
  [{ cat: 1 }, 'INVALID_OPTION', 'no share for "dog"'],
  [{ cat: 0.1, dog: 0.5 }, 'INVALID_OPTION', 'must be 1, but is 0.6'],
  [{ cat: 10, dog: 90 }, 'INVALID_OPTION', 'from 0 to 1'],
  [[0.1, 0.9], 'INVALID_OPTION', 'for each class'],
])('the shares %j are refused', async (classShares, code, words) => {
  await expect(calibrated({ classShares })).rejects.toEqual(coded(code, words));
});

it('are refused for a regressor, and of no use with a threshold for each class', async () => {
  const numbers = { task: 'regression', source: sourceOf(regressionRows(50, createRandom(1))), classShares: 'even' };
  await expect(audited(numbers)).rejects.toEqual(coded('INVALID_OPTION', 'one class each'));
  expect((await calibrated({ per: 'class', classShares: 'even' })).warnings).toEqual([
    coded('UNUSED_OPTION', 'any mix'),
  ]);
});

it.each([
  ['cat=0.1,dog=0.9', { cat: 0.1, dog: 0.9 }],
  ['tench, Tinca tinca=25%, a=b=.75', { 'tench, Tinca tinca': 0.25, 'a=b': 0.75 }],
  ['even', 'even'],
  ['cat=0.1,dog', undefined],
  ['0.1,0.9', undefined],
])('the flag reads %j', (word, shares) => expect(OPTIONS.classShares.parse(word)).toEqual(shares));

it('are refused beside weights, which are for the mix as it was', async () => {
  const weighted = { method: 'weighted', source: { ...source, weights: source.ys.map(() => 1) }, classShares: 'even' };
  await expect(calibrated(weighted)).rejects.toEqual(coded('INVALID_OPTION', 'Leave out one of the two'));
});
