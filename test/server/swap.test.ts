import { cpSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { coverageReply } from '../../src/server/http/coverage-schema.js';
import { openDatabase } from '../../src/server/store/open.js';
import { coded } from '../support/coded.js';
import { scratchFolder } from '../support/scratch.js';
import {
  animalOutputs,
  classifierOf,
  lineOutputs,
  refusal,
  regressorOf,
  saved,
  seriesOf,
  silent,
  testApp,
} from './support.js';

const newStore = () => join(scratchFolder(), 'store.sqlite');
const labelsFor = (predictions, ys) => predictions.map(({ id }, row) => ({ id, label: ys[row] }));
const ungrouped = (count, seed) => ({ ...lineOutputs(count, seed), groups: undefined });
let narrow;
let wide;
beforeAll(async () => {
  narrow = await saved(regressorOf({ method: 'split', epsilon: 0.5 }));
  wide = await saved(regressorOf({ method: 'split', epsilon: 0.05 }));
});
afterEach(() => vi.useRealTimers());

describe('a bundle that supersedes another', () => {
  it('needs the flag, and the flag needs a store', async () => {
    const store = newStore();
    await testApp(narrow, { store });
    await expect(testApp(wide, { store })).rejects.toEqual(coded('WRONG_BUNDLE', '--supersede'));
    await expect(testApp(wide, { store: undefined, supersede: true })).rejects.toEqual(
      coded('INVALID_OPTION', '--store'),
    );
  });

  it("judges a late label by the old bundle's own task and thresholds, even of another kind", async () => {
    const store = newStore();
    const old = await testApp(await saved(classifierOf({ per: 'class', score: 'aps' })), {
      store,
      groups: ['day', 'night'],
    });
    const { ys, ...rows } = animalOutputs(60, 2);
    const sets = await old.predict(rows);
    const { labels } = (await old.call('/v1/certificate')).body.bundle;
    await old.app.close();

    const next = await testApp(wide, { store, supersede: true });
    const { body } = await next.feedback(
      labelsFor(
        sets,
        ys.map((y) => labels[y]),
      ),
    );
    const held = sets.map((set, row) => set.labels.includes(labels[ys[row]]));
    expect(body.feedback.map(({ covered }) => covered)).toEqual(held);
    expect(new Set(held).size).toBe(2);
    expect((await next.coverage()).groups.all).toMatchObject({ predicted: 0, observed: 0 });
    const before = coverageReply.parse((await next.call('/v1/coverage?era=0')).body);
    expect(before.groups.all).toMatchObject({ observed: 60, covered: held.filter(Boolean).length, pending: 0 });
    expect(before.groups.night.observed).toBe(rows.groups.filter(([name]) => name === 'night').length);
    expect(Object.keys(before.classes)).toEqual(labels);
    expect(await next.call('/v1/coverage?era=2')).toEqual(refusal(404, 'NOT_FOUND', 'latest is 1'));
    expect(await next.call('/v1/coverage?era=-1')).toEqual(refusal(400, 'INVALID_REQUEST', 'era'));
  });

  it('leaves the old replicas working, each taking the labels of the other', async () => {
    const store = newStore();
    const old = await testApp(narrow, { store });
    const next = await testApp(wide, { store, supersede: true });
    await testApp(wide, { store, supersede: true });
    const [fromOld, fromNext] = [await old.predict({ outputs: [0] }), await next.predict({ outputs: [0, 0] })];
    const between = (fromOld[0].upper + fromNext[0].upper) / 2;
    const labels = labelsFor([...fromOld, ...fromNext], [between, between, between]);
    expect((await old.feedback(labels)).body.feedback.map(({ covered }) => covered)).toEqual([false, true, true]);
    expect((await next.feedback(labels)).body).toMatchObject({ recorded: 0, repeated: 3 });
    expect(await next.coverage()).toMatchObject({
      era: 1,
      eras: [
        { observed: 1, covered: 0, endedAt: expect.any(String) },
        { observed: 2, covered: 2, endedAt: null },
      ],
      events: [{ kind: 'swap', era: 1 }],
    });
    expect(seriesOf(await old.metrics(), 'conformal_superseded')).toBe(1);
    expect(seriesOf(await next.metrics(), 'conformal_superseded')).toBe(0);
  });

  it('lets an old replica restart without taking the store back', async () => {
    const [store, warn] = [newStore(), vi.fn()];
    await (await testApp(narrow, { store })).play(ungrouped(5, 1));
    await testApp(wide, { store, supersede: true });
    const restarted = await testApp(narrow, { store, logger: { ...silent, warn } });
    expect(await restarted.coverage()).toMatchObject({ era: 0, eras: [{}, {}], groups: { all: { observed: 5 } } });
    expect(warn.mock.calls).toEqual([[{}, expect.stringContaining('--supersede')]]);
  });

  it('can be undone: the counts start afresh, and an online method keeps what it learned', async () => {
    const [store, online] = [newStore(), await saved(regressorOf({ method: 'aci' }))];
    const first = await testApp(online, { store });
    const [atFirst] = await first.predict({ outputs: [0] });
    await first.play({ outputs: Array(40).fill(0), ys: Array(40).fill(500) });
    const [learned] = await first.predict({ outputs: [0] });
    expect((await first.coverage()).alarm.firing).toBe(true);
    await testApp(wide, { store, supersede: true });

    const back = await testApp(online, { store, supersede: true });
    expect(await back.coverage()).toMatchObject({
      era: 2,
      alarm: { firing: false },
      groups: { all: { predicted: 0 } },
    });
    expect((await back.predict({ outputs: [0] }))[0].upper).toBe(learned.upper);
    expect(learned.upper).not.toBe(atFirst.upper);
    expect((await first.coverage()).era, 'a replica that never stopped follows').toBe(2);
    expect((await back.feedback([{ id: atFirst.id, label: 0 }])).body.recorded).toBe(1);
  });

  it("counts an old prediction's expiry in its own era", async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const store = newStore();
    await (await testApp(narrow, { store, ttlSeconds: 60 })).predict({ outputs: [1, 2] });
    const next = await testApp(wide, { store, supersede: true });
    vi.advanceTimersByTime(60_000);
    expect((await next.coverage()).groups.all.expired).toBe(0);
    expect((await next.call('/v1/coverage?era=0')).body.groups.all).toMatchObject({ expired: 2, pending: 0 });
  });

  it('takes over a store of format 1 only where it can find the bundle that left it', async () => {
    const fixture = 'test/fixtures/stores/format-1';
    const store = newStore();
    cpSync(join(fixture, 'store.sqlite'), store);
    await expect(testApp(wide, { store, supersede: true })).rejects.toEqual(
      coded('WRONG_BUNDLE', 'once with this release'),
    );
    const database = await openDatabase(store);
    expect(await database.transact(({ query }) => query('SELECT version FROM conformal_schema'))).toEqual([
      { version: 1 },
    ]);
    await database.close();

    mkdirSync(join(dirname(store), 'unrelated'));
    cpSync(join(fixture, 'bundle'), join(dirname(store), 'old'), { recursive: true });
    const next = await testApp(wide, { store, supersede: true });
    const { pending } = JSON.parse(readFileSync(join(fixture, 'sqlite.json'), 'utf8'));
    const { body } = await next.feedback(pending.map(({ id, upper }, row) => ({ id, label: upper + row * 1e-9 })));
    expect(body.feedback).toMatchObject([{ covered: true }, { covered: false }]);
    expect((await next.coverage()).eras[0]).toMatchObject({ startedAt: null, observed: 14, covered: 13 });
  });
});

describe('the history', () => {
  it('counts a label at the time of its prediction, and marks the alarm', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: 0 });
    const api = await testApp(wide);
    const early = await api.predict({ outputs: Array(30).fill(0) });
    vi.advanceTimersByTime(7_200_000);
    await api.play({ outputs: Array(120).fill(0), ys: Array(120).fill(0) });
    await api.feedback(labelsFor(early, Array(30).fill(1e6)));
    const { history, events } = coverageReply.parse(await api.coverage());
    const meanSize = expect.closeTo(2 * early[0].upper, 9);
    expect(history).toMatchObject([
      { from: '1970-01-01T00:00:00.000Z', predicted: 30, observed: 30, coverage: 0, meanSize, target: 0.95 },
      { from: '1970-01-01T02:00:00.000Z', predicted: 100, coverage: 1 },
      { predicted: 20, coverage: 1 },
    ]);
    expect(events).toEqual([
      {
        at: '1970-01-01T02:00:00.000Z',
        era: 0,
        kind: 'alarm',
        sequence: expect.toSatisfy((place) => place < 30),
        group: 'all',
      },
    ]);
  });

  it('merges old periods without losing a count, alike on every replica', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    const store = newStore();
    const replicas = [await testApp(narrow, { store }), await testApp(narrow, { store })];
    for (let hour = 0; hour < 60; hour++) {
      await replicas[hour % 2].play(ungrouped(2, hour));
      vi.advanceTimersByTime(3_600_000);
    }
    const { history, groups } = await replicas[0].coverage();
    const sum = (field) => history.reduce((total, period) => total + period[field], 0);
    expect([sum('predicted'), sum('observed'), sum('covered')]).toEqual([120, 120, groups.all.covered]);
    expect([history.length < 40, history[0].predicted, history.at(-1).predicted]).toEqual([true, 8, 2]);
    expect((await (await testApp(narrow, { store })).coverage()).history).toEqual(history);
  });
});
