import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { modelInfoOf } from 'tfjs-conformal';
import { calibrateFiles, csvText, openTable, replayTable, trainRegressorOnFile } from 'tfjs-conformal/node';
import { expect, it, vi } from 'vitest';
import { COMMANDS } from '../../../src/cli/commands.js';
import { lineOutputs } from '../../server/support.js';
import { coded } from '../../support/coded.js';
import { scratchFolder } from '../../support/scratch.js';

function written(text) {
  const path = join(scratchFolder(), 'rows.csv');
  writeFileSync(path, text);
  return path;
}

const small = written('id,Site,year,ok\n1,A,2020.0,TRUE\n2,B,2021.0,FALSE\n3,a=b,2020.0,TRUE\n4,,2010.0,FALSE\n');

it.each([
  ['site=A', '1'],
  [['site=A', 'site=B'], '12'],
  [['year=2020', 'site!=A'], '3'],
  [['site!=A', 'site!=B'], '34'],
  ['site=a=b', '3'],
  ['site == B', '2'],
  ['site=', '4'],
  ['year=201', undefined],
  [{ ok: true, year: [2020, 2021] }, '13'],
])('%j takes the rows %s', async (where, ids) => {
  const opening = openTable(small, { where });
  if (!ids) return expect(opening).rejects.toEqual(coded('NO_DATA', '"2020.0", "2021.0", "2010.0"'));
  const taken = [];
  for await (const row of (await opening).rows()) taken.push(row.text('id'));
  expect(taken.join('')).toBe(ids);
});

it.each([
  ['site', 'INVALID_OPTION'],
  ['sight=A', 'UNKNOWN_COLUMN'],
])('%j is refused', (where, code) => expect(openTable(small, { where })).rejects.toEqual(coded(code)));

// The rows that are asked for come after all that the reader samples.
const { outputs, ys } = lineOutputs(1500, 1);
const rows = outputs.map(([prediction], row) => [row < 1200 ? 1 : 2, prediction, ys[row]]);
const [whole, part] = [rows, rows.slice(1200)].map((some) =>
  written(csvText([['fold', 'prediction', 'label'], ...some])),
);

it('gives what the table of those rows alone gives, also beside a file of labels', async () => {
  const { threshold } = (await calibrateFiles({ outputs: part })).certificate;
  expect((await calibrateFiles({ outputs: whole, where: 'fold=2' })).certificate.threshold).toBe(threshold);
  const labels = written(csvText([['label'], ...ys.map((y) => [y])]));
  const unlabelled = written(csvText([['fold', 'prediction'], ...rows.map((row) => row.slice(0, 2))]));
  expect((await calibrateFiles({ outputs: unlabelled, labels, where: 'fold=2' })).certificate.threshold).toBe(
    threshold,
  );
  expect((await replayTable(whole, { where: 'fold=2' })).evaluation).toEqual((await replayTable(part)).evaluation);
});

it('makes no input of its column, and says so where a target lacks that', async () => {
  const { model, rows: counts } = await trainRegressorOnFile({
    data: whole,
    label: 'label',
    where: 'fold=2',
    method: 'linear',
  });
  expect([counts.training, modelInfoOf(model).input.columns.map(({ name }) => name)]).toEqual([300, ['prediction']]);
  const [target, onNote] = [written(csvText([['prediction'], ...outputs])), vi.fn()];
  await calibrateFiles({ outputs: whole, target, where: 'fold=2', method: 'ps', onNote, onWarning() {} });
  expect(onNote).toHaveBeenCalledWith(expect.stringContaining('lacks a column of --where'));
});

it('is a flag of every command that reads a table', () => {
  const without = Object.keys(COMMANDS).filter((name) => !COMMANDS[name].options().where);
  expect(without).toEqual(['work', 'serve', 'export', 'recalibrate', 'doctor']);
});
