import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { beforeAll, describe, expect, it } from 'vitest';
import { fittingRows } from '../../calibration/corrections/split.js';
import { ps } from '../../calibration/index.js';
import { createRandom } from '../../calibration/random.js';
import { createTask } from '../../calibration/task.js';
import { packBundle } from '../../src/bundle/pack.js';
import { holdRows } from '../../src/calibrate/held-rows.js';
import { runCalibration } from '../../src/calibrate/run.js';
import { batchesFromOutputs } from '../../src/data/output-batches.js';
import {
  calibrate,
  calibrateOutputs,
  evaluate,
  evaluateOutputs,
  resumeOnline,
  wrapClassifier,
  wrapRegressor,
} from '../../src/index.js';
import { loadBundle, saveBundle, selectBackend } from '../../src/node.js';
import { parsePlan } from '../../src/options/plan.js';
import { coded } from '../support/coded.js';
import { animals, animalsModel, LABELS } from '../support/problems.js';
import { scratchFolder } from '../support/scratch.js';

beforeAll(() => selectBackend('wasm'));

/** In the new place, the model takes each animal for the next. */
function confused(count, seed) {
  const { xs, ys } = animals(count, 0.2, seed);
  return { xs, ys: ys.map((y) => (y + 1) % 4), outputs: xs.map((row) => row.slice(0, 4)) };
}
const [source, test] = [confused(200, 1), confused(1000, 2)];
const quiet = { onWarning() {} };
const fromOutputs = (options) =>
  calibrateOutputs({ task: 'classification', source, adapt: true, ...quiet, ...options });
const softmax = (logits) => logits.map((logit) => 1 / logits.reduce((sum, other) => sum + Math.exp(other - logit), 0));
const matrixOf = (rows) => ({ values: Float32Array.from(rows.flat()), rows: rows.length, columns: rows[0].length });

async function expectGood(predictor, data, largest) {
  const { covered, observed, meanSize } = await evaluateOutputs(predictor, data);
  expect(covered / observed).toBeGreaterThan(0.87);
  expect(meanSize).toBeLessThan(largest);
}

describe('adapting a classifier', () => {
  it('gives small sets where plain PS gives nearly every label', async () => {
    expect((await evaluateOutputs(await fromOutputs({ adapt: false }), test)).meanSize).toBeGreaterThan(3);
    const predictor = await fromOutputs({});
    expect(predictor.certificate.counts).toMatchObject({ source: 103, correction: 97 });
    await expectGood(predictor, test, 1.4);
  });

  it('sets the threshold on the rows that the correction never saw, and on no others', async () => {
    const fitted = new Set(fittingRows(200, { epsilon: 0.1, delta: 0.05, seed: 3 }));
    const predictor = await fromOutputs({ seed: 3 });
    const rows = await predictor.readOutputs(source.outputs);
    const scores = rows.flatMap(({ outputs }, row) =>
      fitted.has(row) ? [] : predictor.task.score(outputs, source.ys[row]),
    );
    expect(predictor.certificate.threshold).toBe(ps({ scores, epsilon: 0.1, delta: 0.05 }).threshold);
    const ys = source.ys.map((y, row) => (fitted.has(row) ? y : 0));
    expect((await fromOutputs({ seed: 3, source: { ...source, ys } })).corrections).toEqual(predictor.corrections);
  });

  it('keeps its promise on rows sorted by class, with features that it can learn by heart', async () => {
    const random = createRandom(4);
    const withNoise = ({ outputs, ys }) => ({
      outputs,
      ys,
      features: matrixOf(outputs.map((row) => [...row, ...Array.from({ length: 30 }, random.normal)])),
    });
    const fresh = withNoise(confused(600, 5));
    let over = 0;
    for (let seed = 0; seed < 30; seed++) {
      const { outputs, ys } = confused(100, 100 + seed);
      const order = [...ys.keys()].sort((left, right) => ys[left] - ys[right]);
      const sorted = withNoise({ outputs: order.map((row) => outputs[row]), ys: order.map((row) => ys[row]) });
      const sets = await (await fromOutputs({ source: sorted, seed })).predictOutputs(fresh.outputs, fresh);
      if (sets.filter(({ labels }, row) => !labels.includes(String(fresh.ys[row]))).length > 60) over++;
    }
    // More than 5 of 30 has a chance of 0.3% at δ = 0.05.
    expect(over).toBeLessThanOrEqual(5);
  });

  it.each([
    ['probabilities', softmax, {}],
    [
      'probabilities rounded to two places, many of them 0',
      (row) => softmax(row).map((p) => Math.round(100 * p) / 100),
      {},
    ],
    ['logits with a masked class', (row) => [...row, -Infinity], {}],
    ['logits with a background class', (row) => [9, ...row], { backgroundClass: 0 }],
    ['probabilities with a background class', (row) => softmax([...row, 1]), { backgroundClass: 4 }],
    ['logits, scored by aps', (row) => row, { score: 'aps' }],
  ])('works on %s', async (_, convert, options) => {
    const converted = ({ outputs, ys }) => ({ outputs: outputs.map(convert), ys });
    await expectGood(await fromOutputs({ source: converted(source), ...options }), converted(test), 1.8);
  });

  it.each([
    ['logit', (logit) => logit],
    ['probability', (logit) => 1 / (1 + Math.exp(-logit))],
  ])('works on a single %s', async (_, convert) => {
    const binary = ({ outputs, ys }) => {
      const rows = [...ys.keys()].filter((row) => ys[row] === 1 || ys[row] === 2);
      return {
        outputs: rows.map((row) => [convert(outputs[row][0] - outputs[row][1])]),
        ys: rows.map((row) => ys[row] - 1),
      };
    };
    await expectGood(await fromOutputs({ source: binary(confused(400, 6)) }), binary(test), 1.2);
  });

  it('reads features in any units', async () => {
    const inUnits = ({ outputs, ys }) => ({
      outputs: outputs.map(() => [0, 0, 0, 0]),
      features: matrixOf(outputs.map(([a, b, c, d]) => [a * 1e6, b * 1e-6, c + 1e4, d, 7])),
      ys,
    });
    await expectGood(await fromOutputs({ source: inUnits(source) }), inUnits(test), 1.4);
  });

  it('keeps the bundle small with 1,000 classes and 2,048 features', async () => {
    const random = createRandom(7);
    const rows = (width) => Array.from({ length: 100 }, () => Array.from({ length: width }, random.uniform));
    const wide = { outputs: rows(1000), features: matrixOf(rows(2048)), ys: rows(1).map(() => random.integer(1000)) };
    const files = await packBundle(await fromOutputs({ source: wide }));
    expect(files.get('bundle.json').length).toBeLessThan(1.7e6);
  });

  it('warns, and calibrates on every row, where none can be spared', async () => {
    const warnings = [];
    const predictor = await fromOutputs({ source: animalsOutputs(35), onWarning: (warning) => warnings.push(warning) });
    expect(warnings).toEqual([coded('NOT_CORRECTED', 'all 35')]);
    expect(predictor.corrections).toEqual([]);
    expect(predictor.certificate).toMatchObject({ trivial: false, counts: { source: 35 } });
  });

  it('refuses an unknown kind of adapting, and features that are not numbers', async () => {
    await expect(fromOutputs({ adapt: 'yes' })).rejects.toEqual(coded('INVALID_OPTION', 'adapt'));
    const features = matrixOf(source.outputs.map((_, row) => [row === 150 ? Number.NaN : row]));
    await expect(fromOutputs({ source: { ...source, features } })).rejects.toEqual(coded('NOT_A_NUMBER', 'row 150'));
  });
});

function animalsOutputs(count) {
  const { xs, ys } = animals(count, 0, 1);
  return { outputs: xs.map((row) => row.slice(0, 4)), ys };
}

describe('adapting a regressor', () => {
  /** The model says x, and the truth is now 1e6 + 3x + 4z, with noise of standard deviation 1. */
  function drifted(count, seed, outputsOf = (x) => [x]) {
    const random = createRandom(seed, 'drifted');
    const xs = Array.from({ length: count }, () => [10 * random.normal(), random.normal()].map(Math.fround));
    const ys = xs.map(([x, z]) => 1e6 + 3 * x + 4 * z + random.normal());
    return { xs, ys, outputs: xs.map(([x]) => outputsOf(x)) };
  }
  const adapted = (source, options) => calibrateOutputs({ task: 'regression', source, adapt: true, ...options });

  it("comes near the noise's own width of 3.3 on a model's features", async () => {
    const model = wrapRegressor((xs) => xs.slice([0, 0], [-1, 1]));
    const predictor = await calibrate(model, { source: drifted(200, 1), adapt: true });
    const { covered, meanSize } = await evaluate(predictor, drifted(1000, 2));
    expect(covered).toBeGreaterThan(870);
    expect(meanSize).toBeLessThan(4.8);
  });

  // From outputs alone, z stays in the noise: 13.6 wide.
  it.each([
    [['prediction'], (x) => [x]],
    [['prediction', 'scale'], (x) => [x, 2]],
    [['lower', 'upper'], (x) => [x - 1, x + 1]],
  ])('mends the offset and the slope of %s', async (columns, outputsOf) => {
    await expectGood(await adapted(drifted(200, 1, outputsOf), { columns }), drifted(1000, 2, outputsOf), 20);
  });

  it('is not thrown by a mistyped label', async () => {
    const rows = drifted(200, 1);
    rows.ys[fittingRows(200, { epsilon: 0.1, delta: 0.05 })[0]] *= 10;
    await expectGood(await adapted(rows, {}), drifted(1000, 2), 20);
  });
});

describe('an adapted predictor', () => {
  const model = () => wrapClassifier(animalsModel(), { labels: LABELS });
  const inputs = test.xs.slice(0, 50);

  it.each(['ps', 'mvp'])('predicts the same from its bundle, by %s', async (method) => {
    const predictor = await calibrate(model(), { source, adapt: true, method, ...quiet });
    const folder = join(scratchFolder(), 'bundle');
    await saveBundle(predictor, folder);
    const loaded = await loadBundle(folder);
    const tensors = tf.memory().numTensors;
    expect(await loaded.predict(inputs)).toEqual(await predictor.predict(inputs));
    expect((await evaluate(loaded, test)).meanSize).toBeLessThan(1.5);
    expect(tf.memory().numTensors).toBe(tensors);
    expect(JSON.parse(readFileSync(join(folder, 'bundle.json'), 'utf8')).version).toBeGreaterThan(1);
  });

  it('keeps its correction in a saved online state', async () => {
    const predictor = await calibrate(model(), { source, adapt: true, method: 'mvp', ...quiet });
    const resumed = resumeOnline(model(), JSON.parse(JSON.stringify(predictor.save())));
    expect(await resumed.predict(inputs)).toEqual(await predictor.predict(inputs));
  });

  it('refuses outputs without the features that it reads, unless it was adapted on outputs', async () => {
    const outputs = test.outputs.slice(0, 50);
    const predictor = await calibrate(model(), { source, adapt: true, ...quiet });
    await expect(predictor.predictOutputs(outputs)).rejects.toEqual(coded('NO_FEATURES', '--adapt outputs'));
    await expect(evaluateOutputs(predictor, test)).rejects.toEqual(coded('NO_FEATURES'));
    expect(await predictor.predictOutputs(outputs, { features: matrixOf(inputs) })).toEqual(
      await predictor.predict(inputs),
    );
    const portable = await calibrate(model(), { source, adapt: 'outputs', ...quiet });
    expect(await portable.predictOutputs(outputs)).toEqual(await portable.predict(inputs));
  });

  it('can be adapted again from its corrected outputs', async () => {
    const first = await fromOutputs({});
    const moveOn = ({ outputs, ys }) => ({ outputs, ys: ys.map((y) => (y + 1) % 4) });
    const later = moveOn(confused(200, 8));
    const outputs = (await first.readOutputs(later.outputs)).map((row) => row.outputs);
    const read = batchesFromOutputs('classification', { ...later, outputs });
    const data = { kind: 'classification', description: first.task.spec, source: read, corrections: first.corrections };
    await expectGood(await runCalibration(data, parsePlan({ adapt: true })), moveOn(test), 1.5);
  });

  it('knows a group that only the fitting rows have', async () => {
    const [rare] = fittingRows(200, { epsilon: 0.1, delta: 0.05 });
    const groups = source.ys.map((_, row) => (row === rare ? 'rare' : 'usual'));
    expect((await fromOutputs({ source: { ...source, groups } })).groups).toEqual(['rare', 'usual']);
  });
});

it('holds an even sample of a source that is too large for its memory', async () => {
  const ys = Array.from({ length: 4000 }, (_, row) => Math.floor(row / 1000));
  const read = batchesFromOutputs('classification', { outputs: ys.map(() => [0, 1, 2, 3]), ys });
  const task = createTask({ kind: 'classification', labels: LABELS, output: 'logits', score: { name: 'lac' } });
  const counts = [0, 0, 0, 0];
  for (let seed = 0; seed < 8; seed++) {
    const { rows, unused } = await holdRows(read, task, { features: false, seed, mostBytes: 250_000 });
    expect([rows.length, unused]).toEqual([396, 3604]);
    for (const { y } of rows) counts[y]++;
  }
  // Four standard errors.
  for (const count of counts) expect(Math.abs(count / (8 * 396) - 0.25)).toBeLessThan(0.03);
});
