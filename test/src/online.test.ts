import { createOnline, resumeOnline, wrapClassifier, wrapRegressor } from 'tfjs-conformal';
import { selectBackend } from 'tfjs-conformal/node';
import { beforeAll, expect, it } from 'vitest';
import { coded } from '../support/coded.js';
import { withoutLeaks } from '../support/leaks.js';
import { animals, LABELS, line, logitsOf } from '../support/problems.js';

beforeAll(() => selectBackend('wasm'));

const regressor = wrapRegressor((xs) => xs.mul(3));
const settings = { epsilon: 0.1, groups: ['noisy', 'quiet'], seed: 2 };

/** Predicts ten rows at a time, then hands in their labels, last first. */
async function play(online, { xs, ys, groups }) {
  const all = [];
  for (let start = 0; start < xs.length; start += 10) {
    const issued = await online.predict(xs.slice(start, start + 10), { groups: groups?.slice(start, start + 10) });
    for (const [place, { id }] of [...issued.entries()].reverse()) {
      all[start + place] = { ...issued[place], ...online.observe(id, ys[start + place]) };
    }
  }
  return all;
}

it('covers a noisy and a quiet group alike, by the intervals that it returned', async () => {
  const data = line(8000, 1);
  const online = createOnline(regressor, settings);
  const issued = await withoutLeaks(() => play(online, data));
  expect(
    issued.every(
      ({ lower, upper, empty, covered }, row) => covered === (!empty && lower <= data.ys[row] && data.ys[row] <= upper),
    ),
  ).toBe(true);
  expect([issued[0].warmingUp, issued.at(-1).warmingUp]).toEqual([true, false]);
  for (const { coverage } of online.report().groups) expect(Math.abs(coverage - 0.9)).toBeLessThan(0.025);
});

it('gives label sets for a classifier', async () => {
  const online = createOnline(wrapClassifier(logitsOf, { labels: LABELS, output: 'logits' }));
  const issued = await play(online, animals(3000, 0.5, 2));
  expect(Math.abs(issued.filter(({ covered }) => covered).length / 3000 - 0.9)).toBeLessThan(0.025);
  expect(() => createOnline(wrapClassifier(logitsOf))).toThrow(coded('INVALID_OPTION', '"labels" and "output"'));
});

it('resumes exactly through JSON, with its waiting predictions', async () => {
  const online = createOnline(regressor, settings);
  await play(online, line(400, 3));
  const [waiting] = await online.predict([[1]], { groups: [['noisy']] });
  const resumed = resumeOnline(regressor, JSON.parse(JSON.stringify(online.save())));
  expect(resumed.observe(waiting.id, 40)).toEqual(online.observe(waiting.id, 40));
  expect(await play(resumed, line(200, 4))).toEqual(await play(online, line(200, 4)));
  expect(() => resumeOnline(regressor, { ...online.save(), format: 3 })).toThrow(coded('NEWER_FORMAT'));
  expect(() => resumeOnline(regressor, { format: 1 })).toThrow(coded('DAMAGED_STATE'));
  expect(() => resumeOnline(wrapClassifier(logitsOf), online.save())).toThrow(coded('MODEL_MISMATCH'));
});

it('loses nothing to a refused call', async () => {
  const online = createOnline(regressor, settings);
  const [{ id }] = await online.predict([[1]]);
  const before = online.save();
  await expect(online.predict([[1], [2]], { groups: [['noisy'], ['loud']] })).rejects.toThrow(
    coded('UNKNOWN_GROUP', 'row 1'),
  );
  await expect(online.predict([[1], [2]], { groups: [['noisy']] })).rejects.toThrow(coded('LENGTH_MISMATCH'));
  expect(() => online.observe(id, Number.NaN)).toThrow(coded('NOT_A_NUMBER'));
  expect(online.save()).toEqual(before);
  expect(online.observe(id, 3)).toEqual({ covered: true });
  expect(() => online.observe(id, 3)).toThrow(coded('UNKNOWN_ID'));
});

it('keeps a bounded number of predictions waiting, and counts those that it drops', async () => {
  const online = createOnline(regressor, { maxPending: 3 });
  const [oldest] = await online.predict(line(5, 5).xs);
  expect(online.report()).toMatchObject({ pending: 3, dropped: 2 });
  expect(() => online.observe(oldest.id, 0)).toThrow(coded('UNKNOWN_ID', 'maxPending'));
});
