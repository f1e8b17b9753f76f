import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import {
  CLASS_NAMES,
  readFullSet,
  readSample,
  sliceImages,
  writeImageFolders,
} from '../../../examples/fashion-mnist/index.js';
import { runCli } from '../../support/cli.js';
import { scratchFolder } from '../../support/scratch.js';
import { sharedData } from '../../support/shared-data.js';

const imagenet = readFileSync(sharedData('imagenet-1-per-class', 'labels.csv'), 'utf8')
  .trim()
  .split(/\r?\n/)
  .slice(1)
  .map((line) => line.split(','))
  .map(([file, label, , name]) => ({ file: sharedData('imagenet-1-per-class', file), label, name }));
const everyTenth = imagenet.filter((_, index) => index % 10 === 0);

function fileOf(name, lines) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, lines.join('\n'));
  return path;
}
const manifestOf = (rows) => fileOf('labels.csv', ['file,label', ...rows.map(({ file, label }) => `${file},${label}`)]);

async function calibrate(model, source, ...flags) {
  const bundle = join(scratchFolder(), 'bundle');
  const run = await runCli([
    'calibrate',
    '--model',
    sharedData(model),
    '--source',
    source,
    '--out',
    bundle,
    '--json',
    ...flags,
  ]);
  expect(run.status, run.stderr).toBe(0);
  const warnings = [...run.stderr.matchAll(/^warning (\w+)/gm)].map(([, code]) => code);
  return { bundle, certificate: JSON.parse(run.stdout), warnings, stderr: run.stderr };
}

async function setsFor(bundle, ...files) {
  const run = await runCli(['predict', bundle, ...files, '--json']);
  expect(run.status, run.stderr).toBe(0);
  return JSON.parse(run.stdout).predictions.map(({ labels }) => labels);
}

describe('from the command line', () => {
  const names = fileOf(
    'names.txt',
    imagenet.map(({ name }) => name),
  );

  it.each([
    ['tfjs-mobilenet-v1-025-layers', ['--scaling', 'signed']],
    ['tfjs-mobilenet-v1-025-layers', ['--scaling', 'signed', '--output-node', 'conv_preds', '--output-kind', 'logits']],
    ['tfjs-mobilenet-v1-025-graph', ['--scaling', 'unit', '--image-size', '224', '--background-class', '0']],
  ])('%s calibrates with %j, and knows a goldfish', async (model, flags) => {
    const { bundle, certificate, warnings } = await calibrate(
      model,
      manifestOf(everyTenth),
      '--class-names',
      names,
      ...flags,
    );
    expect([certificate.trivial, certificate.counts.source, warnings]).toEqual([false, 100, []]);
    expect((await setsFor(bundle, imagenet[1].file))[0][0]).toBe('goldfish');
  });

  it('a forgotten background class draws the warning that names scaling and label order', async () => {
    const { stderr } = await calibrate('tfjs-mobilenet-v1-025-graph', manifestOf(everyTenth), '--scaling', 'unit');
    expect(stderr).toMatch(/warning .*chance.*scal.*order/i);
  });

  it('the Keras model with [28, 28] inputs calibrates on PNG folders', async () => {
    const folder = scratchFolder();
    const images = sliceImages(readFullSet('test'), 0, 300);
    const files = await writeImageFolders(images, folder);
    const flags = ['--class-names', fileOf('names.txt', CLASS_NAMES), '--scaling', 'unit'];
    const { bundle, certificate, warnings } = await calibrate('tfjs-fashion-mnist-mlp', folder, ...flags);
    expect([certificate.trivial, warnings]).toEqual([false, []]);
    expect((await setsFor(bundle, files[2]))[0]).toEqual([CLASS_NAMES[images.labels[2]]]);
  });

  // The export comes with no pictures, so the labels here are arbitrary.
  it("Teachable Machine's export needs no flags, and its nested layers give features for a target", async () => {
    const labels = ['Up', 'Down', 'Left', 'Right'];
    const source = manifestOf(everyTenth.slice(0, 80).map(({ file }, index) => ({ file, label: labels[index % 4] })));
    const target = manifestOf(imagenet.slice(1, 400).filter((_, index) => index % 10 === 0));
    const { bundle, certificate, warnings } = await calibrate('tfjs-teachable-machine', source, '--target', target);
    expect(certificate.method).toBe('ps-w');
    expect(warnings.filter((code) => code.startsWith('ASSUMED'))).toEqual([]);
    const [set] = await setsFor(bundle, imagenet[1].file);
    expect(set.length).toBeGreaterThan(0);
    expect(labels).toEqual(expect.arrayContaining(set));
  });

  it.each([
    ['tfjs-teachable-machine', /global_average_pooling2d_GlobalAveragePooling2D3 +\w+ +\[1280\]/],
    ['tfjs-mobilenet-v1-025-graph', /Logits\/global_pool +Mean +\[1, 1, 256\]/],
  ])('doctor lists the feature node of %s', async (model, line) => {
    expect((await runCli(['doctor', sharedData(model)])).stdout).toMatch(line);
  });
});

it("the shipped sample is the start of Debian's training set, byte for byte", () => {
  const sample = readSample();
  const original = sliceImages(readFullSet('train'), 0, sample.count);
  expect([Buffer.compare(sample.pixels, original.pixels), Buffer.compare(sample.labels, original.labels)]).toEqual([
    0, 0,
  ]);
});
