import type { ImageInput } from '../../models/image-input.js';

/** Rows of sRGB bytes, from the top. A fourth channel is ignored, so an `ImageData` fits. */
export interface Pixels {
  readonly data: Uint8Array | Uint8ClampedArray;
  readonly width: number;
  readonly height: number;
}

export type ImageSize = Pick<ImageInput, 'height' | 'width' | 'channels' | 'resize'>;

/** The source pixels that make one resized pixel, along one axis. */
interface Taps {
  first: number;
  weights: Float32Array;
}

const BYTES_PER_STEP = 2 ** 21;

/**
 * The picture at the model's size, as height × width × channels bytes.
 *
 * Node and browsers both resize here, and not with sharp or a canvas, whose filters differ from each other and
 * between releases. A stored threshold holds only for the resize that it was calibrated with: do not change the results.
 */
export function resizePixels(pixels: Pixels, size: ImageSize): Uint8ClampedArray {
  const steps = resizeInSteps(pixels, size);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

/** `resizePixels`, pausing every few milliseconds so that a large photograph need not stall a server. */
export function* resizeInSteps(pixels: Pixels, size: ImageSize): Generator<void, Uint8ClampedArray> {
  const { data, width, height } = pixels;
  // `| 0`, here and below, keeps the engine from indexing with floating-point numbers, which is several times slower.
  const depth = (data.length / (width * height)) | 0;
  const resized = new Uint8ClampedArray(size.height * size.width * size.channels);
  if (width === size.width && height === size.height && depth === size.channels) {
    resized.set(data);
    return resized;
  }

  const [scaleX, scaleY] = scalesOf(pixels, size);
  const [across, down] = [planAxis(width, size.width, scaleX), planAxis(height, size.height, scaleY)];
  const left = across.taps[0].first;
  const last = across.taps[across.taps.length - 1];
  const blended = new Float32Array((last.first + last.weights.length - left) * depth);
  let bytesRead = 0;
  for (const [row, { first, weights }] of down.taps.entries()) {
    blendRows(data, (first * width + left) * depth, (width * depth) | 0, weights, blended);
    const start = ((down.margin + row) * size.width + across.margin) * size.channels;
    const line = resized.subarray(start, start + across.taps.length * size.channels);
    blendColumns(blended, across.taps, left, depth, line);
    bytesRead += weights.length * blended.length;
    if (bytesRead > BYTES_PER_STEP) {
      bytesRead = 0;
      yield;
    }
  }
  return resized;
}

export function scalesOf(pixels: Omit<Pixels, 'data'>, size: Omit<ImageSize, 'channels'>): [number, number] {
  const scales: [number, number] = [size.width / pixels.width, size.height / pixels.height];
  if (size.resize === 'stretch') return scales;
  const scale = size.resize === 'crop' ? Math.max(...scales) : Math.min(...scales);
  return [scale, scale];
}

/** Centres the scaled axis in the target: what overhangs is cut, and what falls short leaves a black margin. */
function planAxis(sourceLength: number, targetLength: number, scale: number): { margin: number; taps: Taps[] } {
  const scaledLength = Math.max(1, Math.round(sourceLength * scale));
  const count = Math.min(scaledLength, targetLength);
  const cut = Math.floor((scaledLength - count) / 2);
  const step = sourceLength / scaledLength;
  return {
    margin: Math.floor((targetLength - count) / 2),
    taps: Array.from({ length: count }, (_, index) => tapsAround((cut + index + 0.5) * step, step, sourceLength)),
  };
}

/** A triangle, widened when shrinking so that every source pixel counts: bilinear with antialiasing. */
function tapsAround(centre: number, step: number, length: number): Taps {
  const radius = Math.max(1, step);
  const first = Math.max(0, Math.floor(centre - radius + 0.5));
  const weights = new Float32Array(Math.min(length, Math.floor(centre + radius + 0.5)) - first);
  let total = 0;
  for (let tap = 0; tap < weights.length; tap++) {
    weights[tap] = Math.max(0, 1 - Math.abs(first + tap + 0.5 - centre) / radius);
    total += weights[tap];
  }
  for (let tap = 0; tap < weights.length; tap++) weights[tap] /= total;
  return { first, weights };
}

/** Most of the time goes here, so each pass over the sums takes four rows. */
function blendRows(data: Pixels['data'], start: number, stride: number, weights: Float32Array, sums: Float32Array) {
  sums.fill(0);
  const { length } = sums;
  let tap = 0;
  for (; tap + 4 <= weights.length; tap += 4) {
    const [w0, w1, w2, w3] = [weights[tap], weights[tap + 1], weights[tap + 2], weights[tap + 3]];
    for (let index = 0, at = (start + tap * stride) | 0; index < length; index++, at++) {
      sums[index] += w0 * data[at] + w1 * data[at + stride] + w2 * data[at + 2 * stride] + w3 * data[at + 3 * stride];
    }
  }
  for (; tap < weights.length; tap++) {
    const weight = weights[tap];
    for (let index = 0, at = (start + tap * stride) | 0; index < length; index++, at++)
      sums[index] += weight * data[at];
  }
}

function blendColumns(row: Float32Array, columns: Taps[], left: number, depth: number, line: Uint8ClampedArray): void {
  const grey = line.length === columns.length;
  for (let column = 0; column < columns.length; column++) {
    const { first, weights } = columns[column];
    let red = 0;
    let green = 0;
    let blue = 0;
    for (let tap = 0, at = ((first - left) * depth) | 0; tap < weights.length; tap++, at += depth) {
      const weight = weights[tap];
      red += weight * row[at];
      green += weight * row[at + 1];
      blue += weight * row[at + 2];
    }
    // The luma of ITU-R BT.601, which Pillow and TensorFlow use too.
    if (grey) line[column] = 0.299 * red + 0.587 * green + 0.114 * blue;
    else {
      line[3 * column] = red;
      line[3 * column + 1] = green;
      line[3 * column + 2] = blue;
    }
  }
}
