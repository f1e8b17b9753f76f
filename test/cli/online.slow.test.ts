import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { parse } from 'csv-parse/sync';
import { describe, expect, it, vi } from 'vitest';
import { createMvp } from '../../calibration/index.js';
import { createRandom } from '../../calibration/random.js';
import { createProgram } from '../../src/cli/program.js';
import { csvText } from '../../src/files/tables/index.js';
import { runCli } from '../support/cli.js';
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

const random = createRandom(1, 'stream');
const STREAM = Array.from({ length: 4000 }, (_, day) => {
  const shift = random.uniform() < 0.3 ? 'night' : 'day';
  const [guess, spread] = [100 * random.uniform(), shift === 'night' ? 5 : 1];
  const date = new Date(day * 86_400_000).toISOString().slice(0, 10);
  return { date, shift, y: guess + spread * random.normal(), guess, spread, low: guess - spread, high: guess + spread };
});
const SHORT = STREAM.slice(0, 600);
const COLUMNS = ['--label', 'y', '--prediction', 'guess', '--group', 'shift'];

/** Runs the command within this process, which is many times quicker than starting one. */
async function online(table, ...flags) {
  const out = newPath();
  const printed = { stdout: '', stderr: '' };
  const spies = Object.keys(printed).map((name) =>
    vi.spyOn(process[name], 'write').mockImplementation((text) => {
      printed[name] += text;
      return true;
    }),
  );
  try {
    const program = createProgram();
    for (const command of program.commands) command.exitOverride();
    await program.parseAsync(['online', table, '--json', '--out', out, ...flags], { from: 'user' });
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
  const rows = parse(readFileSync(out), { columns: true }).map(({ line: _, ...row }) => row);
  return { result: JSON.parse(printed.stdout), stderr: printed.stderr, rows };
}

describe('online', () => {
  it.each(['mvp', 'gcaci'])('with %s covers each value of a group column', async (method) => {
    const { result } = await online(tableOf(STREAM), ...COLUMNS, '--method', method);
    const [day, night] = result.byGroup;
    expect([day.name, night.name, day.observed + night.observed]).toEqual(['shift=day', 'shift=night', 4000]);
    for (const group of [day, night]) expect(Math.abs(group.coverage - 0.9)).toBeLessThan(0.03);
    expect(night.medianSize / day.medianSize).toBeGreaterThan(3);
  });

  it.each([0, 25])("issues the library's thresholds, with labels %i rows late", async (delay) => {
    const { rows } = await online(
      tableOf(SHORT),
      ...COLUMNS,
      '--delay',
      `${delay}`,
      '--epsilon',
      '0.2',
      '--seed',
      '7',
      '--no-adaptive',
    );
    const mvp = createMvp({ epsilon: 0.2, seed: 7, groups: ['shift=day', 'shift=night'] });
    const issued = [];
    for (const [round, { shift }] of SHORT.entries()) {
      issued.push(mvp.predict([`shift=${shift}`]));
      const due = SHORT[round - delay];
      if (due) mvp.observe(issued[round - delay].id, Math.abs(due.y - due.guess));
    }
    expect(rows.map((row) => Number(row.threshold))).toEqual(issued.map(({ threshold }) => threshold));
  });

  it.each([
    ['normalized', ['--prediction', 'guess', '--scale', 'spread'], ({ guess, spread }, t) => guess + t * spread],
    ['cqr', ['--lower', 'low', '--upper', 'high'], ({ high }, t) => high + t],
  ])('takes the score %s from the columns given', async (score, flags, upperOf) => {
    const { result, rows } = await online(tableOf(SHORT), '--label', 'y', '--no-adaptive', ...flags);
    expect(result.score).toBe(score);
    expect(Number(rows[599].upper)).toBeCloseTo(upperOf(SHORT[599], Number(rows[599].threshold)), 9);
  });

  it('has no warm-up when given a range', async () => {
    const { rows } = await online(tableOf(SHORT), ...COLUMNS, '--range', '0,30');
    expect(new Set(rows.map((row) => row.warming_up))).toEqual(new Set(['false']));
  });

  it.each(['lac', 'aps', 'raps'])('gives sets of classes with %s, whatever their names', async (score) => {
    const draws = createRandom(2, 'classes');
    const records = Array.from({ length: 2000 }, () => {
      const [first, second] = [draws.uniform(), draws.uniform()].sort((a, b) => a - b);
      const u = draws.uniform();
      const label = u < first ? '007' : u < second ? 'NA' : '=1+1';
      return { label, '007': first, NA: second - first, '=1+1': 1 - second };
    });
    const { result, rows } = await online(tableOf(records), '--score', score);
    expect(result.byClass.map(({ name }) => name)).toEqual(['007', 'NA', '=1+1']);
    expect(result.observed).toBe(2000);
    expect(Math.abs(result.coverage - 0.9)).toBeLessThan(0.03);
    expect(rows.map((row, index) => String(JSON.parse(row.labels).includes(records[index].label)))).toEqual(
      rows.map((row) => row.covered),
    );
    expect(rows.some((row) => row.label.startsWith('='))).toBe(false);
  });

  it('puts rows in time order, and leaves out and reports missing values', async () => {
    const gaps = [
      { ...SHORT[5], y: 'N' },
      { ...SHORT[6], guess: '' },
    ];
    const messy = await online(tableOf([...SHORT.slice(0, 7), ...gaps, ...SHORT.slice(7)].reverse()), ...COLUMNS);
    expect(messy.rows).toEqual((await online(tableOf(SHORT), ...COLUMNS)).rows);
    expect(messy.result.missing.skippedRows).toBe(2);
    expect(messy.stderr).toMatch(/ROWS_REORDERED[\s\S]*MISSING_VALUES.*1 in column "y" \("N"/);
  });

  it('gives the newest rows an interval before their labels exist', async () => {
    const whole = await online(tableOf(SHORT), ...COLUMNS);
    const { rows, result } = await online(tableOf(SHORT.with(599, { ...SHORT[599], y: '' })), ...COLUMNS);
    expect(rows[599]).toEqual({ ...whole.rows[599], label: '', covered: '' });
    expect(result.observed).toBe(599);
  });

  it('reads standard input, prints a line for each group, and writes a report', async () => {
    const report = newPath();
    const input = gzipSync(readFileSync(tableOf(SHORT)));
    const { status, stdout } = await runCli(['online', '-', ...COLUMNS, '--report', report], { input });
    expect(status).toBe(0);
    expect(stdout).toMatch(/^group +rows +coverage .*width +infinite\nall +600 .* 1.5%\nshift=day .*\nshift=night /);
    expect(readFileSync(report, 'utf8')).toMatch(/Intervals over time[\s\S]*Errors over time/);
  });

  it.each([
    [['--label', 'y', '--prediction', 'gues'], 'UNKNOWN_COLUMN', 'Did you mean "guess"?'],
    [['--label', 'y'], 'INVALID_OPTION', '--prediction'],
    [['--label', 'y', '--prediction', 'y'], 'INVALID_OPTION', 'both the truth and an output'],
    [[...COLUMNS, '--epsilon', '1.5'], 'INVALID_OPTION', '--epsilon'],
    [[...COLUMNS, '--expect-group', 'dawn'], 'INVALID_OPTION', 'column=value'],
    [[...COLUMNS, '--report', '-'], 'INVALID_OPTION', "a file's name"],
    [[...COLUMNS, '--delay', '-1'], 'INVALID_OPTION', '--delay'],
    [[...COLUMNS, '--score', 'normalized'], 'INVALID_OPTION', 'scale'],
    [['--label', 'y', '--prediction', 'shift'], 'NOT_A_NUMBER', 'line 2'],
  ])('refuses %j', async (flags, code, words) => {
    await expect(online(tableOf(SHORT), ...flags)).rejects.toEqual(coded(code, words));
  });

  it('never writes over its table', async () => {
    const table = tableOf(SHORT);
    await expect(online(table, ...COLUMNS, '--report', table)).rejects.toEqual(coded('INVALID_OPTION', 'overwrite'));
  });
});

describe('online --state', () => {
  it.each(['mvp', 'aci', 'gcaci'])('resumes %s exactly, with late labels on their way', async (method) => {
    const flags = [...COLUMNS, '--method', method, '--delay', '20'];
    const state = newPath();
    const parts = [];
    for (const [from, to] of [
      [0, 150],
      [150, 155],
      [155, 600],
    ]) {
      parts.push(await online(tableOf(SHORT.slice(from, to)), ...(from ? COLUMNS : flags), '--state', state));
    }
    const whole = await online(tableOf(SHORT), ...flags);
    expect(parts.flatMap(({ rows }) => rows)).toEqual(whole.rows);
    expect(parts[2].result.sinceStart).toEqual(whole.result.sinceStart);
  });

  it('counts no row twice when the table grows, or is given again', async () => {
    const flags = [...COLUMNS, '--state', newPath()];
    await online(tableOf([...SHORT.slice(0, 400), { ...SHORT[400], y: '' }]), ...flags);
    const grown = await online(tableOf(SHORT), ...flags);
    expect(grown.rows).toEqual((await online(tableOf(SHORT), ...COLUMNS)).rows.slice(400));
    expect((await online(tableOf(SHORT), ...flags)).result.observed).toBe(0);
    await expect(online(tableOf(STREAM.slice(500, 700)), ...flags)).rejects.toEqual(
      coded('STATE_MISMATCH', 'has reached'),
    );
  });

  it('warns of a group that it was started without, unless told to expect it', async () => {
    const later = tableOf([{ ...STREAM[600], shift: 'dawn' }]);
    const resumed = async (...flags) => {
      const state = newPath();
      await online(tableOf(SHORT), ...COLUMNS, '--state', state, ...flags);
      return (await online(later, ...COLUMNS, '--state', state)).stderr;
    };
    expect(await resumed()).toContain('NEW_GROUPS');
    expect(await resumed('--expect-group', 'shift=dawn')).not.toContain('NEW_GROUPS');
  });

  it('refuses other settings, a damaged file and a newer one, and leaves the file alone', async () => {
    const state = newPath();
    await online(tableOf(SHORT), ...COLUMNS, '--state', state);
    const saved = readFileSync(state, 'utf8');
    for (const [content, flags, error] of [
      [saved, ['--epsilon', '0.2'], coded('STATE_MISMATCH', '--epsilon 0.1, but this run has --epsilon 0.2')],
      [saved, ['--range', '0,9'], coded('STATE_MISMATCH', 'no --range')],
      [saved, ['--scale', 'spread'], coded('STATE_MISMATCH', '--scale')],
      [saved.slice(0, 500), [], coded('DAMAGED_STATE')],
      ['{"name":"something else"}', [], coded('DAMAGED_STATE')],
      [saved.replace('"format":3', '"format":4'), [], coded('NEWER_FORMAT')],
    ]) {
      writeFileSync(state, content);
      await expect(online(tableOf(STREAM.slice(600, 610)), ...COLUMNS, '--state', state, ...flags)).rejects.toEqual(
        error,
      );
      expect(readFileSync(state, 'utf8')).toBe(content);
    }
  });

  it('is not saved by a run that fails', async () => {
    const [state, table] = [newPath(), tableOf(SHORT)];
    const belowFile = join(table, 'results.csv');
    await expect(online(table, ...COLUMNS, '--state', state, '--out', belowFile)).rejects.toThrow(table);
    expect(existsSync(state)).toBe(false);
  });

  it('of format 1 still opens', async () => {
    const state = newPath();
    writeFileSync(state, readFileSync(new URL('../fixtures/online-command/format-1.json', import.meta.url)));
    const { result } = await online(tableOf(STREAM.slice(600, 610)), ...COLUMNS, '--state', state);
    expect(result).toMatchObject({ method: 'mvp', delay: 2, observed: 10 });
    expect(result.sinceStart.groups[0]).toMatchObject({ issued: 40, observed: 38 });
  });
});
