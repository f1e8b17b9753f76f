import { join } from 'node:path';
import {
  calibrate,
  calibrateOutputs,
  encodeRows,
  fitLeastSquares,
  wrapClassifier,
  wrapRegressor,
} from 'tfjs-conformal';
import { saveBundle } from 'tfjs-conformal/node';
import { createApp } from 'tfjs-conformal/server';
import { expect, onTestFinished } from 'vitest';
import { rowsInMemory } from '../../models/rows.js';
import { rawInput, tinyModel } from '../support/pictures.js';
import { animals, LABELS, line } from '../support/problems.js';
import { scratchFolder } from '../support/scratch.js';

export const silent = { info() {}, warn() {}, error() {} };

export async function saved(predictor) {
  const folder = join(scratchFolder(), 'bundle');
  await saveBundle(await predictor, folder);
  return folder;
}

export function animalOutputs(count, seed, nightShare = 0.5) {
  const { xs, ys } = animals(count, nightShare, seed);
  return { outputs: xs.map((row) => row.slice(0, 4)), ys, groups: xs.map((row) => [row[4] ? 'night' : 'day']) };
}

export function lineOutputs(count, seed) {
  const { xs, ys, groups } = line(count, seed);
  return { outputs: xs.map(([x]) => [3 * x]), ys, groups };
}

export function classifierOf({ rows = 400, source = {}, ...options } = {}) {
  const { outputs, ys } = animalOutputs(rows, 1);
  const task = { task: 'classification', labels: LABELS, output: 'logits', onWarning() {} };
  return calibrateOutputs({ ...task, source: { outputs, ys, ...source }, method: 'split', ...options });
}

export const regressorOf = (options = {}) =>
  calibrateOutputs({ task: 'regression', source: lineOutputs(400, 1), method: 'mvp', onWarning() {}, ...options });

/** Takes 8 × 8 pictures. Its labels are its own guesses, with one in three wrong, so that sets vary in size. */
export async function imageClassifierOf({ labels = ['cat', 'dog', 'fox'], ...options } = {}) {
  const input = rawInput(8, 8, { mean: [127.5], std: [127.5] });
  const model = wrapClassifier(tinyModel(), { labels, output: 'logits', input });
  const xs = rowsInMemory(Float32Array.from(line(100 * 192, 1).xs.flat()), [8, 8, 3]);
  const { outputs } = await model.run(xs);
  const ys = outputs.map((row, place) => (Array.from(row).indexOf(Math.max(...row)) + (place % 3 === 0 ? 1 : 0)) % 3);
  return calibrate(model, { source: { xs, ys }, method: 'split', epsilon: 0.3, onWarning() {}, ...options });
}

/** Takes rows of { area, district }, and prices them at 3 × area. */
export async function tableRegressorOf() {
  const { xs, ys, groups } = line(200, 1);
  const rows = xs.map(([area], row) => ({ area, district: groups[row][0], price: ys[row] }));
  const model = wrapRegressor(await fitLeastSquares({ rows, label: 'price' }));
  const { values, columns } = encodeRows(model.info.input, rows);
  const encoded = rows.map((_, row) => values.subarray(row * columns, (row + 1) * columns));
  return calibrate(model, { source: { xs: encoded, ys }, method: 'split' });
}

/** `send` is `fetch` for a path. */
export function clientOf(send) {
  async function call(path, init?) {
    const response = await send(path, init);
    const isJson = response.headers.get('content-type')?.includes('json');
    return {
      status: response.status,
      headers: response.headers,
      body: await (isJson ? response.json() : response.text()),
    };
  }
  const post = (path, body, headers = {}) =>
    call(path, {
      method: 'POST',
      body:
        body instanceof FormData || body instanceof Uint8Array || typeof body === 'string'
          ? body
          : JSON.stringify(body),
      headers: { ...(!(body instanceof FormData) && { 'content-type': 'application/json' }), ...headers },
    });
  async function ok(replying) {
    const { status, body } = await replying;
    expect(status, JSON.stringify(body)).toBe(200);
    return body;
  }
  const predict = async (body) => (await ok(post('/v1/predict', body))).predictions;
  const feedback = (labels) => post('/v1/feedback', { feedback: labels });
  return {
    call,
    post,
    predict,
    feedback,
    coverage: () => ok(call('/v1/coverage')),
    metrics: () => ok(call('/metrics')),
    /** Predicts for rows with known labels, and sends those back. */
    async play({ ys, ...body }) {
      const predictions = await predict(body);
      const reply = await ok(feedback(predictions.map(({ id }, row) => ({ id, label: ys[row] }))));
      return predictions.map((prediction, row) => ({ ...prediction, ...reply.feedback[row] }));
    },
  };
}

export async function openApp(bundle, options = {}) {
  const app = await createApp({ bundle, store: ':memory:', logger: silent, ...options });
  return { app, ...clientOf((path, init) => app.request(path, init)) };
}

/** An app that is closed when the test ends. */
export async function testApp(bundle, options = {}) {
  const api = await openApp(bundle, options);
  onTestFinished(api.app.close);
  return api;
}

export const refusal = (status, code, text = '') =>
  expect.objectContaining({ status, body: { error: { code, message: expect.stringContaining(text) } } });

export function formOf(images, fields = {}) {
  const form = new FormData();
  for (const image of images) form.append('images', new Blob([image]), 'photo.png');
  for (const [name, value] of Object.entries(fields)) form.append(name, value);
  return form;
}

/** The value of one series in Prometheus's text. */
export const seriesOf = (text, series) =>
  Number(
    text
      .split('\n')
      .find((row) => row.startsWith(`${series} `))
      ?.slice(series.length),
  );
