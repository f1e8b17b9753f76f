import { Hono } from 'hono';
import { createApp, serve } from 'tfjs-conformal/server';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { checkExposure } from '../../src/server/http/access.js';
import { createQueue } from '../../src/server/http/admission.js';
import { coded } from '../support/coded.js';
import { classifierOf, clientOf, formOf, refusal, saved, seriesOf, silent, testApp } from './support.js';

const ROW = [9, 0, 0, 0];
const ONE = { outputs: [ROW] };
const JSON_TYPE = { 'content-type': 'application/json' };
const bearer = (key) => ({ authorization: `Bearer ${key}` });
let bundle;
beforeAll(async () => {
  bundle = await saved(classifierOf());
});

describe('a bad request', () => {
  it.each([
    ['malformed JSON', '{"outputs": [[1,', refusal(400, 'INVALID_JSON', 'not JSON')],
    ['no body', '', refusal(400, 'INVALID_JSON')],
    ['a bare list', [ROW], refusal(400, 'INVALID_REQUEST', 'expected object')],
    ['no rows', {}, refusal(400, 'INVALID_REQUEST', '"inputs" or "outputs"')],
    ['a mistyped field', { ...ONE, group: [] }, refusal(400, 'INVALID_REQUEST', 'Did you mean "groups"')],
    ['a short row', { outputs: [ROW, [1, 2]] }, refusal(400, 'WRONG_SHAPE', 'row 1')],
    ['a null output', { outputs: [[1, null, 2, 3]] }, refusal(400, 'NOT_A_NUMBER', 'row 0')],
    ['an overflowing output', '{"outputs": [[1e999, 0, 0, 0]]}', refusal(400, 'NOT_A_NUMBER')],
    ['inputs without a model', { inputs: [[1]] }, refusal(400, 'NO_MODEL', '"outputs"')],
    ['an undeclared group', { ...ONE, groups: [['night']] }, refusal(400, 'UNKNOWN_GROUP', '--group')],
    ['groups for other rows', { ...ONE, groups: [[], []] }, refusal(400, 'LENGTH_MISMATCH')],
    ['weights that nothing uses', { ...ONE, weights: [1] }, refusal(400, 'INVALID_WEIGHT')],
    ['too many rows', { outputs: Array(4).fill(ROW) }, refusal(413, 'BATCH_TOO_LARGE', 'limit is 3')],
    ['too many bytes', ' '.repeat(2001), refusal(413, 'BODY_TOO_LARGE', '2000')],
    ['a path in a form', formOf([], { images: 'photo.png' }), refusal(400, 'INVALID_REQUEST', 'opens no path')],
  ])('with %s gets a code and a cause, and changes nothing', async (_, body, expected) => {
    const api = await testApp(bundle, { maxBatch: 3, maxBodyBytes: 2000, maxQueue: 1 });
    expect(await api.post('/v1/predict', body)).toEqual(expected);
    await api.predict(ONE);
    expect((await api.coverage()).groups.all.predicted).toBe(1);
  });

  it('is refused by its declared length, or in mid-stream, without being read to its end', async () => {
    const api = await testApp(bundle, { maxBodyBytes: 2000 });
    for (const declared of [{ 'content-length': '2001' }, {}]) {
      let pulled = 0;
      const body = new ReadableStream({
        pull: (stream) => (++pulled < 100 ? stream.enqueue(new Uint8Array(1000)) : stream.close()),
      });
      const init = { method: 'POST', body, duplex: 'half', headers: { ...JSON_TYPE, ...declared } };
      expect(await api.call('/v1/feedback', init)).toEqual(refusal(413, 'BODY_TOO_LARGE'));
      expect(pulled).toBeLessThan(6);
    }
  });

  it('is told of a wrong route or content type', async () => {
    const api = await testApp(bundle);
    expect(await api.call('/v1/predict')).toEqual(refusal(404, 'NOT_FOUND', 'GET /v1/predict'));
    for (const path of ['/v1/predict', '/v1/feedback']) {
      expect(await api.post(path, '{}', { 'content-type': 'text/plain' })).toEqual(
        refusal(415, 'UNSUPPORTED_CONTENT', 'application/json'),
      );
    }
  });
});

describe('a full queue', () => {
  it('answers 429 with Retry-After, counts only what it took, and frees itself', async () => {
    const api = await testApp(bundle, { maxQueue: 3 });
    const replies = await Promise.all(Array.from({ length: 5 }, () => api.post('/v1/predict', ONE)));
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 429, 429]);
    expect([replies[4], replies[4].headers.get('retry-after')]).toEqual([refusal(429, 'QUEUE_FULL'), '1']);
    await api.predict({ outputs: Array(10).fill(ROW) });
    const metrics = await api.metrics();
    expect(seriesOf(metrics, 'conformal_predictions_total{group="all"}')).toBe(13);
    expect(seriesOf(metrics, 'conformal_queued_rows{queue="predict"}')).toBe(0);
    expect(seriesOf(metrics, 'conformal_http_requests_total{route="/v1/predict",status="429"}')).toBe(2);
  });

  it('may be full of bytes rather than rows', () => {
    const queue = createQueue({ rows: 10, bytes: 100 });
    const [large, small] = [queue.enter(), queue.enter()];
    large.grow({ bytes: 90 });
    expect(() => small.grow({ bytes: 11 })).toThrow(coded('QUEUE_FULL'));
    large.leave();
    expect(() => small.grow({ bytes: 11 })).not.toThrow();
  });
});

describe('keys', () => {
  const statuses = (api, headers) =>
    Promise.all([
      api.post('/v1/predict', ONE, headers),
      api.post('/v1/feedback', { feedback: [] }, headers),
      ...['/v1/coverage', '/v1/certificate', '/metrics', '/healthz', '/openapi.json', '/'].map((path) =>
        api.call(path, { headers }),
      ),
    ]).then((replies) => replies.map(({ status }) => status).join(' '));

  it('guard every route that says anything of the bundle', async () => {
    const api = await testApp(bundle, { apiKey: 'right' });
    for (const headers of [{}, bearer('righ'), bearer('right2'), { authorization: 'right' }]) {
      expect(await statuses(api, headers)).toBe('401 401 401 401 401 200 200 200');
    }
    for (const headers of [bearer('right'), { 'x-api-key': 'right' }]) {
      expect(await statuses(api, headers)).toBe('200 200 200 200 200 200 200 200');
    }
  });

  it('may keep feedback apart', async () => {
    const api = await testApp(bundle, { apiKey: 'read', feedbackKey: 'write' });
    expect(await statuses(api, bearer('read'))).toBe('200 401 200 200 200 200 200 200');
    expect(await statuses(api, bearer('write'))).toBe('401 200 401 401 401 200 200 200');
  });

  it('stay out of the log, as inputs and labels do', async () => {
    const lines = [];
    const record = (fields) => lines.push(fields);
    const api = await testApp(bundle, { apiKey: 'secret', logger: { info: record, warn: record, error: record } });
    const { body } = await api.post('/v1/predict?key=secret', { outputs: [[123456, 0, 0, 0]] }, bearer('secret'));
    await api.post('/v1/feedback', { feedback: [{ id: body.predictions[0].id, label: 'secret' }] }, bearer('secret'));
    await api.post('/v1/predict', 'secret', bearer('secret-too'));
    expect(lines.map(({ status, code }) => [status, code])).toEqual([
      [200, undefined],
      [400, 'UNKNOWN_LABEL'],
      [401, 'UNAUTHORIZED'],
    ]);
    expect(JSON.stringify(lines)).not.toMatch(/secret|123456/);
  });

  it('cannot be empty', async () => {
    await expect(createApp({ bundle, apiKey: '' })).rejects.toEqual(coded('INVALID_OPTION', 'apiKey'));
  });
});

describe('an address', () => {
  it.each(['0.0.0.0', '::', '', '192.0.2.1', '127.example.com'])('like "%s" needs a key or an opt-out', (host) => {
    expect(() => checkExposure(host, { feedbackKey: 'not enough' })).toThrow(
      coded('KEY_REQUIRED', '--allow-unauthenticated'),
    );
    expect(() => checkExposure(host, { apiKey: 'key' })).not.toThrow();
    expect(() => checkExposure(host, { allowUnauthenticated: true })).not.toThrow();
  });

  it.each(['127.0.0.1', '127.8.8.8', '::1', 'localhost'])('like "%s" needs neither', (host) => {
    expect(() => checkExposure(host, {})).not.toThrow();
  });

  it('is refused before anything is opened', async () => {
    await expect(serve({ bundle: 'no such bundle', host: '0.0.0.0' })).rejects.toEqual(coded('KEY_REQUIRED'));
  });

  it('is loopback by default, and is named if it is taken', async () => {
    const options = { bundle, store: ':memory:', logger: silent };
    const server = await serve({ ...options, port: 0 });
    onTestFinished(server.close);
    const { hostname, port } = new URL(server.url);
    expect(hostname).toBe('127.0.0.1');
    await expect(serve({ ...options, port: Number(port) })).rejects.toEqual(coded('CANNOT_LISTEN', port));
  });
});

describe('a page of another origin', () => {
  const origin = 'https://app.example.com';

  it.each([{ origin }, { origin: 'null' }, { origin: 'http://localhost:9' }, { 'sec-fetch-site': 'same-site' }])(
    'cannot post with %o',
    async (headers) => {
      const api = await testApp(bundle);
      expect(await api.post('/v1/feedback', { feedback: [] }, headers)).toEqual(refusal(403, 'FOREIGN_ORIGIN'));
      expect(await api.post('/v1/predict', ONE, headers)).toEqual(refusal(403, 'FOREIGN_ORIGIN'));
      expect((await api.post('/v1/feedback', { feedback: [] }, { origin: 'http://localhost' })).status).toBe(200);
    },
  );

  it('may be allowed to predict, but still not to send feedback', async () => {
    const api = await testApp(bundle, { allowedOrigins: [origin] });
    const headers = { origin, 'sec-fetch-site': 'cross-site' };
    const reply = await api.post('/v1/predict', ONE, headers);
    expect([reply.status, reply.headers.get('access-control-allow-origin')]).toEqual([200, origin]);
    expect((await api.post('/v1/feedback', { feedback: [] }, headers)).status).toBe(403);
  });

  it('gains nothing by pointing its own name at loopback', async () => {
    const api = await testApp(bundle, { allowedHosts: ['proxy.test'] });
    expect(await api.call('http://other.test/v1/coverage')).toEqual(refusal(403, 'FOREIGN_HOST'));
    for (const host of ['proxy.test', 'localhost:1', '[::1]'])
      expect((await api.call(`http://${host}/v1/coverage`)).status).toBe(200);
  });
});

describe('the app', () => {
  it.each(['/conformal', ''])('can be mounted at "%s/" and leaves its host\'s routes alone', async (prefix) => {
    const { app } = await testApp(bundle, { apiKey: 'key' });
    const host = new Hono().use(async (c, next) => {
      if (c.req.method === 'POST') await c.req.json();
      await next();
    });
    host.route(prefix || '/', app).get('/own', (c) => c.text('mine'));
    const api = clientOf((path, init) => host.request(path, init));
    expect((await api.post(`${prefix}/v1/predict`, ONE, bearer('key'))).body.predictions[0].labels).toEqual(['cat']);
    expect(await api.post(`${prefix}/v1/predict`, ONE)).toEqual(refusal(401, 'UNAUTHORIZED'));
    expect((await api.call('/own')).body).toBe('mine');
  });

  it('answers what is in progress when it is closed, and refuses the rest', async () => {
    const api = await testApp(bundle);
    const early = api.post('/v1/predict', ONE);
    await api.app.close();
    expect((await early).status).toBe(200);
    expect(await api.call('/healthz')).toEqual(refusal(503, 'SHUTTING_DOWN'));
  });

  it('documents each of its routes, with the limits in force', async () => {
    const api = await testApp(bundle, { maxBatch: 7 });
    const { paths } = (await api.call('/openapi.json')).body;
    const routes = new Set(api.app.routes.map(({ path }) => path));
    expect(new Set([...Object.keys(paths), '/', '/openapi.json'])).toEqual(routes);
    const requestOf = (path) => paths[path].post.requestBody.content['application/json'].schema;
    expect(requestOf('/v1/predict').properties.outputs).toMatchObject({
      type: 'array',
      maxItems: 7,
      items: { items: { type: 'number' } },
    });
    expect(requestOf('/v1/feedback').required).toEqual(['feedback']);
  });

  it('keeps any group name as text', async () => {
    const names = ['__proto__', 'constructor', 'a"} 1\nfake_metric{b="\\', "'); DROP TABLE conformal_state; --\0"];
    const api = await testApp(bundle, { groups: names });
    await api.play({ ...ONE, groups: [names], ys: ['cat'] });
    const { groups } = await api.coverage();
    expect(Object.entries(groups).map(([name, { covered }]) => [name, covered])).toEqual(
      ['all', ...names].map((name) => [name, 1]),
    );
    const metrics = await api.metrics();
    expect(seriesOf(metrics, 'conformal_covered_total{group="__proto__"}')).toBe(1);
    expect(seriesOf(metrics, String.raw`conformal_covered_total{group="a\"} 1\nfake_metric{b=\"\\"}`)).toBe(1);
    expect(metrics).not.toMatch(/^fake_metric/m);
  });
});
