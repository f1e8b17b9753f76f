import type { ImageInput } from '../../models/image-input.js';

/** Rows of sRGB bytes, from the top. One channel is grey; a fourth is ignored, so an `ImageData` fits. */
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
  const depth = data.length / (width * height);
  const resized = new Uint8ClampedArray(size.height * size.width * size.channels);
  if (width === size.width && height === size.height) {
    if (depth === size.channels) resized.set(data);
    else copyChannels(data, depth, resized, 0, size.channels);
    return resized;
  }

  const [scaleX, scaleY] = scalesOf(pixels, size);
  const [across, down] = [planAxis(width, size.width, scaleX), planAxis(height, size.height, scaleY)];
  const left = across.taps[0].first;
  const last = across.taps[across.taps.length - 1];
  const blended = new Float32Array((last.first + last.weights.length - left) * depth);
  const line = new Float32Array(across.taps.length * depth);
  let bytesRead = 0;
  for (const [row, { first, weights }] of down.taps.entries()) {
    blended.fill(0);
    for (let tap = 0; tap < weights.length; tap++) {
      addScaled(blended, data, ((first + tap) * width + left) * depth, weights[tap]);
    }
    blendColumns(blended, across.taps, left, depth, line);
    copyChannels(line, depth, resized, (down.margin + row) * size.width + across.margin, size.channels);
    bytesRead += weights.length * blended.length;
    if (bytesRead > BYTES_PER_STEP) {
      bytesRead = 0;
      yield;
    }
  }
  return resized;
}

function scalesOf(pixels: Pixels, size: ImageSize): [number, number] {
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

function addScaled(sums: Float32Array, data: Pixels['data'], start: number, weight: number): void {
  for (let index = 0; index < sums.length; index++) sums[index] += weight * data[start + index];
}

function blendColumns(row: Float32Array, columns: Taps[], left: number, depth: number, line: Float32Array): void {
  for (let column = 0; column < columns.length; column++) {
    const { first, weights } = columns[column];
    for (let channel = 0; channel < depth; channel++) {
      const start = (first - left) * depth + channel;
      let sum = 0;
      for (let tap = 0; tap < weights.length; tap++) sum += weights[tap] * row[start + tap * depth];
      line[column * depth + channel] = sum;
    }
  }
}

function copyChannels(from: ArrayLike<number>, depth: number, to: Uint8ClampedArray, pixel: number, channels: number) {
  const [green, blue] = depth === 1 ? [0, 0] : [1, 2];
  for (let source = 0, target = pixel * channels; source < from.length; source += depth, target += channels) {
    if (channels === 1) {
      // The luma of ITU-R BT.601, which Pillow and TensorFlow use too.
      to[target] = 0.299 * from[source] + 0.587 * from[source + green] + 0.114 * from[source + blue];
    } else {
      to[target] = from[source];
      to[target + 1] = from[source + green];
      to[target + 2] = from[source + blue];
    }
  }
}
