import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import {
  calibrate,
  evaluateOutputs,
  fitLeastSquares,
  modelInfoOf,
  trainClassifier,
  wrapClassifier,
  wrapRegressor,
} from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';
import {
  calibrateFiles,
  csvText,
  openImages,
  saveModel,
  selectBackend,
  trainClassifierOnFiles,
} from 'tfjs-conformal/node';
import { beforeAll, describe, expect, it } from 'vitest';
import { countEach } from '../../../calibration/arrays.js';
import { holdRows } from '../../../src/calibrate/held-rows.js';
import { weigh } from '../../../src/calibrate/weigh.js';
import { batchesFromOutputs } from '../../../src/data/output-batches.js';
import { parsePlan } from '../../../src/options/plan.js';
import { splitRows } from '../../../training/loop/examples.js';
import { coded } from '../../support/coded.js';
import { writeFrames } from '../../support/frames.js';
import { rawInput, tinyModel } from '../../support/pictures.js';
import { audited, patientRows, sourceOf } from '../../support/row-problems.js';
import { scratchFolder } from '../../support/scratch.js';

beforeAll(() => selectBackend('wasm'));
const visits = patientRows(80, createRandom(1, 'units'));
const regressor = (source, options) => audited({ task: 'regression', source, ...options });

it('each row of a unit is equally likely to certify, in whatever order they come and however little is held', async () => {
  const data = { outputs: [[0], [1], [2], [3], [4], [5]], units: ['a', 'b', 'a', 'c', 'a', 'c'] };
  async function shares(mostBytes) {
    const chosen = [];
    for (let seed = 0; seed < 3000; seed++) {
      const { rows } = await holdRows(batchesFromOutputs('regression', data), undefined, {
        seed,
        byUnit: true,
        mostBytes,
      });
      chosen.push(...rows.map(({ outputs }) => outputs[0]));
    }
    return data.outputs.map(([row]) => countEach(chosen).get(row) / chosen.length);
  }
  const expected = [1 / 9, 1 / 3, 1 / 9, 1 / 6, 1 / 9, 1 / 6].map((share) => expect.closeTo(share, 1.3));
  expect([await shares(), await shares(1000)]).toEqual([expected, expected]);
});

it('a split keeps each unit whole, whatever the order of the rows', () => {
  const units = visits.map(({ unit }) => unit);
  const unitsIn = (order, part) =>
    new Set(
      splitRows(
        order.map(() => 0),
        0.25,
        1,
        'test',
        order,
      )[part].map((row) => order[row]),
    );
  const [kept, aside] = [unitsIn(units, 'kept'), unitsIn(units, 'aside')];
  expect([kept.size, aside.size, [...aside].some((unit) => kept.has(unit))]).toEqual([60, 20, false]);
  expect(unitsIn(units.toReversed(), 'aside')).toEqual(aside);
});

it('a unit that is in both the source and the target trains the discriminator on both sides, or on neither', async () => {
  const units = Array.from({ length: 200 }, (_, row) => `u${row}`);
  const values = Float32Array.from(units, (_, row) => row);
  const side = { size: 200, units, weights: [], features: [{ values, rows: 200, columns: 1 }] };
  const { sourceWeights, targetWeights, trained } = await weigh(side, side, parsePlan({ onWarning() {} }, true));
  trained.dispose();
  expect(targetWeights).toEqual(sourceWeights);
});

it('units may be numbers, and come with the rows of a dataset', async () => {
  const model = wrapRegressor((xs) => xs.mul(1));
  const rows = visits.map(({ outputs, y, unit }) => ({ xs: outputs, ys: y, units: Number(unit.slice(1)) }));
  for (const source of [rows, tf.data.array(rows), tf.data.array(rows).batch(50)])
    expect((await calibrate(model, { source })).certificate.counts).toMatchObject({
      source: 80,
      rowsOfUnits: rows.length,
    });
});

it.each([
  [{ units: ['a'] }, 'LENGTH_MISMATCH'],
  [{ units: 'patient' }, 'INVALID_OPTION'],
  [{ units: visits.map(({ unit }, row) => (row === 7 ? undefined : unit)) }, 'MISSING_VALUE'],
])('bad units %# are refused', async (more, code) => {
  await expect(regressor({ ...sourceOf(visits), ...more })).rejects.toEqual(coded(code));
});

it("the library's trainers remember their units, and calibrate leaves out later rows of those", async () => {
  const dataOf = (rows, ys) => ({
    xs: rows.map(({ features }) => features),
    ys: rows.map(ys),
    units: rows.map(({ unit }) => unit),
  });
  const first = visits.filter(({ unit }, row) => unit !== visits[row - 1]?.unit).slice(0, 30);
  const classifier = tinyModel({ inputShape: [12], units: 2 });
  const isHigh = ({ y }) => Number(y > 0);
  await trainClassifier(classifier, { data: dataOf(first, isHigh), epochs: 1 });
  const line = await fitLeastSquares(dataOf(first, ({ y }) => y));
  const others = visits.filter((row) => !first.includes(row));
  const fresh = new Set(others.map(({ unit }) => unit).filter((unit) => !first.some((row) => row.unit === unit))).size;
  for (const [model, ys] of [
    [wrapClassifier(classifier), isHigh],
    [wrapRegressor(line), ({ y }) => y],
  ]) {
    const { certificate } = await calibrate(model, { source: dataOf(others, ys), onWarning() {} });
    expect([model.info.trainedUnits.length, certificate.counts.source]).toEqual([30, fresh]);
  }
  const table = await fitLeastSquares({
    rows: first.map(({ unit, outputs: [x], y }) => ({ unit, x, y })),
    label: 'y',
    unit: 'unit',
  });
  expect(modelInfoOf(table)).toMatchObject({ unit: 'unit', input: { columns: [{ name: 'x' }] } });
});

it('evaluate counts each unit once, so copies of its rows neither narrow the interval nor move the coverage', async () => {
  const { predictor } = await regressor(sourceOf(visits));
  const once = patientRows(100, createRandom(2, 'units')).filter(({ unit }, row, all) => unit !== all[row - 1]?.unit);
  const plain = await evaluateOutputs(predictor, { ...sourceOf(once), units: undefined });
  const copied = await evaluateOutputs(predictor, sourceOf(once.flatMap((row, at) => Array(1 + (at % 5)).fill(row))));
  expect([copied.observed, copied.units, copied.interval]).toEqual([300, 100, plain.interval]);
  expect(copied.coverage).toBeCloseTo(plain.coverage, 12);
});

describe('images', () => {
  const [folder, input] = [join(scratchFolder(), 'shot_1_2'), rawInput(16, 16)];
  const training = { data: folder, holdout: 0.5, width: 4, epochs: 1, onWarning() {} };
  beforeAll(() => writeFrames(folder, 64, 4));
  async function calibrated(options, more) {
    const model = join(scratchFolder(), 'model');
    await saveModel((await trainClassifierOnFiles({ ...training, ...options })).model, model);
    return audited(
      { model, source: options.data ?? folder, trust: ['suspect-labels', 'class-mix'], ...more },
      calibrateFiles,
    );
  }

  it.each(['^\\d+', '(\\d+)_\\d', /\/(\d+)_/, '(\\w+)/(\\d+)_'])(
    'take their units from the pattern %s, below the folder that is named',
    async (unitPattern) => {
      const { units } = await openImages(folder, input, { unitPattern });
      expect([...countEach(units).values()]).toEqual(Array(64).fill(4));
    },
  );

  it.each([
    [{ unitPattern: '(' }, 'INVALID_OPTION', 'regular expression'],
    [{ unitPattern: 'video' }, 'INVALID_OPTION', 'finds nothing in'],
    [{ unit: 'patient' }, 'UNKNOWN_COLUMN', '--unit-pattern'],
    [{ table: { where: 'split=test' } }, 'UNKNOWN_COLUMN', 'not a manifest'],
  ])('refuse %o', async (options, code, words) => {
    await expect(openImages(folder, input, options)).rejects.toEqual(coded(code, words));
  });

  it('are doubted as frames, and split by a pattern that the model remembers', async () => {
    expect((await calibrated({})).reasons).toEqual(['related-rows']);
    const { reasons, certificate } = await calibrated({ unitPattern: '^\\d+' });
    expect([reasons, certificate.counts]).toEqual([[], expect.objectContaining({ source: 32, rowsOfUnits: 128 })]);
  });

  it('take them from a manifest, whose other columns are audited and serve --where', async () => {
    const { files, labels, units } = await openImages(folder, input, { unitPattern: '^\\d+' });
    const data = join(scratchFolder(), 'list.csv');
    const rows = files.map((file, row) => [file, labels[row], units[row], units[row] % 4 ? 'test' : 'train']);
    writeFileSync(data, csvText([['file', 'label', 'Video', 'split'], ...rows]));
    expect(
      (await calibrated({ data, unit: 'video', where: 'split=train', holdout: 0 })).certificate.counts.source,
    ).toBe(48);
    const model = join(scratchFolder(), 'model');
    await saveModel(tinyModel({ inputShape: [16, 16, 3], info: { input, labels: [...new Set(labels)] } }), model);
    const { said } = await audited({ model, source: data }, calibrateFiles);
    expect(said).toMatch(/--unit Video.*--where split=test/s);
  });
});
