import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { modelInfoOf, wrapRegressor } from 'tfjs-conformal';
import {
  calibrateFiles,
  csvText,
  evaluateFiles,
  loadBundle,
  loadModel,
  predictFiles,
  saveBundle,
  saveModel,
  score,
  selectBackend,
  trainRegressorOnFile,
} from 'tfjs-conformal/node';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { coded } from '../../support/coded.js';
import { audited } from '../../support/row-problems.js';
import { scratchFolder } from '../../support/scratch.js';

const fixture = (name) => `test/fixtures/rows/${name}.csv`;
const cellsOf = (name) =>
  readFileSync(fixture(name), 'utf8')
    .trim()
    .split(/\r?\n/)
    .slice(1)
    .map((line) => line.split(','));
const fromFiles = (options) => audited(options, calibrateFiles);
const written = (text, name = 'rows.csv') => {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
};
beforeAll(() => selectBackend('wasm'));

describe.each([
  ['clusters', 'related-rows', '--unit patient_id', { unit: 'patient_id', method: 'ps' }, Infinity],
  ['copies', 'related-rows', 'remove the copies'],
  ['train-rows', 'training-split', '--where split=test', { where: 'split=test' }, 9.21],
  ['guess-as-label', 'suspect-labels', '--label ground_truth', { label: 'ground_truth' }, 1.599],
  ['log-scale', 'suspect-labels', '--log-label', { logLabel: true }, 0.2463],
])('%s.csv', (name, reason, cure, cured, threshold) => {
  const options = { outputs: fixture(name), method: 'split' };

  it(`is not proven, names "${cure}", and keeps its threshold`, async () => {
    const { certificate, said } = await fromFiles(options);
    expect(certificate.claim).toEqual({ status: 'assumed', reasons: [reason] });
    expect([said, certificate.advice.join()]).toEqual([expect.stringContaining(cure), expect.stringContaining(cure)]);
    const trusted = await fromFiles({ ...options, trust: [reason] });
    expect([trusted.reasons, trusted.certificate.threshold]).toEqual([[], certificate.threshold]);
  });

  if (!cured) return;
  it('is proven once cured', async () => {
    const { reasons, certificate } = await fromFiles({ ...options, ...cured });
    expect([reasons, certificate.threshold]).toEqual([
      [],
      threshold === Infinity ? Infinity : expect.closeTo(threshold, 3),
    ]);
  });
});

it("intervals of logarithms are in the label's own units, also from a bundle and after adapting", async () => {
  const rows = cellsOf('log-scale').map((cells) => cells.map(Number));
  const threshold = rows.map(([log, y]) => Math.abs(Math.log(y) - log)).sort((a, b) => a - b)[Math.ceil(301 * 0.9) - 1];
  const [options, folder] = [
    { outputs: fixture('log-scale'), method: 'split', logLabel: true },
    join(scratchFolder(), 'b'),
  ];
  await saveBundle(await calibrateFiles(options), folder);
  const [{ lower, prediction, upper }] = await (await loadBundle(folder)).predictOutputs([[11]]);
  expect([lower, prediction, upper]).toEqual(
    [-threshold, 0, threshold].map((step) => expect.closeTo(Math.exp(11 + step), 5)),
  );
  const { evaluation } = await evaluateFiles(await loadBundle(folder), fixture('log-scale'));
  expect(evaluation.covered).toBe(271);
  expect((await calibrateFiles({ ...options, adapt: true })).certificate.threshold).toBeLessThan(1.3 * threshold);
  const zero = written('prediction,label\n1,2\n1,0\n');
  await expect(calibrateFiles({ outputs: zero, logLabel: true })).rejects.toEqual(
    coded('LABEL_OUT_OF_BOUNDS', 'line 3'),
  );
});

describe('a regressor on visits', () => {
  async function trained(options) {
    const [model, onWarning] = [join(scratchFolder(), 'model'), vi.fn()];
    const result = await trainRegressorOnFile({
      data: fixture('visits'),
      label: 'y',
      holdout: 0.4,
      epochs: 30,
      onWarning,
      ...options,
    });
    await saveModel(result.model, model);
    return { model, source: written(csvText(result.heldOut)), onWarning, heldOut: result.heldOut };
  }

  it('is doubted as it is trained, which no flag of calibrate but an answer undoes', async () => {
    const { model, source, onWarning } = await trained({ ignore: ['patient'] });
    expect(onWarning).toHaveBeenCalledWith(coded('RELATED_ROWS', '--unit patient'));
    for (const options of [{ source }, { source, unit: 'patient' }, { source: fixture('new-patients') }])
      expect((await fromFiles({ model, ...options })).reasons).toEqual(['related-rows']);
    expect((await fromFiles({ model, source: fixture('new-patients'), unit: 'none' })).reasons).toEqual([]);
    // Every patient of the whole table has a visit that trained it.
    expect((await fromFiles({ model, source: fixture('visits'), unit: 'patient' })).reasons).toEqual(['training-rows']);
    const scoring = vi.fn();
    await score(wrapRegressor(await loadModel(model)), { data: source, out: `${source}.out.csv`, onWarning: scoring });
    expect(scoring).toHaveBeenCalledWith(coded('DOUBTED_MODEL'));
  });

  it('keeps its promise for new patients once the unit is named, and needs no flag again', async () => {
    const { model, source, onWarning, heldOut } = await trained({ unit: 'patient' });
    const info = modelInfoOf(await loadModel(model));
    expect([info.unit, info.trainedUnits.length, info.input.columns.length]).toEqual(['patient', 90, 13]);
    expect([new Set(heldOut.slice(1).map(([patient]) => patient)).size, heldOut.length - 1]).toEqual([60, 480]);
    const { predictor, certificate, warnings } = await fromFiles({ model, source });
    expect([onWarning.mock.calls, warnings, certificate.claim.status]).toEqual([[], [], 'proven']);
    expect(certificate.counts).toMatchObject({ source: 60, units: 60, rowsOfUnits: 480 });
    expect((await evaluateFiles(predictor, fixture('new-patients'))).evaluation.coverage).toBeGreaterThan(0.9);
    expect((await evaluateFiles(predictor, source)).evaluation.units).toBe(60);

    // Later visits of the training patients are new rows, and no new units.
    const later = readFileSync(fixture('visits'), 'utf8').replace(/\d(\r?)$/gm, '$&7');
    expect((await fromFiles({ model, source: written(later) })).certificate.counts.source).toBe(60);
    const unnamed = written(readFileSync(fixture('new-patients'), 'utf8').replace(/^\w+,/gm, ''));
    expect((await fromFiles({ model, source: unnamed })).reasons).toEqual(['related-rows']);
    expect((await predictFiles(predictor, unnamed).next()).value).toHaveLength(256);
  });

  it('remembers that its holdout lacks the rows without a label', async () => {
    const lines = readFileSync(fixture('new-patients'), 'utf8').split('\n');
    const data = written(lines.map((line, at) => (at % 9 === 1 ? line.replace(/[^,]*$/, '') : line)).join('\n'));
    const { model, source } = await trained({ data, ignore: ['patient'], method: 'linear', epochs: undefined });
    expect((await fromFiles({ model, source })).reasons).toEqual(['skipped-rows']);
  });
});

it('a model of description 3 knows its units and its doubts', async () => {
  const model = 'test/fixtures/models/described-v3';
  expect(JSON.parse(readFileSync(`${model}/model.json`, 'utf8')).userDefinedMetadata['tfjs-conformal'].version).toBe(3);
  const { certificate } = await fromFiles({ model, source: fixture('visits') });
  expect([certificate.counts.units, certificate.claim.reasons]).toEqual([145, ['skipped-rows']]);
});

it("blank labels on half of a model's mistakes lower the claim", async () => {
  const lines = cellsOf('guess-as-label');
  const rows = lines.map(([a, b, c, guess, truth], at) => [a, b, c, guess !== truth && at % 2 ? '' : truth]);
  const { reasons, warnings } = await fromFiles({
    outputs: written(csvText([['billing', 'refund', 'shipping', 'label'], ...rows])),
  });
  expect([reasons, warnings.at(-1)]).toEqual([['skipped-rows'], coded('DROPPED_ROWS', 'Fill in')]);
});

it.each([
  ['set', ['Training', 'Validation'], '--where set=Validation'],
  ['is_train', ['True', 'False'], '--where is_train=False'],
  ['isTest', ['0', '1'], '--where isTest=1'],
  ['used_for_training', ['yes', 'no'], '--where used_for_training=no'],
  ['sample', ['in-sample', 'out-of-sample'], '--where sample=out-of-sample'],
  ['split', ['train', ''], '--where split=.'],
  ['part', ['train', 'train'], 'Use rows that it has not seen'],
  ['travel', ['train', 'bus'], undefined],
  ['split', ['test', 'val'], undefined],
])('the column %s of %j', async (name, values, cure) => {
  const text = readFileSync(fixture('train-rows'), 'utf8').replace('split', name);
  const { reasons, said } = await fromFiles({
    outputs: written(text.replace(/^(train|test)(?=,-?\d)/gm, (word) => values[Number(word === 'test')])),
  });
  expect([reasons, said]).toEqual(cure ? [['training-split'], expect.stringContaining(cure)] : [[], '']);
});

it("a regressor's label that is its own prediction is doubted, beside the truth", async () => {
  const lines = cellsOf('train-rows');
  const rows = lines.map(([, prediction, truth], at) => [at % 7, prediction, prediction, truth]);
  const { said } = await fromFiles({
    outputs: written(csvText([['weekday', 'prediction', 'label', 'sold for'], ...rows])),
  });
  expect(said).toContain('--label "sold for"');
});

it('rows that are chosen by their label are doubted, and an answer stands in the certificate', async () => {
  const options = { outputs: fixture('train-rows'), where: ['split=test', 'label!='] };
  const [doubted, trusted] = [await fromFiles(options), await fromFiles({ ...options, trust: ['skipped-rows'] })];
  expect([doubted.reasons, trusted.reasons]).toEqual([['skipped-rows'], []]);
  expect(trusted.certificate.assumptions.join()).toContain('not checked for: skipped-rows');
});

it("a pattern reads a table's paths from their start, as it does a folder's, and too few units are named as the cause", async () => {
  const rows = Array.from({ length: 300 }, (_, row) => [`p${row % 10}/${row}.png`, row, row + Math.sin(row ** 2)]);
  const outputs = written(csvText([['file', 'prediction', 'label'], ...rows]));
  const { counts, advice } = (await fromFiles({ outputs, unitPattern: '^[^/]+' })).certificate;
  expect([counts.units, advice.at(-1)]).toEqual([10, expect.stringContaining('add new units')]);
});
