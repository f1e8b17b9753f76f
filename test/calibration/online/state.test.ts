import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createCalibrator, createMvp, restoreOnline } from '../../../calibration/index.js';
import { OVERLAPPING } from '../../../experiments/mvp/stream-cases.js';
import { noisyRows, play } from '../../../experiments/mvp/stream-trials.js';
import { coded } from '../../support/coded.js';

const groups = Object.keys(OVERLAPPING);
const throughJson = (value) => JSON.parse(JSON.stringify(value));
const fixtures = JSON.parse(readFileSync(new URL('../../fixtures/online/format-1.json', import.meta.url), 'utf8'));

/** Stands in for a calibrator, as a server's does: it is restored before each call and saved after. */
function restoredForEachCall(calibrator) {
  let state = JSON.stringify(calibrator.save());
  const call =
    (name) =>
    (...values) => {
      const restored = restoreOnline(JSON.parse(state));
      const result = restored[name](...values);
      state = JSON.stringify(restored.save());
      return result;
    };
  return { predict: call('predict'), observe: call('observe'), save: call('save') };
}

test.each([
  { method: 'mvp', warmUp: 40 },
  { method: 'mvp', warmUp: 40, horizon: 300, buckets: 9 },
  { method: 'mvp', range: [-1, 500] },
  { method: 'gcaci', warmUp: 40 },
  { method: 'gcaci', range: [0, 500], stepSize: 0.1 },
  { method: 'aci', window: 30 },
])('%o resumes exactly from any call, through a warm-up, late labels and a jump', (options) => {
  const rows = noisyRows(1, { count: 250, trend: (time) => (time < 0.5 ? 1 : 100) });
  [rows[3].score, rows[4].score, rows[5].score] = [Infinity, -Infinity, -0];
  const create = () => createCalibrator({ epsilon: 0.1, groups, seed: 3, ...options });
  const [unbroken, resumed] = [create(), restoredForEachCall(create())];
  expect(play(resumed, rows, 7)).toEqual(play(unbroken, rows, 7));
  expect(resumed.save()).toEqual(unbroken.save());
  expect(unbroken.report().relearnings > 0).toBe('warmUp' in options);
});

test.each(['mvp', 'gcaci', 'aci'])('a saved state of %s shares nothing with a calibrator', (method) => {
  const rows = noisyRows(1, { count: 300 });
  const calibrator = createCalibrator({ method, epsilon: 0.1, groups });
  play(calibrator, rows);
  const state = calibrator.save();
  const copy = throughJson(state);
  play(calibrator, rows);
  play(restoreOnline(state), rows);
  expect(state).toEqual(copy);
});

test('the state stays under 10 kB however many rounds pass', () => {
  const mvp = createMvp({ epsilon: 0.1, groups });
  play(mvp, noisyRows(1));
  expect(JSON.stringify(mvp.save()).length).toBeLessThan(10_000);
});

test.each(Object.keys(fixtures))('a state of %s in format 1 continues as it did when it was saved', (method) => {
  const { state, ticket, rows, thresholds } = fixtures[method];
  const calibrator = restoreOnline(state);
  expect(calibrator.learn(ticket, -1)).toEqual({ covered: true });
  expect(calibrator.observe(String(state.pending.items[0][0]), 1e9)).toEqual({ covered: false });
  const issued = play(calibrator, rows).map(({ threshold }) => threshold);
  expect(issued).toEqual(thresholds.map((threshold) => expect.closeTo(threshold, 9)));
});

test('a newer format is refused', () => {
  expect(() => restoreOnline({ format: 4 })).toThrow(coded('NEWER_FORMAT', 'Upgrade'));
});

test.each([
  ['epsilon', (state) => Object.assign(state, { epsilon: 2 })],
  ['random', (state) => state.random.fill(0)],
  ['groups', (state) => state.groups.fill('night')],
  ['tally', (state) => state.tally.covered.fill(1e9)],
  ['pending', (state) => Object.assign(state.pending, { nextId: 0 })],
  ['ticket', (state) => Object.assign(state.pending.items[0][1], { bucket: 99 })],
  ['engine.cells', (state) => state.engine.cells.counts.pop()],
  ['engine.totals', (state) => state.engine.totals.misses.fill(1e9)],
  ['engine.mapping.map', (state) => state.engine.mapping.map.edges.reverse()],
  ['engine.mapping.recent', (state) => state.engine.mapping.recent.groups[0].push(99)],
])('damage to %s is refused by name', (part, damage) => {
  const state = throughJson(fixtures.mvp.state);
  damage(state);
  expect(() => restoreOnline(state)).toThrow(coded('DAMAGED_STATE', part));
});

test('a state is refused if any one value in it is lost', () => {
  const places = (holder, key) => [
    [holder, key],
    ...(typeof holder[key] === 'object' ? Object.keys(holder[key]).flatMap((inner) => places(holder[key], inner)) : []),
  ];
  const method = fc.constantFrom(...Object.keys(fixtures));
  fc.assert(
    fc.property(method, fc.nat(), fc.constantFrom(null, undefined, Number.NaN), (method, choice, lost) => {
      const root = { state: throughJson(fixtures[method].state) };
      const all = places(root, 'state');
      const [holder, key] = all[choice % all.length];
      holder[key] = lost;
      expect(() => restoreOnline(root.state)).toThrow(coded('DAMAGED_STATE'));
    }),
    { numRuns: 300 },
  );
});
