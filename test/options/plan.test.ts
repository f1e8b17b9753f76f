import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { calibrateOutputs, createOnline, resumeOnline, wrapRegressor } from 'tfjs-conformal';
import { csvText, loadBundle, replayTable } from 'tfjs-conformal/node';
import { recalibrate } from 'tfjs-conformal/server';
import { describe, expect, it } from 'vitest';
import { CLASS_SCORE_TABLE } from '../../calibration/scores/class-scores.js';
import { isForShift, isOnline, methodNames } from '../../src/methods.js';
import { optionTable } from '../../src/options/calibration.js';
import { animalOutputs, lineOutputs, saved, testApp } from '../server/support.js';
import { coded } from '../support/coded.js';
import { LABELS } from '../support/problems.js';
import { scratchFolder } from '../support/scratch.js';

const [animals, line] = [animalOutputs(400, 1), lineOutputs(400, 1)];
const weights = animals.groups.map(([group]) => (group === 'day' ? 0.8 : 1.2));
const sets = { task: 'classification', labels: LABELS, output: 'logits', source: animals };
const weighed = { ...sets, source: { ...animals, weights } };
const shifted = { ...weighed, target: { outputs: animals.outputs, weights } };
const intervals = { task: 'regression', source: line };
const stores = { ...intervals, source: { ...line, groups: line.groups.map(([group]) => [`store=${group}`]) } };
const logarithms = { ...intervals, source: { ...line, ys: line.ys.map(Math.exp) } };
const twice = (values) => values.map((value) => [value, value].flat());
const targets = { task: 'multi-target', source: { outputs: twice(line.outputs), ys: twice(line.ys) } };

const EVERYWHERE = { epsilon: 0.23, seed: 77 };
const STREAM = { maxGroups: 9, maxPending: 5000, inTimeOrder: true };
const CASES = [
  ['split', sets, { per: 'class', score: 'raps', lambda: 0.3, k: 2, nonEmpty: true }],
  ['split', intervals, { minLabel: -99, maxLabel: 98, oneSided: 'upper', adapt: 'outputs' }],
  ['ps', sets, { delta: 0.17, per: 'group', score: 'saps', rankWeight: 1, groups: ['night', 'day'] }],
  ['ps', sets, { control: 'recall', positive: 'fox' }],
  ['ps', sets, { probabilities: 'temperature', pValues: true, score: 'aps' }],
  ['ps', targets, { scales: [2, 3] }],
  ['ps', sets, { classShares: { cat: 0.4, dog: 0.2, fox: 0.2, owl: 0.2 }, trust: ['class-mix'], units: 'none' }],
  ['split', logarithms, { logLabel: true }],
  ['mvp', logarithms, { logLabel: true }],
  ['top-k', sets, { delta: 0.17, score: 'rank' }],
  ['largest-group', sets, { delta: 0.17, score: 'lac' }],
  ['ps-c', sets, { delta: 0.17, maxWeight: 1.5, smoothness: 0.002 }],
  ['ps-r', weighed, { delta: 0.17, maxWeight: 1.5, estimatedWeights: false }],
  ['ps-m', shifted, { delta: 0.17, bins: 2 }],
  ['ps-w', shifted, { delta: 0.17, smoothness: 0.002, binEdges: [1] }],
  ['ps-match', shifted, { delta: 0.17 }],
  ['weighted', weighed, { estimatedWeights: false }],
  ['mvp', stores, { ...STREAM, buckets: 12, horizon: 7000, warmUp: 55, adaptive: true, series: 'store' }],
  ['mvp', sets, { range: [0, 20], score: 'saps', rankWeight: 1 }],
  ['aci', sets, { ...STREAM, stepSize: 0.031, window: 77, score: 'raps', lambda: 0.3, k: 2, nonEmpty: true }],
  ['gcaci', intervals, { ...STREAM, stepSize: 0.031, warmUp: 55, adaptive: false, minLabel: -99, maxLabel: 98 }],
  ['gcaci', intervals, { range: [0, 30], oneSided: 'lower' }],
  ['aci', targets, { scales: [2, 3] }],
].map(([method, data, options]) => ({ method, data, options: { ...EVERYWHERE, ...options } }));

// Feedback has no shift left, and its own mix and units, so `recalibrate` has no use for these.
const OF_THE_OLD_ROWS = ['trust', ...Object.keys(optionTable('Under a shift')), 'classShares', 'units'];
const settingsOf = ({ mode, calibrator, task }) => {
  const { temperature, calibrationScores, ...spec } = task.spec;
  if (mode === 'batch') return spec;
  const { engine, scale, maxGroups, maxPending, epsilon } = calibrator.save();
  const { stepSize, window, buckets, horizon, mapping } = engine;
  const mapped = [mapping?.warmUp, mapping?.range, scale?.series, calibrator.adaptive];
  return [spec, maxGroups, maxPending, epsilon, stepSize, window, buckets, horizon, ...mapped];
};

function tableOf({ task, source: { outputs, ys, groups } }, rows) {
  const path = join(scratchFolder(), 'stream.csv');
  const header = { classification: [...LABELS, 'label'], regression: ['prediction', 'label'] }[task];
  const lines = outputs.slice(0, rows).map((row, at) => {
    const truth = task === 'classification' ? LABELS[ys[at]] : ys[at];
    return [...row, truth, groups?.[at][0].replace('store=', '')].flat();
  });
  writeFileSync(path, csvText([[...(header ?? ['a', 'b', 'y_a', 'y_b']), 'store'], ...lines]));
  return path;
}

it('the cases below leave out no method, score or option', () => {
  const given = new Set(CASES.flatMap(({ method, options }) => [method, options.score, ...Object.keys(options)]));
  const all = [...methodNames(), ...Object.keys(CLASS_SCORE_TABLE), ...Object.keys(optionTable())];
  // One is the plan's own field, one another name, and one a model.
  expect(all.filter((name) => !given.has(name))).toEqual(['method', 'alpha', 'discriminator']);
});

describe.each(CASES)('$method with $options', ({ method, data, options }) => {
  it('keeps them in its bundle, and through recalibrate', async () => {
    const unused = [];
    const onWarning = ({ code, message }) => code === 'UNUSED_OPTION' && unused.push(message);
    const made = await calibrateOutputs({ ...data, ...options, method, onWarning });
    const [bundle, store, out] = [
      await saved(made),
      ...['store.sqlite', 'out'].map((name) => join(scratchFolder(), name)),
    ];
    const loaded = await loadBundle(bundle);
    expect(loaded.plan).toMatchObject({ task: data.task, method, options });
    expect(loaded.plan).toEqual(made.plan);

    const { outputs, ys, groups, weights } = data.source;
    const server = await testApp(bundle, { store });
    await server.play({ outputs, ys, groups, weights: method === 'weighted' ? weights : undefined });
    await recalibrate({ bundle, store, out, last: 400, onWarning });
    const again = await loadBundle(out);
    const kept = Object.entries(options).filter(([name]) => !OF_THE_OLD_ROWS.includes(name));
    const unshifted = method === 'weighted' ? 'split' : 'ps';
    expect(again.plan).toMatchObject({
      method: isForShift(method) ? unshifted : method,
      options: Object.fromEntries(kept),
    });
    expect(settingsOf(again)).toEqual(settingsOf(loaded));
    expect(unused).toEqual([]);
  });

  if (!isOnline(method)) return;
  it('keeps them in a state, so that a resumed run goes on as one run would', async () => {
    const { inTimeOrder, ...kept } = options;
    const reading = {
      classification: { outputKind: 'logits' },
      'multi-target': { label: 'y_*', prediction: ['a', 'b'] },
    };
    const play = async (rows, more) => {
      const thresholds = [];
      const onRow = ({ threshold }) => thresholds.push(threshold);
      const common = { ...reading[data.task], onRow, onWarning() {} };
      return { ...(await replayTable(tableOf(data, rows), { ...common, ...more })), thresholds };
    };
    const state = join(scratchFolder(), 'state.json');
    const first = await play(250, { ...kept, method, state });
    const resumed = await play(400, { state });
    expect(resumed.settings).toMatchObject({ ...kept, method });
    expect([...first.thresholds, ...resumed.thresholds]).toEqual((await play(400, { ...kept, method })).thresholds);
    await expect(play(400, { state, epsilon: 0.2 })).rejects.toEqual(coded('STATE_MISMATCH', '--epsilon 0.23'));
  });
});

it("an online predictor's state keeps its plan, and one of format 1 gets a plan from what it holds", () => {
  const model = wrapRegressor((xs) => xs.mul(2));
  const options = { epsilon: 0.23, stepSize: 0.031, window: 77, minLabel: 0 };
  const state = JSON.parse(JSON.stringify(createOnline(model, { ...options, method: 'aci', seed: 77 }).save()));
  expect(resumeOnline(model, state).plan).toMatchObject({ method: 'aci', options: { ...options, seed: 77 } });
  for (const format of [1, 2]) {
    const stored = JSON.parse(readFileSync(`test/fixtures/online-predictor/format-${format}.json`, 'utf8'));
    expect(stored.format).toBe(format);
    expect(resumeOnline(model, stored).plan).toMatchObject({ task: 'regression', method: 'aci', options });
  }
});

it.each([
  ['format-1/per-class', { method: 'ps', options: { per: 'class' } }],
  ['format-1/weighted', { method: 'weighted' }],
  ['format-1/mvp', { task: 'regression', method: 'mvp', options: { buckets: 40, adaptive: false } }],
  ['format-2/adapt', { options: { adapt: 'outputs' } }],
  ['format-2/bounds', { options: { minLabel: -100, oneSided: 'upper' } }],
  ['format-2/precision', { options: { control: 'precision' } }],
  ['format-2/temperature', { options: { probabilities: 'temperature', pValues: true } }],
])('the bundle %s gets a plan from what it holds', async (name, plan) => {
  expect((await loadBundle(`test/fixtures/bundles/${name}`, { model: false })).plan).toMatchObject(plan);
});

it.each([2, 3])(
  'a state of format %i with --rank-weight 1 resumes with it, and learns no row again',
  async (format) => {
    const state = join(scratchFolder(), 'state.json');
    copyFileSync(`test/fixtures/online-command/saps-format-${format}.json`, state);
    expect(JSON.parse(readFileSync(state, 'utf8')).format).toBe(format);
    const { settings, evaluation } = await replayTable(tableOf(sets, 50), { state, onWarning() {} });
    expect([settings.score, settings.rankWeight, evaluation.observed]).toEqual(['saps', 1, 10]);
  },
);

it('the same rows give the id that they gave before bundles had plans, since a store knows its bundle by that', async () => {
  const outputs = Array.from({ length: 100 }, (_, row) => [row]);
  const source = { outputs, ys: outputs.map(([row]) => row + ((row * 37) % 11)) };
  const { bundleId } = await loadBundle(await saved(calibrateOutputs({ task: 'regression', source })));
  // As the release a2480ff wrote it.
  expect(bundleId).toBe('ce11850f97102f781b1259f035b194b4585e7a7184898897e8a6e72bbe73f75e');
});

it('an older state takes an option that it could not store, and keeps it from then on', async () => {
  const state = join(scratchFolder(), 'state.json');
  const columns = { label: 'y_*', prediction: ['a', 'b'], state, onWarning() {} };
  await replayTable(tableOf(targets, 100), { ...columns, scales: [2, 3] });
  // Format 2, as it stored such a run.
  const { plan, replay, ownScore, ...rest } = JSON.parse(readFileSync(state, 'utf8'));
  const settings = { method: 'mvp', epsilon: 0.1, seed: 0, delay: 0, group: [], score: 'absolute', adaptive: true };
  writeFileSync(state, JSON.stringify({ ...rest, format: 2, settings }));
  expect((await replayTable(tableOf(targets, 150), { ...columns, scales: [2, 3] })).evaluation.observed).toBe(50);
  expect((await replayTable(tableOf(targets, 160), columns)).evaluation.observed).toBe(10);
});

it('a state that was made with a score function goes on only with one', async () => {
  const options = { state: join(scratchFolder(), 'state.json'), onWarning() {} };
  const score = (outputs, y) => (y - outputs[0]) ** 2;
  await replayTable(tableOf(intervals, 100), { ...options, score });
  await expect(replayTable(tableOf(intervals, 150), options)).rejects.toEqual(
    coded('STATE_MISMATCH', 'a score function'),
  );
  expect((await replayTable(tableOf(intervals, 150), { ...options, score })).evaluation.observed).toBe(50);
});

it('an option may be null, or inherited', async () => {
  const options = Object.assign(Object.create({ delta: 0.3 }), { ...intervals, alpha: null });
  expect((await calibrateOutputs(options)).plan.options).toMatchObject({ epsilon: 0.1, delta: 0.3 });
});

it('a state remembers which columns its table was read by', async () => {
  const [state, path] = ['state.json', 'stream.csv'].map((name) => join(scratchFolder(), name));
  const run = async (rows, header, options) => {
    writeFileSync(
      path,
      csvText([header, ...line.outputs.slice(0, rows).map(([guess], at) => [guess, 0, line.ys[at]])]),
    );
    return (await replayTable(path, { state, onWarning() {}, ...options })).evaluation.observed;
  };
  await run(100, ['median', 'prediction', 'label'], { prediction: 'median', delay: 0 });
  expect(await run(150, ['median', 'prediction', 'label'])).toBe(50);
  expect(await run(170, ['prediction', 'other', 'label'])).toBe(20);
});
