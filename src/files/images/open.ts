import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { type ImageInput, imageShape } from '../../../models/image-input.js';
import type { InputSpec } from '../../../models/model-info.js';
import type { ProgressHandler } from '../../../models/progress.js';
import { type RowSource, sizeOfShape } from '../../../models/rows.js';
import { checkImageInput } from '../../images/check-input.js';
import { scalePixels } from '../../images/scale.js';
import { isUnusableImage, resizeWithPauses, withPixels } from './decode.js';
import type { ImageListing } from './folder.js';
import { listImages } from './list.js';
import type { ManifestOptions } from './manifest.js';
import { hashImage, hashPixels } from './shared-images.js';

/** The options of `openImages`. */
export interface OpenImagesOptions extends ManifestOptions {
  /** Try every image at once, and leave out with a warning those that cannot be read. */
  skipBroken?: boolean;
  maxPixels?: number;
  onProgress?: ProgressHandler;
}

/** Images that are decoded as they are read. A row has the shape that the model takes. */
export interface ImageSet extends RowSource, ImageListing {
  /** A short hash of each picture. It costs nothing for images that have been read whole, so ask afterwards. */
  hashes(): Promise<string[]>;
}

// A set that fits is decoded once, however many epochs read it. A larger one keeps nothing.
const CACHE_BYTES = 48 * 2 ** 20;
const FILES_PER_ROUND = 64;

/**
 * Opens image files, folders or a list of them as inputs for a model. Each is decoded only when it is read, and
 * subfolders give the labels.
 *
 * @example
 * const images = await openImages('labelled', modelInfoOf(await loadModel('model')).input);
 * console.log(images.size, images.labels);
 */
export async function openImages(
  paths: string | readonly string[],
  input: InputSpec | undefined,
  options: OpenImagesOptions = {},
): Promise<ImageSet> {
  checkImageInput(input);
  const listing = await listImages(paths, options);
  const shape = imageShape(input);
  const width = sizeOfShape(shape);
  const { load, hash, hashes } = createLoader(listing.files, input, options.maxPixels);
  const loadOrAdvise = (row: number) => load(row).catch(adviseSkipping);

  const everyRow = listing.files.map((_, row) => row);
  const rows = options.skipBroken ? await usableRows(everyRow, load, options) : everyRow;
  if (rows.length < everyRow.length) options.onDropped?.(everyRow.length - rows.length);
  const kept = <T>(values: T[]) => rows.map((row) => values[row]);
  return {
    size: rows.length,
    shape,
    files: kept(listing.files),
    labels: listing.labels && kept(listing.labels),
    units: listing.units && kept(listing.units),
    classes: listing.classes,
    cells: listing.cells && new Map([...listing.cells].map(([column, values]) => [column, kept(values)])),
    async read(indices) {
      const values = new Float32Array(indices.length * width);
      const fill = async (index: number, place: number) =>
        scalePixels(await loadOrAdvise(rows[index]), input, values.subarray(place * width, (place + 1) * width));
      await allInOrder(indices.map(fill));
      return values;
    },
    async hashes() {
      const unread = rows.filter((row) => hashes[row] === undefined);
      await inRounds(unread, (row) => hash(row).catch(adviseSkipping), options.onProgress);
      return kept(hashes);
    },
  };
}

function createLoader(files: string[], input: ImageInput, maxPixels?: number) {
  const width = input.height * input.width * input.channels;
  const cache = files.length * width <= CACHE_BYTES ? new Uint8ClampedArray(files.length * width) : undefined;
  const hashes = new Array<string>(files.length);
  const isRead = new Uint8Array(files.length);
  async function load(row: number): Promise<Uint8ClampedArray> {
    if (cache && isRead[row]) return cache.subarray(row * width, (row + 1) * width);
    return withPixels(files[row], { maxPixels, input }, async (pixels, shrunk) => {
      const resized = await resizeWithPauses(pixels, input);
      cache?.set(resized, row * width);
      isRead[row] = 1;
      if (!shrunk) hashes[row] ??= hashPixels(pixels);
      return resized;
    });
  }
  async function hash(row: number): Promise<void> {
    if (!isRead[row]) await load(row);
    hashes[row] ??= await hashImage(files[row], maxPixels);
  }
  return { load, hash, hashes };
}

/** `Promise.all`, but of several failures it always reports the first in the list. */
async function allInOrder(tasks: Promise<unknown>[]): Promise<void> {
  for (const result of await Promise.allSettled(tasks)) if (result.status === 'rejected') throw result.reason;
}

async function inRounds(rows: number[], visit: (row: number) => Promise<unknown>, onProgress?: ProgressHandler) {
  for (let start = 0; start < rows.length; start += FILES_PER_ROUND) {
    const round = rows.slice(start, start + FILES_PER_ROUND);
    await allInOrder(round.map(visit));
    onProgress?.({ stage: 'checking images', done: start + round.length, total: rows.length });
  }
}

async function usableRows(
  rows: number[],
  load: (row: number) => Promise<unknown>,
  { onWarning = warnOnConsole, onProgress }: OpenImagesOptions,
): Promise<number[]> {
  const faults = new Map<number, string>();
  const tryRow = (row: number) =>
    load(row).catch((error) => {
      if (!isUnusableImage(error)) throw error;
      faults.set(row, error.message);
    });
  await inRounds(rows, tryRow, onProgress);
  for (const [, fault] of [...faults].sort(([a], [b]) => a - b)) warnOfSkipped(fault, onWarning);
  if (faults.size < rows.length) return rows.filter((row) => !faults.has(row));
  throw new ConformalError('NO_DATA', `None of the ${rows.length} images can be read.`);
}

export function warnOfSkipped(fault: string, onWarning: WarningHandler): void {
  onWarning({ code: 'SKIPPED_IMAGE', message: `Skipped: ${fault}` });
}

export function adviseSkipping(error: unknown): never {
  if (!isUnusableImage(error)) throw error;
  const advice = 'To go on without such files, pass --skip-broken (skipBroken in the library).';
  throw new ConformalError(error.code, `${error.message} ${advice}`, { cause: error.cause });
}
