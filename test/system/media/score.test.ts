import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { cliArguments, runCli } from '../../support/cli.js';
import { writeFiles } from '../../support/pictures.js';
import { scratchFolder } from '../../support/scratch.js';
import { sharedData } from '../../support/shared-data.js';

const folder = scratchFolder();
const lines = readFileSync(sharedData('imagenet-1-per-class', 'labels.csv'), 'utf8').trim().split(/\r?\n/);
const rows = lines.slice(1).filter((_, index) => index % 4 === 0);
writeFiles(folder, {
  'labels.csv': [lines[0], ...rows.map((row) => `${sharedData('imagenet-1-per-class')}/${row}`)].join('\n'),
  'names.txt': lines
    .slice(1)
    .map((line) => line.split(',')[3])
    .join('\n'),
});
const model = [
  ...['--model', sharedData('tfjs-mobilenet-v1-025-graph'), '--scaling', 'unit', '--image-size', '128'],
  ...['--background-class', '0', '--class-names', join(folder, 'names.txt')],
];

async function succeed(...args) {
  const run = await runCli([...args, '--json'], { cwd: folder });
  expect(run.status, run.stderr).toBe(0);
  return JSON.parse(run.stdout);
}
const scoring = (out, workers) => ['score', ...model, '--data', 'labels.csv', '--out', out, '--workers', workers];

it('score, killed and run again on two workers, writes what one undisturbed worker does', async () => {
  await succeed(...scoring('whole.csv', '1'));
  const child = spawn(process.execPath, [...cliArguments, ...scoring('killed.csv', '1')], {
    cwd: folder,
    stdio: 'ignore',
  });
  const exited = once(child, 'exit');
  while (!existsSync(join(folder, 'killed.csv.progress')) && child.exitCode === null) await setTimeout(10);
  await setTimeout(200);
  child.kill('SIGKILL');
  await exited;
  expect(existsSync(join(folder, 'killed.csv'))).toBe(false);

  const { resumedAfter, workers } = await succeed(...scoring('killed.csv', '2'));
  expect([resumedAfter > 0, workers]).toEqual([true, 2]);
  expect(Buffer.compare(...['killed.csv', 'whole.csv'].map((name) => readFileSync(join(folder, name))))).toBe(0);
});

it("calibrate gives exactly the same threshold from score's file as from the model", async () => {
  await succeed(...scoring('outputs.csv', '1'));
  const fromFile = await succeed('calibrate', '--outputs', 'outputs.csv', '--label', 'label', '--out', 'a');
  const fromModel = await succeed('calibrate', ...model, '--source', 'labels.csv', '--out', 'b');
  expect([fromFile.trivial, fromFile.threshold]).toEqual([false, fromModel.threshold]);
});
