import { once } from 'node:events';
import { Agent, request } from 'node:http';
import { json } from 'node:stream/consumers';
import { calibrate, wrapClassifier } from 'tfjs-conformal';
import { expect, it, onTestFinished } from 'vitest';
import { saved, seriesOf } from '../../server/support.js';
import { animals, animalsModel, LABELS } from '../../support/problems.js';
import { inParallel, startServer } from './process.js';

const STAGES = 10;
const REQUESTS_IN_A_STAGE = 10_000;

it('memory and the tensor count stay flat over 100,000 requests to a small model', async () => {
  const model = wrapClassifier(animalsModel(), { labels: LABELS, output: 'logits' });
  const bundle = await saved(calibrate(model, { source: animals(500, 0.5, 1), method: 'mvp' }));
  // Left alone, V8 lets garbage pile up to several times the live heap, and that swing would hide a leak.
  const server = await startServer(bundle, ['--log-level', 'warn'], {}, ['--heap-growing-percent=20']);
  const { xs, ys } = animals(REQUESTS_IN_A_STAGE, 0.5, 2);
  // fetch would cost the test more time than the server takes.
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());
  async function post(path, body) {
    const sent = request(server.url + path, { agent, method: 'POST', headers: { 'content-type': 'application/json' } });
    return json((await once(sent.end(JSON.stringify(body)), 'response'))[0]);
  }

  const megabytes = [];
  const tensors = new Set();
  for (let stage = 0; stage < STAGES; stage++) {
    let next = 0;
    await inParallel(32, async () => {
      while (next < REQUESTS_IN_A_STAGE) {
        const row = next++;
        const { predictions } = await post('/v1/predict', { inputs: [xs[row]] });
        // Most predictions are left pending, which must cost disk and not memory.
        if (row % 10 === 0) await post('/v1/feedback', { feedback: [{ id: predictions[0].id, label: ys[row] }] });
      }
    });
    const metrics = await server.metrics();
    megabytes.push(Math.round(seriesOf(metrics, 'process_resident_memory_bytes') / 2 ** 20));
    tensors.add(seriesOf(metrics, 'conformal_tensors'));
  }
  console.log(`Resident MB after each 10,000 predictions: ${megabytes.join(' ')}. Tensors: ${[...tensors]}.`);
  expect((await server.coverage()).groups.all).toMatchObject({ predicted: 100_000, observed: 10_000 });
  expect([...tensors]).toEqual([1]);
  expect(Math.max(...megabytes.slice(-3))).toBeLessThan(1.1 * Math.max(...megabytes.slice(0, 3)));
});
