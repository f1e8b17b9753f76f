import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { Command } from 'commander';
import { beforeAll, expect, it, vi } from 'vitest';
import { PIXEL_SCALINGS, RESIZE_MODES } from '../../models/image-input.js';
import { modelInfoOf } from '../../models/model-info.js';
import { selectBackend } from '../../src/backends/select.js';
import { addFlags } from '../../src/cli/flags.js';
import { warn } from '../../src/cli/output.js';
import { saveModel } from '../../src/files/models/index.js';
import { openModel } from '../../src/files/models/open.js';
import { MODEL } from '../../src/options/files.js';
import { graphModelFiles, rawInput, tinyModel, writeFiles } from '../support/pictures.js';
import { scratchFolder } from '../support/scratch.js';

beforeAll(() => selectBackend('wasm'));

async function open(model, args = '', options = {}) {
  const dir = scratchFolder();
  if (model === 'graph') writeFiles(dir, graphModelFiles());
  else await saveModel(model, dir);
  const command = addFlags(new Command(), MODEL)
    .exitOverride()
    .configureOutput({ writeErr() {} });
  const flags = command.parse(args.split(' ').filter(Boolean), { from: 'user' }).opts();
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  try {
    const info = modelInfoOf(await openModel(dir, { ...flags, onWarning: warn }, options));
    return { ...info, warnings: stderr.mock.calls.map(([line]) => /warning (\w+)/.exec(line)[1]) };
  } finally {
    stderr.mockRestore();
  }
}

it('offers every scaling and resize mode', () => {
  const choices = (flag) => addFlags(new Command(), MODEL).options.find(({ long }) => long === flag).argChoices;
  expect([choices('--scaling'), choices('--resize')]).toEqual([Object.keys(PIXEL_SCALINGS), RESIZE_MODES]);
});

it('keeps what the model says, and lets each flag override it', async () => {
  const info = { input: rawInput(8, 8), output: 'probabilities', labels: ['a', 'b', 'c'] };
  expect(await open(tinyModel({ info }))).toEqual({ ...info, input: { ...info.input, shrink: true }, warnings: [] });
  const whole = { input: { ...info.input, shrink: false } };
  expect(await open(tinyModel({ info: whole }))).toMatchObject(whole);
  expect(await open(tinyModel({ info }), '--no-shrink')).toMatchObject(whole);
  const flags = '--scaling signed --resize pad --output-kind logits --feature-node flat';
  expect(await open(tinyModel({ info }), flags)).toMatchObject({
    input: { resize: 'pad', mean: [127.5], std: [127.5] },
    output: 'logits',
    featureNode: 'flat',
  });
  expect((await open(tinyModel({ info }), '--output-node flat')).output).toBeUndefined();
  expect((await open(tinyModel(), '--pixel-mean 1,2,3 --pixel-std 4')).input).toMatchObject({
    mean: [1, 2, 3],
    std: [4],
  });
});

it('warns of the size and scaling that it has to assume', async () => {
  expect(await open('graph')).toMatchObject({
    input: { width: 224, height: 224, std: [255] },
    warnings: ['ASSUMED_IMAGE_SIZE', 'ASSUMED_SCALING'],
  });
  expect(await open('graph', '--image-size 32x24 --scaling unit')).toMatchObject({
    input: { width: 32, height: 24 },
    warnings: [],
  });
});

it('gives raw pixels to a model that rescales them itself', async () => {
  const layers = [tf.layers.rescaling({ scale: 1 / 255, offset: 0, inputShape: [4, 4, 3] }), tf.layers.flatten()];
  expect(await open(tf.sequential({ layers }))).toMatchObject({ input: { mean: [0], std: [1] }, warnings: [] });
});

it.each([
  [[28, 28], '', { height: 28, width: 28, channels: 1 }],
  [[784], '', { height: 28, width: 28, channels: 1 }],
  [[3072], '', { height: 32, width: 32, channels: 3 }],
  [[60], '--image-size 5x4', { height: 4, width: 5, channels: 3 }],
])('takes rows of shape %j for images', async (inputShape, flags, expected) => {
  expect((await open(tinyModel({ inputShape }), flags)).input).toMatchObject(expected);
});

it("takes a short row for a table's, unless the data are images", async () => {
  expect((await open(tinyModel({ inputShape: [64] }))).input).toBeUndefined();
  expect((await open(tinyModel({ inputShape: [64] }), '', { images: true })).input).toMatchObject({ width: 8 });
  expect((await open(tinyModel({ inputShape: [784] }), '', { images: false })).input).toBeUndefined();
});

it.each([
  [[8, 8, 3], '--image-size 9', /fixes its images at 8x8/],
  [[60], '--scaling unit', /\[60\].*--image-size/],
  [[4, 8, 8], '--scaling unit', /1 or 3 channels/],
  [[8, 8, 1], '--scaling imagenet', /grey/],
  [[8, 8, 3], '--pixel-std 0', /--pixel-std must be above 0/],
  [[8, 8, 3], '--image-size 0', /such as 224/],
])('refuses rows of shape %j with %s', (inputShape, flags, message) =>
  expect(open(tinyModel({ inputShape }), flags)).rejects.toThrow(message),
);

it.each(['none\nred\ngreen\nblue', 'red\ngreen\nblue'])(
  'reads %j as the classes beside the background',
  async (names) => {
    const file = join(writeFiles(scratchFolder(), { 'names.txt': names }), 'names.txt');
    expect(await open('graph', `--image-size 4 --background-class 0 --class-names ${file}`)).toMatchObject({
      labels: ['red', 'green', 'blue'],
      backgroundClass: 0,
    });
  },
);
