import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { brotliDecompressSync, gunzipSync } from 'node:zlib';

export const SIDE = 28;
export const PIXELS_PER_IMAGE = SIDE * SIDE;
export const IMAGE_SHAPE: [number, number, number] = [SIDE, SIDE, 1];

/** In the data set's order. Its "T-shirt/top" is shortened, so that every name can be a folder's. */
export const CLASS_NAMES = [
  't-shirt',
  'trouser',
  'pullover',
  'dress',
  'coat',
  'sandal',
  'shirt',
  'sneaker',
  'bag',
  'ankle-boot',
];

export interface Images {
  count: number;
  /** Grey, from 0 to 255, one image after another. */
  pixels: Uint8Array;
  /** Indices into `CLASS_NAMES`. */
  labels: Uint8Array;
}

export const SAMPLE_FOLDER = fileURLToPath(new URL('sample', import.meta.url));
const DEBIAN_FOLDER = '/usr/share/datasets/fashion-mnist';

/** The first `count` images of the shipped sample, or all of it. It is the start of the training set. */
export function readSample(count = Infinity): Images {
  const parts: Images[] = [];
  let read = 0;
  for (const name of readdirSync(SAMPLE_FOLDER).sort()) {
    if (read >= count || !name.endsWith('.br')) continue;
    // A part holds its labels, then its pixels.
    const bytes = brotliDecompressSync(readFileSync(join(SAMPLE_FOLDER, name)));
    const size = bytes.length / (1 + PIXELS_PER_IMAGE);
    parts.push({ count: size, labels: bytes.subarray(0, size), pixels: bytes.subarray(size) });
    read += size;
  }
  const joined = (field: 'pixels' | 'labels') => Buffer.concat(parts.map((part) => part[field]));
  const sample = { count: read, pixels: joined('pixels'), labels: joined('labels') };
  return sliceImages(sample, 0, Number.isFinite(count) ? count : read);
}

/** All 60,000 training or 10,000 test images, from the folder of the original IDX files. */
export function readFullSet(split: 'train' | 'test', folder = DEBIAN_FOLDER): Images {
  const read = (kind: string, headerBytes: number) => {
    const path = join(folder, `${split === 'test' ? 't10k' : 'train'}-${kind}-ubyte.gz`);
    if (!existsSync(path)) throw new Error(`${path} is missing. On Debian: apt-get install dataset-fashion-mnist`);
    return new Uint8Array(gunzipSync(readFileSync(path)).subarray(headerBytes));
  };
  const labels = read('labels-idx1', 8);
  return { count: labels.length, labels, pixels: read('images-idx3', 16) };
}

export const pixelsOf = ({ pixels }: Images, index: number): Uint8Array =>
  pixels.subarray(index * PIXELS_PER_IMAGE, (index + 1) * PIXELS_PER_IMAGE);

export function selectImages(images: Images, indices: readonly number[]): Images {
  const pixels = new Uint8Array(indices.length * PIXELS_PER_IMAGE);
  for (const [place, index] of indices.entries()) {
    if (!(index >= 0 && index < images.count)) throw new RangeError(`There is no image ${index} of ${images.count}.`);
    pixels.set(pixelsOf(images, index), place * PIXELS_PER_IMAGE);
  }
  return { count: indices.length, pixels, labels: Uint8Array.from(indices, (index) => images.labels[index]) };
}

export function sliceImages(images: Images, start: number, end = images.count): Images {
  return selectImages(
    images,
    Array.from({ length: end - start }, (_, offset) => start + offset),
  );
}

/** Consecutive splits of the given sizes, so that no image is in two. */
export function splitImages<Name extends string>(images: Images, sizes: Record<Name, number>): Record<Name, Images> {
  let end = 0;
  const splits = Object.entries<number>(sizes).map(([name, size]) => {
    end += size;
    return [name, sliceImages(images, end - size, end)];
  });
  return Object.fromEntries(splits);
}

/** The pixels from 0 to 1, for a tensor of shape [count, ...IMAGE_SHAPE]. */
export const unitPixels = ({ pixels }: Images): Float32Array => new Float32Array(pixels).map((value) => value / 255);
