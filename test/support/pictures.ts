import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import sharp from 'sharp';
import { createRandom } from '../../calibration/random.js';
import { withModelInfo } from '../../models/model-info.js';

/** Pixels from 0 to 255, as they are. */
export const rawInput = (width, height, more = {}) => ({
  ...({ kind: 'image', width, height, channels: 3, resize: 'crop', mean: [0], std: [1] } as const),
  ...more,
});

/** A picture for sharp to encode, from each pixel's channels. */
export function paint(width, height, colourAt) {
  const pixels = Array.from({ length: width * height }, (_, at) => colourAt(at % width, Math.floor(at / width)));
  return sharp(Uint8Array.from(pixels.flat()), { raw: { width, height, channels: pixels[0].length } });
}

export function noisePicture(seed, width = 8, height = 8) {
  const random = createRandom(seed, 'picture');
  return paint(width, height, () => [random.integer(256), random.integer(256), random.integer(256)]);
}

export function writeFiles(folder, files: Record<string, string | Uint8Array>) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A folder per class, of pictures that all differ. */
export async function writeClassFolders(folder, classes, perClass) {
  for (const [index, name] of classes.entries()) {
    for (let picture = 0; picture < perClass; picture++) {
      const bytes = await noisePicture(index * perClass + picture)
        .png()
        .toBuffer();
      writeFiles(folder, { [`${name}/${String(picture).padStart(4, '0')}.png`]: bytes });
    }
  }
  return folder;
}

/** An untrained, seeded model of one dense layer. */
export function tinyModel({ inputShape = [8, 8, 3], units = 3, activation = 'linear', seed = 1, info = {} } = {}) {
  const kernelInitializer = tf.initializers.glorotUniform({ seed });
  const head = { name: 'head', units, activation, kernelInitializer };
  const layers =
    inputShape.length === 1
      ? [tf.layers.dense({ ...head, inputShape })]
      : [tf.layers.flatten({ name: 'flat', inputShape }), tf.layers.dense(head)];
  return withModelInfo(tf.sequential({ name: 'tiny', layers }), info);
}

/** The files of a graph model that averages each colour of an image of any size, then weighs them into four logits. */
export function graphModelFiles() {
  const type = (name, key = 'T') => ({ [key]: { type: name } });
  const dim = [-1, -1, -1, 3].map((size) => ({ size: String(size) }));
  const node = [
    { name: 'images', op: 'Placeholder', attr: { ...type('DT_FLOAT', 'dtype'), shape: { shape: { dim } } } },
    { name: 'axes', op: 'Const', attr: type('DT_INT32', 'dtype') },
    { name: 'kernel', op: 'Const', attr: type('DT_FLOAT', 'dtype') },
    { name: 'pool', op: 'Mean', input: ['images', 'axes'], attr: type('DT_FLOAT') },
    { name: 'logits', op: 'MatMul', input: ['pool', 'kernel'], attr: type('DT_FLOAT') },
  ];
  const weights = [
    { name: 'axes', shape: [2], dtype: 'int32' },
    { name: 'kernel', shape: [3, 4], dtype: 'float32' },
  ];
  const kernel = Float32Array.of(0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1);
  const weightsManifest = [{ paths: ['shard1', 'shard2'], weights }];
  const bytes = Buffer.concat([Buffer.from(Int32Array.of(1, 2).buffer), Buffer.from(kernel.buffer)]);
  return {
    'model.json': JSON.stringify({ format: 'graph-model', modelTopology: { node, versions: {} }, weightsManifest }),
    shard1: bytes.subarray(0, 32),
    shard2: bytes.subarray(32),
  };
}
