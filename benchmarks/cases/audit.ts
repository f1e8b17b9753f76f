// The command `calibrate` on 100,000 rows, with the audit and with every doubt trusted, which turns it off.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { DOUBTS } from '../../calibration/claim.js';
import { createRandom } from '../../calibration/random.js';
import { csvText } from '../../src/files/tables/index.js';
import { measureInTurns, notRun, printFigure, printRatio, printRatios, timeOnce } from '../timing.js';

const ROWS = 100_000;
const cli = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const reportPeak = 'data:text/javascript,process.on("exit",()=>console.log(process.resourceUsage().maxRSS))';
const trusting = DOUBTS.flatMap((doubt) => ['--trust', doubt]);
const cwd = mkdtempSync(join(tmpdir(), 'audit-benchmark-'));

/** Gives the command's peak memory, in megabytes. */
function run(...words: string[]): number {
  const args = ['--import', reportPeak, cli, ...words];
  const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
  if (status !== 0) throw new Error(stderr);
  return Number(stdout.trim().split('\n').at(-1)) / 1024;
}

const { normal, integer } = createRandom(1, 'audit');
const numbers = (count: number) => Array.from({ length: count }, () => Number(normal().toFixed(4)));
const headings = (count: number) => Array.from({ length: count }, (_, at) => `c${at}`);
function write(name: string, rows: number, header: string[], rowOf: () => number[]): void {
  const lines = Array.from({ length: rows }, (_, row) => [`customer ${row}`, ...rowOf()]);
  writeFileSync(join(cwd, name), csvText([['id', ...header], ...lines]));
}
function measured(): number[] {
  const inputs = numbers(20);
  return [...inputs, 3 * inputs[0] + normal()];
}
function classified(): number[] {
  const label = integer(10);
  return [...numbers(10).map((logit, at) => (at === label ? logit + 3 : logit)), label];
}

try {
  if (spawnSync('npm', ['run', 'build']).status !== 0) notRun('npm run build failed.');
  write('forecasts.csv', ROWS, ['prediction', 'label'], () => [measured()].flatMap((row) => [3 * row[0], row[20]]));
  write('classes.csv', ROWS, [...headings(10), 'label'], classified);
  write('training.csv', 2000, [...headings(20), 'y'], measured);
  write('inputs.csv', ROWS, [...headings(20), 'y'], measured);
  write('more.csv', 3 * ROWS, [...headings(20), 'y'], measured);
  run('train', 'regressor', '--data', 'training.csv', '--label', 'y', '--ignore', 'id', '--out', 'model');

  const calibrate = (words: string[]) => run('calibrate', ...words, '--out', 'bundle');
  const withModel = (source: string) => ['--model', 'model', '--source', source];
  for (const [name, words] of Object.entries({
    "a regressor's outputs": ['--outputs', 'forecasts.csv'],
    'outputs for 10 classes': ['--outputs', 'classes.csv'],
    'a model of 20 inputs': withModel('inputs.csv'),
  })) {
    const { audited, trusted } = await measureInTurns(
      {
        audited: () => timeOnce(() => calibrate(words)),
        trusted: () => timeOnce(() => calibrate([...words, ...trusting])),
      },
      { runs: 5, warmUps: 0 },
    );
    printRatios(`time with the audit, ${name}`, audited, trusted, { atMost: 1.2 });
  }
  for (const [rows, source] of [
    [ROWS, 'inputs.csv'],
    [3 * ROWS, 'more.csv'],
  ] as const) {
    const [audited, trusted] = [[], trusting].map((more) => calibrate([...withModel(source), ...more]));
    printFigure(`peak memory without the audit, ${rows.toLocaleString('en')} rows`, trusted, 'MB');
    printRatio('with it', audited / trusted);
  }
} finally {
  rmSync(cwd, { recursive: true });
}
