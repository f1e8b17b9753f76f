import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { cliArguments, runCli } from '../../support/cli.js';
import { scratchFolder } from '../../support/scratch.js';
import { sharedData } from '../../support/shared-data.js';

const cwd = scratchFolder();

async function run(...args: string[]) {
  const { status, stdout, stderr } = await runCli([...args, '--json'], { cwd });
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}
const runPrinted = (command: string) => run(...command.split(' ').slice(1));

it("turns AMD's prices into intervals by the commands that it prints", async () => {
  const trained = await run(
    'train',
    'garch',
    '--data',
    sharedData('amd-prices', 'AMD.csv'),
    '--prices',
    'Open',
    '--out',
    'amd.csv',
  );
  const lines = readFileSync(join(cwd, 'amd.csv'), 'utf8').trim().split('\n');
  expect([lines[1].slice(0, 8), lines.at(-1).slice(0, 8)]).toEqual(['04/01/85', '04/12/22']);
  for (const command of [trained.next, trained.nextForReturns]) {
    const { score, observed, coverage, infiniteShare } = await runPrinted(command);
    expect([score, observed]).toEqual(['normalized', trained.forecasts]);
    expect(Math.abs(coverage - 0.9)).toBeLessThan(0.02);
    expect(infiniteShare).toBeLessThan(0.005);
  }
});

it('turns Census incomes into CQR intervals that cover another year', async () => {
  const census = (file) => sharedData('acs-nist-excerpts', file);
  const columns = ['--label', 'PINCP', '--features', 'AGEP,SEX,RAC1P,MSP,EDU,INDP', '--categorical', 'RAC1P,MSP,INDP'];
  const { next } = await run(
    'train',
    'regressor',
    '--data',
    census('tx2018.csv'),
    ...columns,
    '--quantiles',
    '--holdout',
    '0.3',
    '--out',
    'income',
  );
  expect(await runPrinted(next)).toMatchObject({ trivial: false });
  const { coverage, infiniteShare } = await run('evaluate', 'income-bundle', '--data', census('tx2019.csv'));
  // The years differ, so the guarantee does not quite apply.
  expect(Math.abs(coverage - 0.9)).toBeLessThan(0.025);
  expect(infiniteShare).toBe(0);
});

it('saves on Ctrl-C, and resumes to the weights of a run left alone', async () => {
  const train = ['train', 'regressor', '--data', sharedData('airfoil', 'airfoil_self_noise.dat'), '--label', '5'];
  const flags = (out) => [...train, '--backend', 'wasm', '--epochs', '60', '--out', out];
  const child = spawn(process.execPath, [...cliArguments, ...flags('stopped')], { cwd });
  let stderr = '';
  child.stderr.on('data', (text) => {
    stderr += text;
    if (/epoch 1\//.test(stderr) && !child.killed) child.kill('SIGINT');
  });
  expect((await once(child, 'close'))[0], stderr).toBe(130);
  expect([existsSync(join(cwd, 'stopped')), existsSync(join(cwd, 'stopped.checkpoint'))]).toEqual([false, true]);
  await run(...flags('stopped'), '--resume');
  await run(...flags('alone'));
  const weightsOf = (out) => readFileSync(join(cwd, out, 'weights.bin'));
  expect(weightsOf('stopped').equals(weightsOf('alone'))).toBe(true);
});
