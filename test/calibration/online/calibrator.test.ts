import { describe, expect, test } from 'vitest';
import { createAci, createCalibrator, createMvp, splitConformal, ticketThreshold } from '../../../calibration/index.js';
import { shareOf } from '../../../experiments/harness/statistics.js';
import { OVERLAPPING } from '../../../experiments/mvp/stream-cases.js';
import { noisyRows, play } from '../../../experiments/mvp/stream-trials.js';
import { coded } from '../../support/coded.js';

const groups = Object.keys(OVERLAPPING);
const rows = noisyRows(1, { count: 600 });
const thresholdsOf = (rounds) => rounds.map(({ threshold }) => threshold);
const columnsOf = (rows) => ({ scores: rows.map(({ score }) => score), groups: rows.map((row) => row.groups) });

describe.each(['mvp', 'aci', 'gcaci'])('%s', (method) => {
  const create = (more = {}) => createCalibrator({ method, epsilon: 0.1, groups, seed: 1, ...more });

  test('judges a late label against the threshold that was issued, and reports the same counts', () => {
    const calibrator = create();
    const rounds = play(calibrator, rows, 50);
    expect(rounds.map(({ covered }) => covered)).toEqual(rounds.map(({ row, threshold }) => row.score <= threshold));
    const night = rounds.filter(({ row }) => row.groups.includes('night'));
    expect(calibrator.report().groups[1]).toMatchObject({
      name: 'night',
      issued: night.length,
      observed: night.length,
      coverage: shareOf(night, ({ covered }) => covered),
      infiniteShare: shareOf(night, ({ threshold }) => threshold === Infinity),
    });
    expect(calibrator.report().warmUp).toEqual({
      issued: rounds.filter((round) => round.warmingUp).length,
      infinite: 59,
    });
  });

  test('gives the same thresholds through tickets kept as JSON', () => {
    const calibrator = create();
    const thresholds = rows.map(({ score, groups }) => {
      const ticket = JSON.parse(JSON.stringify(calibrator.issue(groups)));
      calibrator.learn(ticket, score);
      return ticketThreshold(ticket);
    });
    expect(thresholds).toEqual(thresholdsOf(play(create(), rows)));
    expect(calibrator.report().pending).toBe(0);
  });

  test('minds neither the order of groups, nor repeats, nor "all"', () => {
    const untidy = rows.map((row) => ({ ...row, groups: [...row.groups.toReversed(), 'all', ...row.groups] }));
    expect(thresholdsOf(play(create(), untidy))).toEqual(thresholdsOf(play(create(), rows)));
  });

  test('is unchanged by a call that fails', () => {
    const calibrator = create();
    const [{ id: answered }] = play(calibrator, rows);
    const { id } = calibrator.predict();
    const ticket = calibrator.issue();
    const before = calibrator.save();
    const warmStart = (given) => () => calibrator.warmStart({ scores: [1, 2], shuffle: true, ...given });
    for (const [call, code, text] of [
      [() => calibrator.predict(['nihgt']), 'UNKNOWN_GROUP', 'Did you mean "night"'],
      [() => calibrator.issue('night'), 'INVALID_OPTION', 'array of names'],
      [() => calibrator.observe(id, Number.NaN), 'NOT_A_NUMBER', 'NaN'],
      [() => calibrator.observe(id, '1'), 'NOT_A_NUMBER', '"1"'],
      [() => calibrator.observe(answered, 1), 'UNKNOWN_ID', 'already'],
      [() => calibrator.observe('999999', 1), 'UNKNOWN_ID', 'No prediction'],
      [() => calibrator.observe(`0${id}`, 1), 'UNKNOWN_ID', 'No prediction'],
      [() => calibrator.learn(ticket, Number.NaN), 'NOT_A_NUMBER', 'NaN'],
      [() => calibrator.learn({ ...ticket, threshold: null }, 1), 'INVALID_TICKET', ''],
      [() => calibrator.learn({ ...ticket, bucket: 40 }, 1), 'INVALID_TICKET', ''],
      [() => calibrator.learn({ ...ticket, map: 9 }, 1), 'INVALID_TICKET', ''],
      [warmStart({ scores: [1, Number.NaN] }), 'NOT_A_NUMBER', 'row 1'],
      [warmStart({ groups: [[], ['day']] }), 'UNKNOWN_GROUP', 'row 1'],
      [warmStart({ groups: [[]] }), 'LENGTH_MISMATCH', 'groups'],
      [warmStart({ weights: [1, -1] }), 'INVALID_OPTION', 'row 1'],
      [warmStart({ weights: [0, 0] }), 'INVALID_OPTION', 'weights are 0'],
    ]) {
      expect(call).toThrow(coded(code, text));
    }
    expect(calibrator.save()).toEqual(before);
    expect(calibrator.observe(id, -Infinity)).toEqual({ covered: true });
  });

  test('is ready after a warm start, whose rows are not counted as coverage', () => {
    const calibrator = create();
    calibrator.warmStart(columnsOf(rows));
    expect(calibrator.report()).toMatchObject({ warmingUp: false, warmStartRows: 600 });
    expect(calibrator.report().groups[0]).toMatchObject({ observed: 0, coverage: null, infiniteShare: null });
    const rounds = play(calibrator, noisyRows(2, { count: 600 }));
    expect(rounds.every(({ threshold }) => Number.isFinite(threshold))).toBe(true);
    expect(Math.abs(shareOf(rounds, ({ covered }) => covered) - 0.9)).toBeLessThan(0.03);
  });

  test('resamples a warm start by its weights', () => {
    const scores = Array.from({ length: 2000 }, (_, row) => row / 2000);
    const calibrator = create();
    // All the mass is on the scores under 0.1.
    calibrator.warmStart({ scores, weights: scores.map((score) => (score < 0.1 ? 1e308 : 0)) });
    expect(Math.abs(calibrator.predict().threshold - 0.09)).toBeLessThan(0.015);
  });

  test('can shuffle a sorted warm start', () => {
    const calibrator = create();
    calibrator.warmStart({ scores: Array.from({ length: 2000 }, (_, row) => 1 - row / 2000), shuffle: true });
    expect(Math.abs(calibrator.predict().threshold - 0.9)).toBeLessThan(0.1);
  });
});

test('MVP issues split-conformal thresholds until 200 labels have arrived, warm-start rows included', () => {
  const mvp = createMvp({ epsilon: 0.1, groups });
  const { scores } = columnsOf(rows);
  mvp.warmStart({ scores: scores.slice(0, 5) });
  const rounds = play(mvp, rows.slice(5));
  expect(rounds.findIndex(({ warmingUp }) => !warmingUp)).toBe(195);
  for (const seen of [5, 8, 9, 100, 199]) {
    expect(rounds[seen - 5].threshold).toBe(splitConformal({ scores: scores.slice(0, seen), epsilon: 0.1 }).threshold);
  }
});

test('MVP goes on warming up until it has seen a finite score', () => {
  const mvp = createMvp({ epsilon: 0.1 });
  mvp.warmStart({ scores: new Array(300).fill(Infinity) });
  expect(mvp.predict()).toMatchObject({ threshold: Infinity, warmingUp: true });
  const rounds = play(
    mvp,
    rows.map(({ score }) => ({ score })),
  );
  expect(shareOf(rounds.slice(300), ({ threshold }) => threshold === Infinity)).toBe(0);
});

test('the seed decides the thresholds of MVP', () => {
  const [first, again, other] = [1, 1, 2].map((seed) => play(createMvp({ epsilon: 0.1, groups, seed }), rows));
  expect(again).toEqual(first);
  expect(other).not.toEqual(first);
});

test('a full pending store drops its oldest prediction, and says so', () => {
  const mvp = createMvp({ epsilon: 0.1, maxPending: 2 });
  const [first, second] = [mvp.predict(), mvp.predict()];
  mvp.observe(first.id, 1);
  const [third] = [mvp.predict(), mvp.predict()];
  expect(mvp.report()).toMatchObject({ pending: 2, dropped: 1 });
  expect(() => mvp.observe(second.id, 1)).toThrow(coded('UNKNOWN_ID', 'maxPending'));
  expect(mvp.observe(third.id, 1)).toEqual({ covered: true });
});

test('a group may be called __proto__', () => {
  const mvp = createMvp({ epsilon: 0.1, groups: ['__proto__'] });
  mvp.observe(mvp.predict(['__proto__']).id, 1);
  expect(mvp.report().groups[1]).toMatchObject({ name: '__proto__', observed: 1 });
  expect(() => mvp.predict(['constructor'])).toThrow(coded('UNKNOWN_GROUP'));
});

test('ACI moves its level by γ·(ε − missed), and reads the quantile from its window', () => {
  const aci = createAci({ epsilon: 0.25, stepSize: 0.5, window: 4 });
  const rounds = play(
    aci,
    [1, 2, 3, 0, 9, 9, 5, 5].map((score) => ({ score })),
  );
  // α after the warm-up: 0.25, 0.375, 0, 0.125, 0.25.
  expect(thresholdsOf(rounds)).toEqual([Infinity, Infinity, Infinity, 3, 2, Infinity, 9, 9]);
});

test("GCACI moves each of a row's groups by γ·(missed − ε)", () => {
  const gcaci = createCalibrator({ method: 'gcaci', epsilon: 0.25, groups, stepSize: 0.1, range: [0, 100] });
  gcaci.observe(gcaci.predict(['night']).id, 99);
  gcaci.observe(gcaci.predict(['mobile']).id, 1);
  const thresholds = [[], ['night'], ['mobile'], ['night', 'mobile']].map((names) => gcaci.predict(names).threshold);
  expect(thresholds).toEqual([55, 62.5, 52.5, 60].map((value) => expect.closeTo(value, 9)));
});

test.each([
  [{ epsilon: 1 }, 'epsilon'],
  [{ epsilon: Number.NaN }, 'epsilon'],
  [{ method: 'mpv' }, 'method'],
  [{ groups: 'night' }, 'groups'],
  [{ seed: 0.5 }, 'seed'],
  [{ maxPending: 0 }, 'maxPending'],
  [{ buckets: 3 }, 'buckets'],
  [{ horizon: 0 }, 'horizon'],
  [{ warmUp: 2 }, 'warmUp'],
  [{ range: [1, 1] }, 'range'],
  [{ range: [0, Infinity] }, 'range'],
  [{ range: [0, 1], warmUp: 100 }, 'no warm-up'],
  [{ stepSize: 0.1 }, 'not of mvp'],
  [{ method: 'aci', window: 0 }, 'window'],
  [{ method: 'gcaci', stepSize: -1 }, 'stepSize'],
])('the options %o are refused', (options, text) => {
  expect(() => createCalibrator({ method: 'mvp', epsilon: 0.1, ...options })).toThrow(coded('INVALID_OPTION', text));
});
