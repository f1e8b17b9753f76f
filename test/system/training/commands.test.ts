import { spawn } from 'node:child_process';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { wrapDiscriminator } from '../../../models/discriminator.js';
import { modelInfoOf } from '../../../models/model-info.js';
import { selectBackend } from '../../../src/backends/select.js';
import { checkpointFile } from '../../../src/files/checkpoints.js';
import { openImages } from '../../../src/files/images/index.js';
import { loadModel } from '../../../src/files/models/index.js';
import { openTrainingImages } from '../../../src/jobs/training/images.js';
import { cliArguments, runCli } from '../../support/cli.js';
import { paint, rawInput, writeClassFolders, writeFiles } from '../../support/pictures.js';
import { scratchFolder } from '../../support/scratch.js';

const cwd = scratchFolder();
const at = (...parts) => join(cwd, ...parts);
const train = (words) => runCli(['train', ...words.split(' '), '--backend', 'wasm'], { cwd });
const infoOf = async (dir) => modelInfoOf(await loadModel(at(dir)));
const hashesOf = async (dir) => (await openImages(at(dir), rawInput(8, 8))).hashes();

// Nine steps an epoch.
const FIRST_RUN = 'classifier --data source --holdout 0.25 --width 2 --epochs 6 --batch-size 2';
let first;

beforeAll(async () => {
  await selectBackend('wasm');
  await writeClassFolders(at('source'), ['cat', 'dog'], 12);
  for (let shade = 0; shade < 12; shade++) {
    const picture = paint(8, 8, (x) => [shade, x, 0]);
    writeFiles(at('target'), { [`${shade}.png`]: await picture.png().toBuffer() });
  }
  first = await train(`${FIRST_RUN} --out model --json`);
});

describe('train classifier', () => {
  it('saves a model that says all that calibrate needs, and no checkpoint', async () => {
    expect(first.status, first.stderr).toBe(0);
    expect(JSON.parse(first.stdout)).toMatchObject({
      rows: { training: 18 },
      heldOut: { data: 6 },
      kept: { epoch: 6 },
    });
    const { trainedOn, ...info } = await infoOf('model');
    expect(info).toEqual({
      task: 'classification',
      labels: ['cat', 'dog'],
      output: 'logits',
      featureNode: 'features',
      input: { kind: 'image', height: 8, width: 8, channels: 3, resize: 'crop', mean: [0], std: [255], shrink: true },
    });
    expect((await hashesOf('source')).filter((hash) => trainedOn.includes(hash))).toHaveLength(18);
    expect(existsSync(at('model.checkpoint'))).toBe(false);
  });

  /** Sends the signal once the run has saved a checkpoint. */
  async function signalled(signal, out) {
    const words = `train ${FIRST_RUN} --out ${out} --backend wasm --checkpoint-seconds 0`.split(' ');
    const child = spawn(process.execPath, [...cliArguments, ...words], { cwd, stdio: 'ignore' });
    const ended = new Promise((resolve) => child.on('exit', (status, killer) => resolve(status ?? killer)));
    await expect.poll(() => existsSync(at(`${out}.checkpoint`)), { interval: 5, timeout: 100_000 }).toBe(true);
    child.kill(signal);
    return ended;
  }

  it.each([
    ['SIGINT', 130],
    ['SIGKILL', 'SIGKILL'],
  ])('resumes after %s to the same weights as a run left alone', async (signal, ending) => {
    expect(await signalled(signal, signal)).toBe(ending);
    expect(existsSync(at(signal))).toBe(false);
    expect((await checkpointFile(at(`${signal}.checkpoint`)).load()).step).toBeLessThan(54);
    const { status, stderr } = await train(`${FIRST_RUN} --out ${signal} --resume`);
    expect(status, stderr).toBe(0);
    expect(stderr).not.toContain('NO_CHECKPOINT');
    expect(readFileSync(at(signal, 'weights.bin'))).toEqual(readFileSync(at('model', 'weights.bin')));
  });

  it('fine-tunes with DANN, and remembers every picture that the model has seen', async () => {
    const { status, stderr } = await train(
      'classifier --from model --data source --target target --holdout 0.25 --epochs 1 --out tuned',
    );
    expect(status, stderr).toBe(0);
    const { trainedOn, featureNode } = await infoOf('tuned');
    expect(featureNode).toBe('features');
    expect(trainedOn).toHaveLength(18 + 9);
  });

  it('refuses a folder of other files before it trains', async () => {
    const { status, stderr } = await train('classifier --data source --out target');
    expect([status, stderr]).toEqual([1, expect.stringMatching(/^error OUTPUT_EXISTS/)]);
    expect(readdirSync(at('target'))).toHaveLength(12);
  });
});

it('train discriminator saves its bin edges, and holds out the same source images as train classifier', async () => {
  const { status, stderr } = await train(
    'discriminator --model model --source source --target target --holdout 0.25 --bins 2 --epochs 2 --out g',
  );
  expect(status, stderr).toBe(0);
  const g = wrapDiscriminator(await loadModel(at('g')));
  expect(g).toMatchObject({ featureCount: 8, binEdges: [expect.any(Number)] });
  const { trainedOn } = modelInfoOf(g.model);
  expect(trainedOn).toHaveLength(18 + 9);
  expect(trainedOn).toEqual(expect.arrayContaining((await infoOf('model')).trainedOn));
});

it('holds out all copies of a picture or none', async () => {
  for (const copy of ['cat', 'dog']) cpSync(at('source', 'cat'), at('copies', copy), { recursive: true });
  const { xs, heldOut } = await openTrainingImages(
    at('copies'),
    rawInput(8, 8),
    { holdout: 0.5, seed: 0 },
    { labelled: true },
  );
  expect([heldOut, xs.size, new Set(await xs.hashes()).size]).toEqual([12, 12, 6]);
});
