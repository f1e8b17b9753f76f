import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, it, vi } from 'vitest';
import { modelInfoOf } from '../../models/model-info.js';
import { createProgram } from '../../src/cli/program.js';
import { loadModel } from '../../src/files/models/index.js';
import { rollingGarch } from '../../training/garch/fit.js';
import { scratchFolder } from '../support/scratch.js';
import { simulateGarch } from '../training/garch/simulate.js';
import { outputsOf } from '../training/regression/outputs.js';

/** Runs a subcommand on a table, in this process: starting tfjs afresh would take most of each test's time. */
async function train(kind, lines, flags, name = 'out') {
  const folder = scratchFolder();
  const [data, out] = [join(folder, 'data.csv'), join(folder, name)];
  writeFileSync(data, `${lines.join('\n')}\n`);
  const program = createProgram();
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  try {
    const args = ['train', kind, '--data', data, '--out', out, '--backend', 'wasm', '--json', ...flags.split(' ')];
    await program.parseAsync(args, { from: 'user' });
    const [stdout, stderr] = spies.map((spy) => spy.mock.calls.map(([text]) => text).join(''));
    return { ...JSON.parse(stdout), out, stderr };
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

const readCsv = (path) => parse(readFileSync(path), { columns: true });
const refusal = (code, pattern) => ({ code, message: expect.stringMatching(pattern) });

describe('train regressor', () => {
  const priceOf = (area, zip, kind) => 1000 * area + (zip === '007' ? 5000 : 0) + [0, 9000, 2000][kind];
  const houses = Array.from({ length: 60 }, (_, id) => {
    const [area, zip, kind] = [30.5 + id, id % 2 ? '007' : '7', id % 3];
    return `${id};${priceOf(area, zip, kind)};${String(area).replace('.', ',')};${zip};${kind}`;
  });
  const table = ['id;price;area;zip;kind', ...houses];

  it('fits a spreadsheet with codes, decimal commas and missing cells, and saves the encoding', async () => {
    const lines = [...table, '60;N;50,5;7;0', '61;123000;;7;0'];
    const result = await train('regressor', lines, '--label Price --method linear --ignore id --categorical kind');
    expect(result.features).toEqual({ numeric: ['area'], categorical: ['zip', 'kind'] });
    expect(result.missing).toMatchObject({ skippedRows: 1, columns: [{ name: 'price' }, { name: 'area', count: 1 }] });
    expect(result.stderr).toMatch(/MISSING_VALUES.*line 62.*line 63/);
    const rows = [
      { area: 44, zip: '007', kind: 1 },
      { area: null, zip: '7', kind: 0 },
    ];
    expect((await outputsOf(await loadModel(result.out), rows)).flat()).toEqual([
      expect.closeTo(58_000, 0),
      expect.closeTo(123_000, 0),
    ]);
  });

  it('writes held-out rows as a plain table, and learns nothing from them', async () => {
    const { out, holdoutFile } = await train(
      'regressor',
      table,
      '--label price --features area,zip --quantiles --epochs 2 --holdout 0.25',
    );
    const held = readCsv(holdoutFile);
    expect(held).toHaveLength(15);
    for (const { id, area, zip } of held)
      expect([area, zip]).toEqual([String(30.5 + Number(id)), id % 2 ? '007' : '7']);
    const { columns, input } = modelInfoOf(await loadModel(out));
    const heldArea = held.reduce((sum, { area }) => sum + Number(area), 0);
    expect(input.columns[0].mean).toBeCloseTo((60 * 60 - heldArea) / 45, 9);
    expect(columns).toEqual(['lower', 'upper']);
    expect(existsSync(`${out}.checkpoint`)).toBe(false);
  });

  it.each([
    [
      'a word among numbers',
      [...table, '60;1;big;7;0'],
      '--label price',
      refusal('NOT_A_NUMBER', /"area" on line 62.*--categorical/),
    ],
    ['an infinite label', [...table, '60;inf;1;7;0'], '--label price', refusal('NOT_A_NUMBER', /"price" on line 62/)],
    ['a misspelt column', table, '--label price --ignore aera', refusal('UNKNOWN_COLUMN', /Did you mean "area"/)],
    ['two columns of one name', ['y,x,x', '1,2,3', '2,3,5'], '--label y', refusal('AMBIGUOUS_TABLE', /named "x"/)],
    ['a flag of another method', table, '--label price --ridge 1', refusal('INVALID_OPTION', /--method linear/)],
  ])('refuses %s', async (_, lines, flags, error) => {
    await expect(train('regressor', lines, flags)).rejects.toMatchObject(error);
  });
});

describe('train garch', () => {
  const prices = [100];
  for (const percent of simulateGarch(60, 1)) prices.push(prices.at(-1) * (1 + percent / 100));
  const dateOf = (day) => new Date(Date.UTC(1999, 11, 1 + day)).toLocaleDateString('en-US', { timeZone: 'UTC' });
  const days = prices.map((price, day) => `${dateOf(day)}, ${price}, =desk ${day}`);
  const table = ['Date, Close, Variance', ...days.toReversed()];

  it("puts the days in order, and writes beside each day's columns a forecast from earlier days", async () => {
    const { out, next } = await train('garch', table, '--prices Close --window 40', 'my forecasts.csv');
    const returns = prices.slice(1).map((price, day) => (price - prices[day]) / prices[day]);
    const rows = readCsv(out);
    expect(rows).toHaveLength(20);
    for (const [at, row] of rows.entries()) {
      const day = 41 + at;
      expect(row).toMatchObject({
        Date: dateOf(day),
        Variance: `'=desk ${day}`,
        squared_return: String(returns[day - 1] ** 2),
      });
    }
    const { next: fromThePast } = await rollingGarch(returns.slice(0, 45), { window: 40 });
    expect(Number(rows[5].garch_variance)).toBe(fromThePast.variance);
    expect(next).toBe(
      `tfjs-conformal online '${out}' --label squared_return --prediction garch_variance --scale garch_variance --min-label 0`,
    );
  });

  it('takes returns as they are, and reports missing and repeated days', async () => {
    const lines = [
      'Date,r',
      ...simulateGarch(30, 2).map((r, day) => `${dateOf(Math.max(day, 1))},${day === 9 ? 'NA' : r}`),
    ];
    const result = await train('garch', lines, '--returns r --window 20');
    expect(result).toMatchObject({ returns: 29, forecasts: 9, missing: { skippedRows: 1 } });
    expect(result.stderr).toMatch(/MISSING_VALUES.*line 11[\s\S]*REPEATED_TIME: Lines 2 and 3/);
  });

  const [small, large] = [simulateGarch(30, 3), simulateGarch(24, 4).map((r) => 1000 * r)];
  const linesOf = (returns, ticker) => Array.from(returns, (r, day) => `${dateOf(day)},${ticker},${r}`);
  const tickers = ['Date,ticker,r', ...linesOf(small, 'A'), ...linesOf(large, 'B'), ...linesOf([1, 2], 'C')];

  it('fits each series as it would fit it alone, and says which it left out', async () => {
    const { series, out, next, stderr } = await train('garch', tickers, '--returns r --window 20 --series ticker');
    const alone = await train('garch', [tickers[0], ...linesOf(large, 'B')], '--returns r --window 20');
    expect(series.map(({ name, returns }) => [name, returns])).toEqual([
      ['A', 30],
      ['B', 24],
    ]);
    expect(alone).toMatchObject({ omega: series[1].omega, nextDay: series[1].nextDay });
    expect(readCsv(out).filter(({ ticker }) => ticker === 'B')).toEqual(readCsv(alone.out));
    expect(
      readCsv(out)
        .map(({ ticker }) => ticker)
        .join(''),
    ).toBe('ABABABABAAAAAA');
    expect(next).toMatch(/--series ticker$/);
    expect(stderr).toMatch(/SERIES_LEFT_OUT: Series "C"/);
  });

  it.each([
    ['several series as one', tickers, '--returns r --window 20', 'out', refusal('AMBIGUOUS_TABLE', /--series ticker/)],
    ['no series', table, '--window 40', 'out', refusal('INVALID_OPTION', /--prices.*Close/)],
    ['a price of 0', [...table, '1/1/1999, 0, x'], '--prices Close', 'out', refusal('NOT_A_PRICE', /line 63/)],
    ['a window as long as the series', table, '--prices Close --window 60', 'out', refusal('NO_DATA', /--window/)],
    [
      'to overwrite its input',
      table,
      '--prices Close --window 40',
      'data.csv',
      refusal('OUTPUT_EXISTS', /is the input/),
    ],
  ])('refuses %s', async (_, lines, flags, name, error) => {
    await expect(train('garch', lines, flags, name)).rejects.toMatchObject(error);
  });
});
