import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { lineOutputs, refusal, regressorOf, saved, seriesOf, testApp } from '../../server/support.js';
import { throwawayPostgres } from './postgres.js';
import { holds, inParallel, startServer, unlessCutOff, until } from './process.js';

const postgres = throwawayPostgres();
const REQUESTS = 750;
const BATCH = 16;
const rowsOf = (request) => lineOutputs(BATCH, 1000 + request);

it('three replicas keep exact counts and their coverage through a kill and a crash of the database', async () => {
  const bundle = await saved(regressorOf());
  const CONFORMAL_STORE = await postgres.newDatabase();
  const replicas = await inParallel(3, () => startServer(bundle, [], { CONFORMAL_STORE }));
  const expected = new Map(['all', 'quiet', 'noisy'].map((name) => [name, { observed: 0, covered: 0 }]));
  let next = 0;
  let failedPredictions = 0;

  /** As behind a load balancer: each try goes to the next replica. */
  async function persist(path, body, first) {
    for (let attempt = 0; attempt < 2000; attempt++) {
      const reply = await unlessCutOff(replicas[(first + attempt) % 3].post(path, body));
      if (reply?.status === 200) return reply.body;
      if (reply) expect(reply).toEqual(refusal(503, 'STORE_UNAVAILABLE'));
      if (path === '/v1/predict') failedPredictions++;
      await setTimeout(reply ? 50 : 0);
    }
    throw new Error(`${path} never succeeded`);
  }

  const traffic = inParallel(8, async () => {
    while (next < REQUESTS) {
      const request = next++;
      const { ys, outputs, groups } = rowsOf(request);
      const { predictions } = await persist('/v1/predict', { outputs, groups }, request);
      const labels = { feedback: predictions.map(({ id }, row) => ({ id, label: ys[row] })) };
      // Some labels go to two replicas at once, as after a client's timeout.
      await inParallel(request % 5 === 0 ? 2 : 1, (copy) => persist('/v1/feedback', labels, request + 1 + copy));
      for (const [row, interval] of predictions.entries()) {
        for (const name of ['all', ...groups[row]]) {
          expected.get(name).observed++;
          if (holds(interval, ys[row])) expected.get(name).covered++;
        }
      }
    }
  });

  const reach = (share) => Promise.race([traffic, until(() => next > share * REQUESTS, 600_000)]);
  await reach(1 / 3);
  await replicas[2].stop('SIGKILL');
  await reach(2 / 3);
  await postgres.crash();
  expect(next, 'traffic is still under way').toBeLessThan(REQUESTS);
  const survivors = replicas.slice(0, 2);
  for (const { call, post, feedback, metrics } of survivors) {
    const replies = [
      await call('/healthz'),
      await call('/v1/coverage'),
      await post('/v1/predict', { outputs: [1] }),
      await feedback([]),
    ];
    expect(replies).toEqual(Array(4).fill(refusal(503, 'STORE_UNAVAILABLE')));
    expect(replies[2].headers.get('retry-after')).toBe('1');
    expect(seriesOf(await metrics(), 'conformal_store_up')).toBe(0);
  }
  await postgres.start();
  await traffic;

  const single = await testApp(bundle);
  for (let request = 0; request < REQUESTS; request++) await single.play(rowsOf(request));
  const alone = (await single.coverage()).groups;
  for (const { call, coverage, log } of survivors) {
    expect((await call('/healthz')).status).toBe(200);
    const { groups } = await coverage();
    expect(groups).toMatchObject(Object.fromEntries(expected));
    expect(groups.all.observed).toBe(REQUESTS * BATCH);
    // A prediction whose reply was lost stays pending.
    expect(groups.all.pending).toBeLessThanOrEqual(BATCH * Math.min(failedPredictions, 16));
    for (const name of expected.keys())
      expect(Math.abs(groups[name].coverage - alone[name].coverage)).toBeLessThan(0.02);
    expect(log()).not.toContain('secret-password');
  }
  for (const [name, { covered, observed }] of expected) {
    console.log(`${name}: ${(covered / observed).toFixed(4)} on replicas, ${alone[name].coverage.toFixed(4)} alone`);
  }
});
