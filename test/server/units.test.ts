import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRandom } from 'tfjs-conformal/calibration';
import { exportFeedback, recalibrate } from 'tfjs-conformal/server';
import { beforeAll, expect, it } from 'vitest';
import { scratchFolder } from '../support/scratch.js';
import { openApp, refusal, regressorOf, saved, testApp } from './support.js';

let bundle;
let threshold;
beforeAll(async () => {
  const predictor = await regressorOf({ method: 'split' });
  [bundle, { threshold }] = [await saved(predictor), predictor.certificate];
});

/** Units of three rows that are all covered or all missed. */
function threes(count, missRate, { uniform }, name = 'u') {
  const rows = Array.from({ length: count }, (_, unit) =>
    Array(3).fill([`${name}${unit}`, threshold * (uniform() < missRate ? 1 + uniform() : uniform())]),
  ).flat();
  return { outputs: rows.map(() => [0]), ys: rows.map(([, y]) => y), units: rows.map(([unit]) => unit) };
}

async function alarmFired(missRate, seed, named) {
  const server = await openApp(bundle);
  const random = createRandom(seed, 'threes');
  for (let part = 0; part < 3; part++) {
    const { units, ...rows } = threes(330, missRate, random, `part ${part} `);
    await server.play({ ...rows, ...(named && { units }) });
  }
  const { firedAt } = (await server.coverage()).groups.all.alarm;
  await server.app.close();
  return firedAt !== null;
}

it('outcomes that come in threes fire no false alarm once their units are named, and a real fall still does', async () => {
  const runs = async (...given) => {
    let fired = 0;
    for (let seed = 0; seed < 16; seed++) fired += Number(await alarmFired(given[0], seed, given[1]));
    return fired;
  };
  expect(await runs(0.1, false)).toBeGreaterThan(4);
  expect(await runs(0.1, true)).toBeLessThan(2);
  expect(await alarmFired(0.25, 0, true)).toBe(true);
});

it('hears a unit once, also when its labels come apart and after a restart, and recalibrates on one row of each', async () => {
  const store = join(scratchFolder(), 'store.sqlite');
  const rows = threes(100, 0.1, createRandom(1));
  for (const place of [0, 1, 2]) {
    const server = await openApp(bundle, { store });
    await server.play(
      Object.fromEntries(Object.entries(rows).map(([name, all]) => [name, all.filter((_, row) => row % 3 === place)])),
    );
    await server.app.close();
  }
  const { groups, eras } = await (await testApp(bundle, { store })).coverage();
  expect([groups.all, eras[0].observed]).toEqual([
    expect.objectContaining({ observed: 300, labelled: 300, pending: 0, units: 100 }),
    300,
  ]);
  const [out, table] = ['out', 'feedback.csv'].map((name) => join(scratchFolder(), name));
  expect((await recalibrate({ bundle, store, out })).counts).toMatchObject({ source: 100, rowsOfUnits: 300 });
  await exportFeedback({ bundle, store, out: table });
  expect(readFileSync(table, 'utf8')).toMatch(/^prediction,label,groups,time,unit\r?\n.*,u0\r?\n/);
});

it.each([
  [['a'], 'LENGTH_MISMATCH'],
  [['a', ''], 'INVALID_REQUEST'],
  [['a', 'b'.repeat(201)], 'INVALID_REQUEST'],
])('refuses the units %#', async (units, code) => {
  expect(await (await testApp(bundle)).post('/v1/predict', { outputs: [[0], [0]], units })).toEqual(refusal(400, code));
});
