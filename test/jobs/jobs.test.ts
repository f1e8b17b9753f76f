import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import * as node from 'tfjs-conformal/node';
import { beforeAll, expect, it, vi } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { JOB_OPTIONS } from '../../src/options/jobs.js';
import { coded } from '../support/coded.js';
import { line } from '../support/problems.js';
import { scratchFolder } from '../support/scratch.js';

const { calibrateFiles, csvText, replayTable, saveModel, selectBackend } = node;
const folder = scratchFolder();
const [model, rows, outputs] = ['model', 'rows.csv', 'outputs.csv'].map((name) => join(folder, name));
const quiet = { onWarning() {} };

beforeAll(async () => {
  await selectBackend('wasm');
  const { xs, ys } = line(100, 1);
  writeFileSync(rows, csvText([['x', 'label'], ...xs.map(([x], row) => [x, ys[row]])]));
  const days = xs.map(([x], row) => [new Date((100 - row) * 86_400_000).toISOString().slice(0, 10), 3 * x, ys[row]]);
  writeFileSync(outputs, csvText([['date', 'prediction', 'label'], ...days]));
  const plain = tf.sequential({ layers: [tf.layers.dense({ units: 1, inputShape: [1], kernelInitializer: 'ones' })] });
  await saveModel(plain, model);
  plain.dispose();
});

it.each(Object.keys(JOB_OPTIONS))('%s warns of an option that it does not have', async (job) => {
  const onWarning = vi.fn();
  const options = { seperator: ';', onWarning };
  const server = await import('tfjs-conformal/server');
  const calls = {
    replayTable: () => replayTable(outputs, options),
    predictFiles: () => node.predictFiles({}, outputs, options).next(),
    evaluateFiles: () => node.evaluateFiles({}, outputs, options),
  };
  // Most then stop, for want of their data.
  await (calls[job] ?? (() => ({ ...node, ...server })[job](options)))().catch(() => {});
  expect(onWarning).toHaveBeenCalledWith({
    code: 'UNKNOWN_OPTION',
    message: expect.stringContaining(`${job} has no option "seperator"`),
  });
});

it('replayTable takes keepOrder, as the command does', async () => {
  const firstLine = async (options) => {
    const lines = [];
    await replayTable(outputs, { ...options, ...quiet, onRow: ({ line }) => lines.push(line) });
    return lines[0];
  };
  expect([await firstLine({}), await firstLine({ keepOrder: true })]).toEqual([101, 2]);
});

it('score takes a plain model of one output for a regressor, as calibrate does', async () => {
  const out = join(folder, 'scored.csv');
  const spies = [process.stdout, process.stderr].map((stream) => vi.spyOn(stream, 'write').mockReturnValue(true));
  await createProgram().parseAsync(['score', '--model', model, '--data', rows, '--out', out], { from: 'user' });
  for (const spy of spies) spy.mockRestore();
  expect(readFileSync(out, 'utf8').split(/\r?\n/)[0]).toBe('label,prediction');
  const [scored, direct] = [await calibrateFiles({ outputs: out }), await calibrateFiles({ model, source: rows })];
  expect(scored.certificate).toEqual(direct.certificate);
  direct.dispose();
});

it("calibrateFiles' predictor owns its model, which is freed on an error too", async () => {
  const before = tf.memory().numTensors;
  const predictor = await calibrateFiles({ model, source: rows });
  expect(tf.memory().numTensors).toBeGreaterThan(before);
  predictor.dispose();
  expect(tf.memory().numTensors).toBe(before);
  // A program had to do this itself.
  predictor.model.model.dispose();
  await expect(calibrateFiles({ model, source: rows, label: 'none' })).rejects.toEqual(coded('UNKNOWN_COLUMN'));
  expect(tf.memory().numTensors).toBe(before);
});

it('a model of one output is a classifier where the labels are words', async () => {
  const words = join(folder, 'words.csv');
  writeFileSync(words, csvText([['x', 'label'], ...line(100, 1).xs.map(([x]) => [x, x > 0 ? 'yes' : 'no'])]));
  const predictor = await calibrateFiles({ model, source: words, ...quiet });
  expect(predictor.task.classes).toEqual(['no', 'yes']);
  predictor.dispose();
});
