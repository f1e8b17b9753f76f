import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { calibrate, fitLeastSquares, trainClassifier, wrapClassifier, wrapRegressor } from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';
import {
  calibrateFiles,
  loadModel,
  openImages,
  saveModel,
  score,
  selectBackend,
  trainRegressorOnFile,
} from 'tfjs-conformal/node';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { fingerprint } from '../../../calibration/fingerprint.js';
import { coded } from '../../support/coded.js';
import { rawInput, tinyModel, writeClassFolders } from '../../support/pictures.js';
import { animals, line } from '../../support/problems.js';
import { scratchFolder } from '../../support/scratch.js';

beforeAll(() => selectBackend('wasm'));

async function outcome(calibrating) {
  const warnings = [];
  const { certificate } = await calibrating(({ code }) => warnings.push(code));
  return { status: certificate.claim.status, rows: certificate.counts.source, warnings };
}
const on = (model, source, more = {}) => outcome((onWarning) => calibrate(model, { source, onWarning, ...more }));
const BARELY_TRAINED = { trust: ['suspect-labels'] };
const joined = (one, other) => ({ xs: [...one.xs, ...other.xs], ys: [...one.ys, ...other.ys] });
const rowsOf = ({ xs, ys }, from, to) => ({ xs: xs.slice(from, to), ys: ys.slice(from, to) });

describe('rows that trained a regressor', () => {
  const [learned, fresh] = [rowsOf(line(300, 1), 0), rowsOf(line(200, 2), 0)];
  let model;
  beforeAll(async () => {
    model = wrapRegressor(await fitLeastSquares(learned));
  });

  it('void the claim if there are no others, also when adapting', async () => {
    const voided = { status: 'none', warnings: ['SHARED_ROWS', 'NO_GUARANTEE'] };
    expect(await on(model, learned)).toEqual({ ...voided, rows: 300 });
    expect(await on(model, learned, { adapt: true })).toMatchObject(voided);
  });

  it('are left out if there are', async () => {
    const mixed = await calibrate(model, { source: joined(learned, fresh), onWarning() {} });
    expect(mixed.certificate).toEqual((await calibrate(model, { source: fresh })).certificate);
    expect(await on(model, joined(learned, fresh))).toEqual({ status: 'proven', rows: 200, warnings: ['SHARED_ROWS'] });
  });

  it('are not confused with new labels at the same inputs', async () => {
    const again = { xs: learned.xs, ys: learned.ys.map((y) => y + 0.01) };
    expect(await on(model, again)).toEqual({ status: 'proven', rows: 300, warnings: [] });
  });
});

describe.each([3, 12, 40, 150])('a table whose rows repeat by chance, with %i values in a column', (values) => {
  function draw(count, seed) {
    const { integer } = createRandom(seed, 'categories');
    const xs = Array.from({ length: count }, () => [integer(values), integer(4)]);
    return { xs, ys: xs.map(([first, second]) => first + second + integer(3)) };
  }

  it('voids nothing, and loses no row', async () => {
    const model = wrapRegressor(await fitLeastSquares(draw(1000, 0)));
    for (const seed of [1, 2, 3, 4, 5]) {
      expect(await on(model, draw(500, seed))).toEqual({ status: 'proven', rows: 500, warnings: [] });
    }
  });

  if (values < 150) return;
  it('is still known when it is the training table', async () => {
    expect((await on(wrapRegressor(await fitLeastSquares(draw(1000, 0))), draw(1000, 0))).status).toBe('none');
  });
});

it('a classifier knows its training rows', async () => {
  const [model, data] = [tinyModel({ inputShape: [5], units: 4 }), animals(200, 0.5, 1)];
  await trainClassifier(model, { data, epochs: 1 });
  expect((await on(wrapClassifier(model), data)).status).toBe('none');
  expect(await on(wrapClassifier(model), joined(data, animals(100, 0.5, 2)), BARELY_TRAINED)).toMatchObject({
    status: 'proven',
    rows: 100,
  });
});

it('the library leaves out training images', async () => {
  const [folder, input] = [scratchFolder(), rawInput(8, 8, { std: [255] })];
  await writeClassFolders(folder, ['a', 'b', 'c'], 20);
  const all = await openImages(folder, input);
  const some = await openImages(all.files.slice(0, 25), input);
  const model = tinyModel({ info: { labels: ['a', 'b', 'c'] } });
  await trainClassifier(model, { data: { xs: some, ys: all.labels.slice(0, 25) }, epochs: 1 });
  const result = await on(wrapClassifier(model), { xs: all, ys: all.labels }, BARELY_TRAINED);
  expect(result).toMatchObject({ status: 'proven', rows: 35, warnings: expect.arrayContaining(['SHARED_IMAGES']) });
});

it('training on a table, then calibrating on the same file, gives no claim', async () => {
  const [data, model] = ['rows.csv', 'model'].map((name) => join(scratchFolder(), name));
  const { xs, ys, groups } = line(300, 1);
  writeFileSync(data, ['x,kind,y', ...xs.map(([x], row) => [x, groups[row], ys[row]].join())].join('\n'));
  const calibrating = (onWarning) => calibrateFiles({ model, source: data, onWarning });
  await saveModel((await trainRegressorOnFile({ data, label: 'y', method: 'linear' })).model, model);
  expect((await outcome(calibrating)).status).toBe('none');
  const onWarning = vi.fn();
  await score(wrapRegressor(await loadModel(model)), { data, out: `${data}.scored.csv`, onWarning });
  expect(onWarning.mock.calls).toEqual([[coded('SHARED_ROWS', '300 of the rows')]]);
  await saveModel((await trainRegressorOnFile({ data, label: 'y', method: 'linear', holdout: 0.3 })).model, model);
  expect(await outcome(calibrating)).toEqual({ status: 'proven', rows: 90, warnings: ['SHARED_ROWS'] });
});

it('fingerprints tell similar rows apart, and −0 is 0', () => {
  const rows = Array.from({ length: 100_000 }, (_, row) => [
    row % 47,
    Math.floor(row / 47) % 47,
    Math.floor(row / 2209),
  ]);
  expect(new Set(rows.map((row) => fingerprint(row))).size).toBe(rows.length);
  expect(fingerprint([-0, 1])).toBe(fingerprint([0, 1]));
});
