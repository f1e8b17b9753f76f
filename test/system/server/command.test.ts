import { once } from 'node:events';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { dirname, join } from 'node:path';
import { json } from 'node:stream/consumers';
import * as tf from '@tensorflow/tfjs';
import { calibrate, wrapClassifier } from 'tfjs-conformal';
import { selectBackend } from 'tfjs-conformal/node';
import { beforeAll, describe, expect, it } from 'vitest';
import { WEIGHTS_FILE } from '../../../models/model-files.js';
import { rowsInMemory } from '../../../models/rows.js';
import { animalOutputs, classifierOf, formOf, refusal, saved, seriesOf } from '../../server/support.js';
import { runCli } from '../../support/cli.js';
import { noisePicture, rawInput } from '../../support/pictures.js';
import { animals, animalsModel, LABELS } from '../../support/problems.js';
import { inParallel, startServer, until } from './process.js';

const BODY = JSON.stringify({ outputs: [[9, 0, 0, 0]] });
const posting = (url, headers = {}) =>
  request(`${url}/v1/predict`, { method: 'POST', headers: { 'content-type': 'application/json', ...headers } });
async function replyTo(sent) {
  const [response] = await once(sent, 'response');
  return { status: response.statusCode, body: await json(response) };
}

beforeAll(() => selectBackend('wasm'));

describe('serve', () => {
  it('answers a request in progress after SIGTERM, then exits cleanly with its store in one file', async () => {
    const bundle = await saved(classifierOf());
    const server = await startServer(bundle);
    const slow = posting(server.url, { 'content-length': BODY.length });
    slow.write(BODY.slice(0, 5));
    await until(async () => seriesOf(await server.metrics(), 'conformal_queued_rows{queue="predict"}') === 1);
    const stopped = server.stop('SIGTERM');
    await until(() => server.log().includes('draining'));
    const { body } = await replyTo(slow.end(BODY.slice(5)));
    expect(await stopped).toBe(0);
    const lines = server.log().trim().split('\n');
    expect(lines.map((line) => JSON.parse(line).msg)).toEqual(['listening', 'draining', 'request', 'stopped']);

    const store = JSON.parse(lines[0]).store;
    expect(dirname(store)).toBe(dirname(bundle));
    copyFileSync(store, `${bundle}.copy`);
    const again = await startServer(bundle, ['--store', `${bundle}.copy`]);
    expect((await again.feedback([{ id: body.predictions[0].id, label: 'cat' }])).body.recorded).toBe(1);

    const other = await runCli(['serve', await saved(classifierOf({ epsilon: 0.2 })), '--port', '0', '--store', store]);
    expect(other).toMatchObject({ status: 1, stderr: expect.stringMatching(/^error WRONG_BUNDLE: .*\n$/) });
  });

  it('refuses large bodies at once, other hosts and abandoned uploads, and lives on', async () => {
    const server = await startServer(await saved(classifierOf()), ['--max-body-bytes', '100000']);
    const declared = posting(server.url, { 'content-length': 1e9 }).on('error', () => {});
    declared.flushHeaders();
    expect(await replyTo(declared)).toEqual(refusal(413, 'BODY_TOO_LARGE'));
    declared.destroy();
    const chunked = posting(server.url).on('error', () => {});
    chunked.write(' '.repeat(200_000));
    expect(await replyTo(chunked)).toEqual(refusal(413, 'BODY_TOO_LARGE'));
    chunked.destroy();
    expect(await server.post('/v1/predict', ' '.repeat(2_000_000))).toEqual(refusal(413, 'BODY_TOO_LARGE'));
    expect(await replyTo(posting(server.url, { host: 'other.test' }).end(BODY))).toEqual(refusal(403, 'FOREIGN_HOST'));

    const queued = async () => seriesOf(await server.metrics(), 'conformal_queued_rows{queue="predict"}');
    for (const headers of [{}, { 'content-length': 100 }]) {
      const abandoned = posting(server.url, headers).on('error', () => {});
      abandoned.write('{');
      await until(async () => (await queued()) === 1);
      abandoned.destroy();
      await until(async () => (await queued()) === 0);
    }
    const inPieces = posting(server.url);
    inPieces.write(BODY.slice(0, 5));
    expect((await replyTo(inPieces.end(BODY.slice(5)))).status).toBe(200);
    expect(server.log()).not.toContain('"level":"error"');
  });

  it('answers the health check all through a long call of the model', async () => {
    const convolution = (more) => tf.layers.conv2d({ filters: 16, kernelSize: 7, ...more });
    const layers = [convolution({ inputShape: [96, 96, 3] }), convolution({}), tf.layers.globalAveragePooling2d({})];
    const model = wrapClassifier(tf.sequential({ layers }), { output: 'logits', input: rawInput(96, 96) });
    const source = { xs: rowsInMemory(new Float32Array(96 * 96 * 3), [96, 96, 3]), ys: [0] };
    const server = await startServer(await saved(calibrate(model, { source, onWarning() {} })));
    let done = false;
    const predicting = server.predict(formOf(Array(80).fill(await noisePicture(1).png().toBuffer()))).finally(() => {
      done = true;
    });
    await until(async () => seriesOf(await server.metrics(), 'conformal_model_batch_rows_count') === 1);
    for (let check = 0; check < 10; check++) expect((await server.call('/healthz')).status).toBe(200);
    expect(done).toBe(false);
    expect(await predicting).toHaveLength(80);
  });

  it("weighs rows with a bundle's discriminator, from inputs or from outputs, as the library does", async () => {
    const model = wrapClassifier(animalsModel(), { labels: LABELS, output: 'logits' });
    const options = { method: 'weighted', onWarning() {} };
    const withModel = await calibrate(model, {
      source: animals(600, 0.2, 1),
      target: animals(600, 0.9, 2).xs,
      ...options,
    });
    const withoutModel = await classifierOf({ target: { outputs: animalOutputs(600, 2, 0.9).outputs }, ...options });
    const servers = await inParallel(2, async (place) => startServer(await saved([withModel, withoutModel][place])));
    const { xs } = animals(50, 0.9, 3);
    const outputs = xs.map((row) => row.slice(0, 4));
    const setsOf = (predictions) => predictions.map(({ labels }) => labels);
    expect(setsOf(await servers[0].predict({ inputs: xs }))).toEqual(setsOf(await withModel.predict(xs)));
    expect(await servers[0].post('/v1/predict', { outputs })).toEqual(refusal(400, 'INVALID_REQUEST', 'takes inputs'));
    expect(setsOf(await servers[1].predict({ outputs }))).toEqual(setsOf(await withoutModel.predictOutputs(outputs)));
    for (const { log } of servers) for (const line of log().trim().split('\n')) expect(line).toMatch(/^\{.*\}$/);
  });

  it("refuses at its start a bundle that holds another model's weights", async () => {
    const model = wrapClassifier(animalsModel(), { labels: LABELS, output: 'logits' });
    const bundle = await saved(calibrate(model, { source: animals(100, 0.2, 1) }));
    const weights = join(bundle, 'model', WEIGHTS_FILE);
    writeFileSync(weights, readFileSync(weights).reverse());
    await expect(startServer(bundle)).rejects.toThrow(/status 1: error MODEL_MISMATCH: .*\n$/);
  });

  it('refuses an address beyond loopback without a key, before it reads the bundle', async () => {
    const { status, stdout, stderr } = await runCli(['serve', 'no such bundle', '--host', '0.0.0.0']);
    expect([status, stdout, stderr]).toEqual([1, '', expect.stringMatching(/^error KEY_REQUIRED: .*--api-key.*\n$/)]);
  });
});
