import { mkdirSync, readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import sharp from 'sharp';
import { createRandom } from 'tfjs-conformal/calibration';
import { expect, it } from 'vitest';
import { shuffledIndices } from '../../../calibration/random.js';
import { mean } from '../../calibration/risk/problems.js';
import { runCli } from '../../support/cli.js';
import { scratchFolder } from '../../support/scratch.js';
import { sharedData } from '../../support/shared-data.js';
import { repeat } from '../../support/trials.js';

const cwd = scratchFolder();
const domain = (name) => sharedData('office-caltech10', 'images', name);

async function run(...words) {
  const { status, stdout, stderr } = await runCli([...words.map(String), '--json'], { cwd });
  expect(status, stderr).toBe(0);
  return { ...JSON.parse(stdout), stderr };
}
const train = (data, out, ...more) => {
  const backbone = ['--backbone', sharedData('tfjs-mobilenet-v1-025-layers'), '--scaling', 'signed'];
  return run('train', 'classifier', ...backbone, '--data', data, '--out', out, ...more);
};
const calibrate = (model, source, ...more) =>
  run('calibrate', '--model', model, '--source', source, '--out', `${model}-bundle`, ...more);

const signs = (name) => sharedData('traffic-signs', name);

it('frames of traffic signs are doubted by train and by calibrate', async () => {
  expect((await train(signs('labelled'), 'frames', '--holdout', 0.5)).stderr).toContain('--unit-pattern');
  const { claim, advice } = await calibrate('frames', signs('labelled'));
  expect([claim.reasons, advice.join()]).toEqual([['related-rows'], expect.stringContaining('train again')]);
});

it('with their units named, they cover 90% of other signs', async () => {
  const results = await repeat(10, async (seed) => {
    const model = `signs-${seed}`;
    await train(signs('labelled'), model, '--holdout', 0.5, '--unit-pattern', '^\\d+_\\d+', '--seed', seed);
    const { claim, trivial } = await calibrate(model, signs('labelled'), '--seed', seed);
    const { coverage, meanSize, units } = await run('evaluate', `${model}-bundle`, '--data', signs('other-signs'));
    expect([trivial, units]).toEqual([false, 89]);
    return { coverage, meanSize, status: claim.status };
  });
  console.table(results);
  expect(mean(results.map(({ coverage }) => coverage))).toBeGreaterThanOrEqual(0.9);
  expect(results.filter(({ status }) => status === 'proven').length).toBeGreaterThanOrEqual(9);
});

it("jittered frames and a webcam's are doubted, and pictures that were taken apart are not", async () => {
  await train(domain('amazon'), 'office');
  const random = createRandom(1, 'jitter');
  const files = readdirSync(domain('caltech10'), { recursive: true })
    .filter((name) => name.endsWith('.jpg'))
    .sort();
  for (const at of shuffledIndices(files.length, random).slice(0, 40)) {
    const folder = join(cwd, 'jittered', basename(dirname(files[at])));
    mkdirSync(folder, { recursive: true });
    for (let frame = 0; frame < 5; frame++) {
      await sharp(join(domain('caltech10'), files[at]))
        .resize(240, 240)
        .extract({ left: random.integer(16), top: random.integer(16), width: 224, height: 224 })
        .modulate({ brightness: 0.9 + 0.2 * random.uniform() })
        .toFile(join(folder, `${at}_${frame}.jpg`));
    }
  }
  const reasonsFor = async (...given) => (await calibrate('office', ...given)).claim.reasons;
  expect(await reasonsFor('jittered', '--adapt')).toEqual(['related-rows']);
  expect(await reasonsFor(domain('webcam'))).toEqual(['related-rows']);
  expect(await reasonsFor(domain('caltech10'))).toEqual([]);
  const named = await calibrate('office', 'jittered', '--adapt', '--unit-pattern', '^\\d+');
  expect([named.claim.reasons, named.counts]).toEqual([[], expect.objectContaining({ units: 40, rowsOfUnits: 200 })]);
});
