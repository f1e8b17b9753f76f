import { checkChoice, checkInteger, invalidOption } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import { createRandom, DEFAULT_SEED, type Random } from '../../calibration/random.js';
import { type RowSource, sizeOfShape } from '../../models/rows.js';
import { defocusBlur, motionBlur, zoomBlur } from './blur.js';
import { contrast, elastic, pixelate } from './digital.js';
import { jpeg } from './jpeg.js';
import { gaussianNoise, impulseNoise, shotNoise } from './noise.js';
import { type Corruption, checkPixels, clamp, pixelConverter, type Scaling } from './picture.js';
import { brightness, fog, frost } from './weather.js';

const CORRUPTION_BY_KIND = {
  'gaussian-noise': gaussianNoise,
  'shot-noise': shotNoise,
  'impulse-noise': impulseNoise,
  'defocus-blur': defocusBlur,
  'motion-blur': motionBlur,
  'zoom-blur': zoomBlur,
  frost,
  fog,
  brightness,
  contrast,
  elastic,
  pixelate,
  jpeg,
} satisfies Record<string, Corruption>;

/** The name of a way to spoil an image, such as `fog`. */
export type CorruptionKind = keyof typeof CORRUPTION_BY_KIND;

/** The kinds of ImageNet-C (Hendrycks and Dietterich, 2019), less snow and glass blur. */
export const CORRUPTIONS = Object.keys(CORRUPTION_BY_KIND) as readonly CorruptionKind[];

const SEVERITIES = [1, 2, 3, 4, 5];

interface ImageShape {
  height: number;
  width: number;
  /** 1 or 3. */
  channels: number;
}

export interface CorruptOptions extends ImageShape {
  kind: CorruptionKind;
  /** From 1 to 5. */
  severity: number;
  /** Give each image its own, or all get the same noise. */
  seed?: number;
}

export interface CorruptRowsOptions {
  /** How the source's values were made from pixels. The result is scaled the same way. */
  scaling: Scaling;
  /** One kind, or those from which each row draws its own. By default, all. */
  kind?: CorruptionKind | readonly CorruptionKind[];
  /** One severity, or those from which each row draws its own. By default, all. */
  severity?: number | readonly number[];
  seed?: number;
}

/**
 * A corrupted copy of one image. Both hold pixels of 0 to 255, row by row with the channels last.
 *
 * @example
 * const grey = new Uint8Array(28 * 28).fill(90);
 * const foggy = corrupt(grey, { height: 28, width: 28, channels: 1, kind: 'fog', severity: 3, seed: 1 });
 */
export function corrupt(pixels: ArrayLike<number>, options: CorruptOptions): Float32Array {
  const { height, width, channels, kind, severity, seed } = options;
  checkSettings(options, [kind], [severity]);
  if (pixels.length !== height * width * channels) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `An image of ${height}×${width}×${channels} has ${height * width * channels} values, but pixels has ${pixels.length}.`,
    );
  }
  checkPixels(pixels, 'the image');
  return applyCorruption(pixels, options, kind, severity, createRandom(seed, 'corrupt'));
}

/**
 * Corrupts images as they are read. A row is the same whenever, and in whatever batch, it is read.
 *
 * @example
 * const images = await openImages('test', modelInfoOf(await loadModel('model')).input);
 * const foggy = corruptRows(images, { scaling: PIXEL_SCALINGS.unit, kind: 'fog', severity: 3, seed: 1 });
 */
export function corruptRows(source: RowSource, options: CorruptRowsOptions): RowSource {
  const { scaling, kind = CORRUPTIONS, severity = SEVERITIES, seed = DEFAULT_SEED } = options;
  if (source.shape.length !== 2 && source.shape.length !== 3) {
    throw new ConformalError('WRONG_SHAPE', `Images have shape [height, width, channels], not [${source.shape}].`);
  }
  const [height, width, channels = 1] = source.shape;
  const shape = { height, width, channels };
  const kinds = [kind].flat();
  const severities = [severity].flat();
  checkSettings(shape, kinds, severities);
  const { toPixel, toInput } = pixelConverter(scaling);
  const size = sizeOfShape(source.shape);
  return {
    size: source.size,
    shape: source.shape,
    async read(indices) {
      const clean = await source.read(indices);
      const corrupted = new Float32Array(clean.length);
      indices.forEach((row, place) => {
        const pixels = clean.subarray(place * size, (place + 1) * size).map(toPixel);
        checkPixels(pixels, `row ${row}`);
        const random = createRandom(seed, 'corrupt', row);
        const draw = <T>(choices: T[]) => choices[random.integer(choices.length)];
        corrupted.set(applyCorruption(pixels, shape, draw(kinds), draw(severities), random).map(toInput), place * size);
      });
      return corrupted;
    },
  };
}

function checkSettings({ height, width, channels }: ImageShape, kinds: string[], severities: number[]): void {
  checkInteger('height', height);
  checkInteger('width', width);
  if (channels !== 1 && channels !== 3) throw invalidOption('channels', '1 or 3', channels);
  if (kinds.length === 0 || severities.length === 0) {
    throw new ConformalError('INVALID_OPTION', 'Give at least one kind and one severity, or leave them out for all.');
  }
  for (const kind of kinds) checkChoice('corruption', kind, CORRUPTIONS);
  for (const severity of severities) {
    if (!SEVERITIES.includes(severity)) throw invalidOption('severity', 'a whole number from 1 to 5', severity);
  }
}

function applyCorruption(
  pixels: ArrayLike<number>,
  { height, width, channels }: ImageShape,
  kind: CorruptionKind,
  severity: number,
  random: Random,
): Float32Array {
  const planes = Array.from({ length: channels }, (_, channel) => {
    const plane = new Float32Array(height * width);
    for (let pixel = 0; pixel < plane.length; pixel++)
      plane[pixel] = clamp(pixels[pixel * channels + channel] / 255, 0, 1);
    return plane;
  });
  const result = new Float32Array(pixels.length);
  CORRUPTION_BY_KIND[kind]({ height, width, planes }, severity - 1, random).forEach((plane, channel) => {
    // Whole values, as in a saved picture: fractions would give the corrupted images away.
    for (let pixel = 0; pixel < plane.length; pixel++) {
      result[pixel * channels + channel] = Math.floor(255 * clamp(plane[pixel], 0, 1) + 0.5);
    }
  });
  return result;
}
