import { createHash } from 'node:crypto';
import * as tf from '@tensorflow/tfjs';
import { type Sample, sampledPlaces } from '../../../calibration/audit/sample.js';
import { DEFAULT_SEED } from '../../../calibration/random.js';
import type { ImageInput } from '../../../models/image-input.js';
import { type InputSpec, modelInfoOf } from '../../../models/model-info.js';
import { type Matrix, type RowSource, selectRows } from '../../../models/rows.js';
import { wrapClassifier } from '../../../models/wrap.js';
import { splitRows } from '../../../training/loop/examples.js';
import { checkFraction } from '../../../training/loop/settings.js';
import type { HashedRows } from '../../../training/training-data.js';
import { openImageData } from '../../files/data/images.js';
import type { DataOptions } from '../../files/data/options.js';
import type { ImageSet } from '../../files/images/index.js';
import type { LoadedModel } from '../../files/models/index.js';
import type { UnitReading } from '../../files/units.js';
import { withoutShrinking } from '../../images/shrink.js';
import type { AuditOptions } from './audit.js';

export interface TrainingImageOptions extends AuditOptions, Pick<DataOptions, 'skipBroken' | 'onProgress' | 'where'> {
  /** The manifest's column of labels. */
  label?: string;
  /** The share of the images to leave unseen, for calibration. */
  holdout?: number;
  seed?: number;
}

export interface TrainingImages {
  xs: HashedRows;
  ys?: string[];
  units?: string[];
  /** How many images are not in `xs`. */
  heldOut: number;
  /** Some of all the images, as the audit reads them: by the features of a model that is trained already, if any. */
  sample(trained?: LoadedModel): Promise<Sample>;
}

const MOST_AUDITED = 640;
const THUMBNAIL_SIDE = 8;

/**
 * The images at a path, less the holdout. That is a plain random sample, as calibration needs, and takes all copies
 * of a picture, or all of a unit, or none. The same images and seed give the same holdout in every command.
 */
export async function openTrainingImages(
  path: string,
  input: InputSpec | undefined,
  { holdout = 0, seed = DEFAULT_SEED, ...options }: TrainingImageOptions & UnitReading,
  { labelled }: { labelled: boolean },
): Promise<TrainingImages> {
  checkFraction('--holdout', holdout);
  const images = await openImageData([path], { input }, { ...options, labelled });
  const hashes = await images.hashes();
  const { units } = images;
  const { kept: rows } = splitRows(new Uint8Array(hashes.length), holdout, seed, 'holdout', units ?? hashes);
  return {
    xs: { ...selectRows(images, rows), hashes: async () => rows.map((row) => hashes[row]) },
    ys: labelled ? rows.map((row) => (images.labels as string[])[row]) : undefined,
    units: units && rows.map((row) => units[row]),
    heldOut: hashes.length - rows.length,
    sample: (trained) => sampleOf(images, input as ImageInput, trained),
  };
}

async function sampleOf(images: ImageSet, input: ImageInput, trained?: LoadedModel): Promise<Sample> {
  const places = sampledPlaces(images.size, MOST_AUDITED);
  const chosen = selectRows(images, places);
  const features = (trained && (await featuresBy(trained, chosen))) ?? (await thumbnails(chosen, input));
  const classes = [...new Set(images.labels)];
  const columns = [...(images.cells?.keys() ?? [])];
  const rows = places.map((place, row) => ({
    ...{ place, features: features[row], y: classes.indexOf(String(images.labels?.[place])) },
    cells: columns.map((column) => images.cells?.get(column)?.[place]),
  }));
  return { rows, total: images.size, columns, hasClasses: true };
}

async function featuresBy(model: LoadedModel, images: RowSource): Promise<Float32Array[] | undefined> {
  try {
    const { values, rows, columns } = (await wrapClassifier(model).run(images, { features: true })).features as Matrix;
    return Array.from({ length: rows }, (_, row) => values.subarray(row * columns, (row + 1) * columns));
  } catch {
    // A backbone need not be a classifier, nor offer features by itself.
    return undefined;
  }
}

async function thumbnails(images: RowSource, { width, height, channels }: ImageInput): Promise<Float32Array[]> {
  const cellOf = (at: number, side: number) => Math.floor((at * THUMBNAIL_SIDE) / side);
  const all: Float32Array[] = [];
  for (let row = 0; row < images.size; row++) {
    const [pixels, sums] = [await images.read([row]), new Float32Array(THUMBNAIL_SIDE ** 2 * channels)];
    for (let at = 0; at < width * height; at++) {
      const cell = cellOf(Math.floor(at / width), height) * THUMBNAIL_SIDE + cellOf(at % width, width);
      for (let channel = 0; channel < channels; channel++)
        sums[cell * channels + channel] += pixels[at * channels + channel];
    }
    all.push(sums);
  }
  return all;
}

/** Changes with the model that a run starts from, its preprocessing, and any picture or label. */
export async function fingerprintOf(model: LoadedModel, sets: (TrainingImages | undefined)[]): Promise<string> {
  const hash = createHash('sha256').update(JSON.stringify(withoutShrinking(modelInfoOf(model))));
  for (const weight of model instanceof tf.LayersModel ? model.getWeights() : Object.values(model.weights).flat()) {
    if (weight.dtype !== 'string') hash.update(await weight.data());
  }
  for (const set of sets) {
    hash.update(JSON.stringify([await set?.xs.hashes(), set?.ys]));
    if (set?.units) hash.update(JSON.stringify(set.units));
  }
  return hash.digest('hex');
}
