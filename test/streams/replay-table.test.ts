import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createOnline, wrapRegressor } from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';
import { calibrateFiles, csvText, openTable, readInTimeOrder, replayTable } from 'tfjs-conformal/node';
import { describe, expect, it } from 'vitest';
import { ascendingTimes } from '../../src/files/tables/index.js';
import { coded } from '../support/coded.js';
import { scratchFolder } from '../support/scratch.js';

const folder = scratchFolder();
let made = 0;
const newPath = () => join(folder, `file-${made++}`);

function tableOf(records) {
  const path = newPath();
  writeFileSync(path, csvText([Object.keys(records[0]), ...records.map(Object.values)]));
  return path;
}

const SHOPS = ['a', 'b', 'c', 'd'];
const random = createRandom(1, 'shops');
// Every third day is missing, so that a duration is no fixed number of rows.
const DAYS = Array.from({ length: 100 }, (_, index) => {
  const day = index + Math.floor(index / 2);
  const [date, shock] = [new Date(day * 86_400_000).toISOString().slice(0, 10), 3 * random.normal()];
  return { day, rows: SHOPS.map((shop) => ({ date, shop, prediction: 50, label: 50 + shock + random.normal() })) };
});
const ROWS = DAYS.flatMap(({ rows }) => rows);

async function replay(records, options = {}) {
  const [intervals, warnings] = [[], []];
  const onRow = ({ prediction }) => intervals.push([prediction.lower, prediction.upper]);
  const onWarning = ({ code }) => warnings.push(code);
  const run = await replayTable(tableOf(records), { group: ['shop'], warmUp: 40, onRow, onWarning, ...options });
  return { ...run, intervals, warnings };
}

describe('no look-ahead', () => {
  it.each([
    [0, 1],
    ['1d', 1],
    ['7d', 7],
    ['36h', 1.5],
  ])('with a delay of %s, a row gets what a live predictor gives %d days ahead', async (delay, ahead) => {
    const live = createOnline(
      wrapRegressor((xs) => xs),
      { groups: SHOPS.map((shop) => `shop=${shop}`), warmUp: 40 },
    );
    const [expected, waiting] = [[], []];
    for (const { day, rows } of DAYS) {
      while (waiting[0]?.day + ahead <= day) live.observe(waiting[0].id, waiting.shift().label);
      const groups = rows.map(({ shop }) => [`shop=${shop}`]);
      const issued = await live.predictOutputs(
        rows.map(() => [50]),
        { groups },
      );
      waiting.push(...issued.map(({ id }, at) => ({ id, day, label: rows[at].label })));
      expected.push(...issued.map(({ lower, upper }) => [lower, upper]));
    }
    expect((await replay(ROWS, { delay })).intervals).toEqual(expected);
  });

  it.each([0, 6, '7d'])('holds across runs that are cut within a day, with a delay of %s', async (delay) => {
    const [whole, state] = [await replay(ROWS, { delay }), newPath()];
    const parts = [await replay(ROWS.slice(0, 202), { delay, state }), await replay(ROWS.slice(202), { state })];
    expect(parts.flatMap(({ intervals }) => intervals)).toEqual(whole.intervals);
    expect(parts[1].sinceStart).toEqual(whole.sinceStart);
  });

  it('gives a table that is sorted by shop the results of one that is sorted by date', async () => {
    const sorted = await replay(ROWS.toSorted((a, b) => a.shop.localeCompare(b.shop)));
    expect(sorted.intervals).toEqual((await replay(ROWS)).intervals);
    expect(sorted.sinceStart.groups[0].observed).toBe(400);
  });

  it('claims a proof only where each label comes before the next row', async () => {
    const claimOf = async (options) =>
      (await replay(ROWS, { method: 'aci', warmUp: undefined, ...options })).certificate.claim;
    expect(await claimOf({ time: false })).toEqual({ status: 'proven', reasons: [] });
    for (const options of [{}, { time: false, delay: 3 }]) {
      expect(await claimOf(options)).toEqual({ status: 'assumed', reasons: ['late-labels'] });
    }
  });

  it('warns when all rows have one time, and refuses a duration without dates', async () => {
    expect((await replay(ROWS.map((row) => ({ ...row, date: '2024-01-01' })))).warnings).toEqual(['REPEATED_TIME']);
    await expect(replay(ROWS, { delay: '7d', time: false })).rejects.toEqual(
      coded('INVALID_OPTION', '7 days needs the date'),
    );
    await expect(replay(ROWS, { delay: '1M' })).rejects.toEqual(coded('INVALID_OPTION', '7d'));
  });
});

it('calibrating from a table takes its column of series, and later ones', async () => {
  const scaled = ROWS.map((row) => (row.shop === 'a' ? { ...row, prediction: 5e4, label: 1000 * row.label } : row));
  const options = { outputs: tableOf(scaled), prediction: 'prediction', method: 'mvp' };
  const predictor = await calibrateFiles({ ...options, series: 'shop' });
  const groups = [['shop=a'], ['shop=b'], ['shop=new']];
  const [large, small, unknown] = await predictor.predictOutputs([[5e4], [50], [50]], { groups });
  expect(Math.log10(large.threshold / small.threshold)).toBeCloseTo(3, 0);
  expect(unknown).toMatchObject({ threshold: Infinity, warmingUp: true });
  await expect(calibrateFiles({ ...options, series: 'Shop' })).rejects.toEqual(coded('INVALID_OPTION', 'series'));
});

describe('a later run', () => {
  const later = ROWS.slice(200).map((row) => (row.shop === 'd' ? { ...row, shop: 'new' } : row));
  async function resumed(first, second) {
    const state = newPath();
    await replay(ROWS.slice(0, 200), { state, ...first });
    const { sinceStart, warnings } = await replay(later, { state, ...second });
    return { warnings, issued: sinceStart.groups.find(({ name }) => name === 'shop=new')?.issued };
  }

  it('calibrates a new group if either run allows it, or if it is a series', async () => {
    for (const options of [[{ maxGroups: 5 }], [{}, { maxGroups: 5 }], [{ series: 'shop' }]]) {
      expect(await resumed(...options)).toEqual({ warnings: [], issued: 50 });
    }
    expect(await resumed({ maxGroups: 4 })).toEqual({ warnings: ['NEW_GROUPS'], issued: undefined });
  });

  it('keeps the learned scale and the bounds as they began', async () => {
    await expect(resumed({}, { adaptive: false })).rejects.toEqual(coded('STATE_MISMATCH', '--no-adaptive'));
    await expect(resumed({ minLabel: 0 }, { minLabel: 1 })).rejects.toEqual(coded('STATE_MISMATCH', '--min-label 0'));
  });

  it('continues a state of format 2 as it did when it was saved', async () => {
    const state = newPath();
    writeFileSync(state, readFileSync(new URL('../fixtures/online-command/format-2.json', import.meta.url)));
    const records = [{ date: '2024-02-01', shop: 'b', prediction: 500, label: 510 }];
    const { intervals } = await replay(records, { state, group: undefined, warmUp: undefined });
    expect(intervals).toEqual([[expect.closeTo(255.418188844, 6), expect.closeTo(751.49052593, 6)]]);
  });

  it('continues a state of format 1 without the scale', async () => {
    const state = newPath();
    writeFileSync(state, readFileSync(new URL('../fixtures/online-command/format-1.json', import.meta.url)));
    const records = [{ date: '2030-01-01', shift: 'day', y: 1, guess: 2 }];
    await replayTable(tableOf(records), { state, label: 'y', prediction: 'guess' });
    const saved = JSON.parse(readFileSync(state, 'utf8'));
    expect([saved.format, saved.plan.options.adaptive, saved.calibrator.scale]).toEqual([3, false, undefined]);
  });
});

describe('times that ascend are read without sorting, and just as sorting reads them', () => {
  const cases = {
    'days, months first': ['12/30/99', '12/31/99', '1/1/00', '1/1/00', '1/13/00'],
    'days, ambiguous': ['1/1/2020', '1/2/2020', '1/3/2020'],
    'clock times and zones': ['2020-01-01 09:00+02:00', '2020-01-01 08:00Z', '2020-01-02 01:00+02:00'],
    'day codes': [20200130, 20200131, 20200201],
    'numbers that are no days': [20200130, 20200177, 20200201],
  };
  const open = (dates) => openTable(tableOf(dates.map((date) => ({ date, value: 1 }))));

  it.each(Object.entries(cases))('%s', async (_, dates) => {
    const table = await open(dates);
    const [{ timeOf, dated }, sorted] = [await ascendingTimes(table, {}), await readInTimeOrder(table, () => 0)];
    expect([table.sample.map(timeOf), dated]).toEqual([[...sorted.times], sorted.dated]);
  });

  it.each([
    [['2020-01-02', '2020-01-01']],
    [['2020-01-01 08:00', '2020-01-01 10:00', '2020-01-01 09:00']],
    [[1, 3, 2]],
  ])('but not %j', async (dates) => {
    expect(await ascendingTimes(await open(dates), {})).toBeUndefined();
  });
});
