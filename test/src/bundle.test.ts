import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { calibrate, loadBundleFromUrl, wrapClassifier } from 'tfjs-conformal';
import { loadBundle, saveBundle, selectBackend } from 'tfjs-conformal/node';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { coded } from '../support/coded.js';
import { withoutLeaks } from '../support/leaks.js';
import { animals, animalsModel, LABELS, logitsOf } from '../support/problems.js';
import { scratchFolder } from '../support/scratch.js';

const withGroups = (data) => ({ ...data, groups: data.xs.map((row) => (row[4] ? 'night' : 'day')) });
const source = withGroups(animals(900, 0.4, 1));
const target = animals(400, 0.7, 2).xs;
const fresh = withGroups(animals(40, 0.5, 3));
let classifier;
let saved;

beforeAll(async () => {
  await selectBackend('wasm');
  classifier = wrapClassifier(animalsModel(), { labels: LABELS });
  saved = scratchFolder();
  await saveBundle(await calibrate(classifier, { source }), saved);
});

it.each([
  { method: 'ps-w', target },
  { method: 'weighted', target },
  { method: 'split', score: 'raps', seed: 5, nonEmpty: true },
  { per: 'class' },
  { per: 'group' },
  { method: 'largest-group' },
  { method: 'mvp' },
  { epsilon: 0.0001 },
])('a bundle of case %# predicts as the predictor that was saved, and frees its tensors', async (options) => {
  const folder = scratchFolder();
  await withoutLeaks(async () => {
    const predictor = await calibrate(classifier, { source, ...options });
    await saveBundle(predictor, folder);
    const loaded = await loadBundle(folder);
    const { groups } = fresh;
    expect(loaded.certificate).toEqual(predictor.certificate);
    expect(await loaded.predict(fresh.xs, { groups })).toEqual(await predictor.predict(fresh.xs, { groups }));
    for (const each of [predictor, loaded]) each.dispose();
  });
});

it('a function is not saved, with a warning, and its bundle takes outputs', async () => {
  const predictor = await calibrate(wrapClassifier(logitsOf, { labels: LABELS }), { source });
  const [folder, onWarning] = [scratchFolder(), vi.fn()];
  await saveBundle(predictor, folder, { onWarning });
  expect(onWarning.mock.calls).toEqual([[coded('MODEL_NOT_SAVED')]]);
  const loaded = await loadBundle(folder);
  expect(await loaded.predictOutputs(fresh.xs.map((row) => row.slice(0, 4)))).toEqual(
    await predictor.predict(fresh.xs),
  );
  await expect(loaded.predict(fresh.xs)).rejects.toThrow(coded('NO_MODEL'));
});

it('loads by URL, with or without a closing slash or the name of its manifest', async () => {
  const fetch = (url) =>
    readFile(join(saved, url.pathname.replace('/bundle/', ''))).then(
      (bytes) => new Response(bytes),
      () => new Response(null, { status: 404 }),
    );
  const { bundleId } = await loadBundle(saved, { model: false });
  for (const end of ['', '/', '/bundle.json?v=2']) {
    expect((await loadBundleFromUrl(`http://localhost/bundle${end}`, { fetch })).bundleId).toBe(bundleId);
  }
  await expect(loadBundleFromUrl('http://localhost/other', { fetch })).rejects.toThrow(coded('NOT_FOUND'));
});

describe('a changed bundle', () => {
  function copyWith(file, change) {
    const folder = scratchFolder();
    cpSync(saved, folder, { recursive: true });
    const changed = change(readFileSync(join(folder, file)));
    if (changed === undefined) rmSync(join(folder, file));
    else writeFileSync(join(folder, file), changed);
    return folder;
  }

  it.each([
    ['cut short', 'bundle.json', (bytes) => bytes.subarray(0, 200), coded('DAMAGED_BUNDLE', 'not valid JSON')],
    [
      'with another threshold',
      'bundle.json',
      (bytes) => `${bytes}`.replace(/"threshold": [^,\n]+/, '"threshold": 0'),
      coded('DAMAGED_BUNDLE', 'changed'),
    ],
    [
      'of a newer format',
      'bundle.json',
      (bytes) => `${bytes}`.replace('"version": 3', '"version": 4'),
      coded('NEWER_FORMAT'),
    ],
    ['with other weights', 'model/weights.bin', (bytes) => bytes.fill(1), coded('MODEL_MISMATCH')],
    ['with other layers', 'model/model.json', (bytes) => `${bytes}`.replace('linear', 'relu'), coded('MODEL_MISMATCH')],
    ['without weights', 'model/weights.bin', () => undefined, coded('DAMAGED_BUNDLE', 'weights.bin is missing')],
  ])('%s is refused', async (_, file, change, error) => {
    await expect(withoutLeaks(() => loadBundle(copyWith(file, change)))).rejects.toThrow(error);
  });

  it.each(['bundle.json', 'model/model.json'])('opens if %s was only reformatted', async (file) => {
    const folder = copyWith(
      file,
      (bytes) => `\ufeff${JSON.stringify(JSON.parse(bytes), null, 4).replaceAll('\n', '\r\n')}`,
    );
    expect((await loadBundle(folder)).bundleId).toBe((await loadBundle(saved)).bundleId);
  });
});

it('a folder of other files is not replaced', async () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'notes.txt'), 'mine');
  await expect(saveBundle(await calibrate(classifier, { source }), folder)).rejects.toThrow(coded('OUTPUT_EXISTS'));
  expect(readFileSync(join(folder, 'notes.txt'), 'utf8')).toBe('mine');
});
