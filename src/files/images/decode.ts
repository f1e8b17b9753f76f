import { readFile } from 'node:fs/promises';
import { setImmediate } from 'node:timers/promises';
import { checkInteger } from '../../../calibration/checks.js';
import { ConformalError, messageOf } from '../../../calibration/errors.js';
import type { InputSpec } from '../../../models/model-info.js';
import { createBudget } from '../../budget.js';
import { checkImageInput } from '../../images/check-input.js';
import { type ImageSize, type Pixels, resizeInSteps } from '../../images/resize.js';
import { scalePixels } from '../../images/scale.js';
import { planShrinking, type ShrinkableInput } from '../../images/shrink.js';
import { FORMAT_NAMES, formatOf, type ImageFormat } from './formats.js';
import { load, type Picture, pixelsOf, withTrueColours } from './picture.js';
import { openTiff } from './tiff.js';

export interface DecodeOptions {
  /** Checked against the header, before anything is decoded. */
  maxPixels?: number;
  /** What errors call the image. The default is its path. */
  name?: string;
}

const DEFAULT_MAX_PIXELS = 120_000_000;
const LONGEST_SIDE = 65_535;
// As many as Node's thread pool runs. More would only hold more full-size pictures in memory.
const MOST_DECODES_AT_ONCE = 4;
// Four of a phone's usual photographs, or one of its largest.
const MOST_PIXELS_AT_ONCE = 52_000_000;
const NO_MEMORY =
  /out of memory|insufficient memory|allocation failed|(?:cannot|unable to|failed to) allocate|bad_alloc/i;

const UNUSABLE_IMAGE_CODES = ['BROKEN_IMAGE', 'UNSUPPORTED_IMAGE', 'IMAGE_TOO_LARGE', 'NOT_FOUND'];

/** Whether the fault lies with one image, so that the others can go on without it. */
export const isUnusableImage = (error: unknown): error is ConformalError =>
  error instanceof ConformalError && UNUSABLE_IMAGE_CODES.includes(error.code);

/**
 * Turns an image's path or bytes into one row of model input: upright, in sRGB, over white, resized and scaled.
 *
 * @example
 * const pixels = await decodeImage('photo.png', modelInfoOf(await loadModel('model')).input);
 * pixels.length; // 784
 */
export async function decodeImage(
  image: string | Uint8Array,
  input: InputSpec | undefined,
  options: DecodeOptions = {},
): Promise<Float32Array> {
  checkImageInput(input);
  const resized = await withPixels(image, { ...options, input }, (pixels) => resizeWithPauses(pixels, input));
  return scalePixels(resized, input);
}

export async function resizeWithPauses(pixels: Pixels, size: ImageSize): Promise<Uint8ClampedArray> {
  const steps = resizeInSteps(pixels, size);
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    await setImmediate();
  }
}

const decodes = createBudget(MOST_DECODES_AT_ONCE);
const pixelsInMemory = createBudget(MOST_PIXELS_AT_ONCE);

/**
 * Lends the picture to `use`: at full size, unless an `input` lets the decoder shrink it.
 * Only a few exist at a time, however many calls overlap.
 */
export async function withPixels<T>(
  image: string | Uint8Array,
  {
    maxPixels = DEFAULT_MAX_PIXELS,
    name = typeof image === 'string' ? image : 'The image',
    input,
  }: DecodeOptions & { input?: ShrinkableInput },
  use: (pixels: Pixels, shrunk?: boolean) => Promise<T>,
): Promise<T> {
  checkInteger('maxPixels', maxPixels);
  const refuse = (cause: unknown) => Promise.reject(decodingFault(name, cause));
  return decodes(1, async () => {
    const bytes = typeof image === 'string' ? await readBytes(image) : image;
    const picture = await openPicture(bytes, checkFormat(bytes, name), name, input).catch(refuse);
    const { width, height } = picture;
    if (width * height > maxPixels || Math.max(width, height) > LONGEST_SIDE) {
      throw new ConformalError(
        'IMAGE_TOO_LARGE',
        `${name} has ${width} × ${height} pixels; the limit is ${maxPixels} in all and ${LONGEST_SIDE} a side. Scale it down.`,
      );
    }
    return pixelsInMemory(Math.max(1, width * height), async () =>
      use(await picture.decode().catch(refuse), picture.shrunk),
    );
  });
}

async function readBytes(path: string): Promise<Uint8Array> {
  try {
    return await readFile(path);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code === 'ENOENT') {
      throw new ConformalError('NOT_FOUND', `The image ${path} does not exist.`, { cause });
    }
    throw new ConformalError('BROKEN_IMAGE', `${path} cannot be read: ${messageOf(cause)}.`, { cause });
  }
}

function decodingFault(name: string, cause: unknown): ConformalError {
  if (cause instanceof ConformalError) return cause;
  const reason = messageOf(cause).split('\n')[0].trim();
  if (NO_MEMORY.test(messageOf(cause))) {
    const message = `There is not enough memory to decode ${name} (${reason}). Try again with less else running, or scale it down.`;
    return new ConformalError('LOW_MEMORY', message, { cause });
  }
  return new ConformalError('BROKEN_IMAGE', `${name} is damaged or cut short (${reason}). Copy it again.`, { cause });
}

function checkFormat(bytes: Uint8Array, name: string): ImageFormat {
  const format = formatOf(bytes);
  if (format === 'SVG') {
    throw new ConformalError('UNSUPPORTED_IMAGE', `${name} is in ${format} format. Convert it to ${FORMAT_NAMES}.`);
  }
  if (format) return format;
  const fault = bytes.length === 0 ? 'is empty' : `is not a ${FORMAT_NAMES} image`;
  throw new ConformalError('BROKEN_IMAGE', `${name} ${fault}.`);
}

const PNG_AT = { type: 12, width: 16, height: 20, bits: 24 };

/** Reads the header. The decoders that sharp lacks load only when a file needs them. */
async function openPicture(
  bytes: Uint8Array,
  format: ImageFormat,
  name: string,
  input?: ShrinkableInput,
): Promise<Picture> {
  if (format === 'HEIC') return (await import('./heic/open.js')).openHeic(bytes);
  if (format === 'BMP') return (await import('./bmp.js')).openBmp(bytes, name);
  if (format === 'TIFF') return openTiff(bytes, name);
  const plain = format === 'PNG' ? plainPng(bytes) : undefined;
  if (plain) return plain;
  const header = await load(bytes).metadata();
  const image = withTrueColours(load(bytes), header);
  const plan = format === 'JPEG' && input ? planShrinking(header.autoOrient, input) : undefined;
  // sharp leaves the last halving of such a size to its own kernel, and the rest to the decoder.
  if (plan) image.resize({ ...plan.size, fit: 'fill', kernel: 'linear' });
  return { width: header.width, height: header.height, shrunk: plan !== undefined, decode: () => pixelsOf(image) };
}

/** Training sets hold thousands of tiny PNGs, and asking sharp for a header takes half as long as decoding one. */
function plainPng(bytes: Uint8Array): Picture | undefined {
  const file = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  if (!(file[PNG_AT.bits] <= 8) || file.toString('latin1', PNG_AT.type, PNG_AT.width) !== 'IHDR') return undefined;
  const [width, height] = [PNG_AT.width, PNG_AT.height].map((at) => file.readUInt32BE(at));
  return { width, height, decode: () => pixelsOf(load(bytes)) };
}
