import { createHash } from 'node:crypto';
import * as tf from '@tensorflow/tfjs';
import { DEFAULT_SEED } from '../../../calibration/random.js';
import { type InputSpec, modelInfoOf } from '../../../models/model-info.js';
import { selectRows } from '../../../models/rows.js';
import { splitRows } from '../../../training/loop/examples.js';
import { checkFraction } from '../../../training/loop/settings.js';
import type { HashedRows } from '../../../training/training-data.js';
import { openImageData } from '../../files/data/images.js';
import type { DataOptions } from '../../files/data/options.js';
import type { LoadedModel } from '../../files/models/index.js';
import { withoutShrinking } from '../../images/shrink.js';

export interface TrainingImageOptions extends Pick<DataOptions, 'skipBroken' | 'onWarning' | 'onProgress'> {
  /** The manifest's column of labels. */
  label?: string;
  /** The share of the images to leave unseen, for calibration. */
  holdout?: number;
  seed?: number;
}

export interface TrainingImages {
  xs: HashedRows;
  ys?: string[];
  /** How many images are not in `xs`. */
  heldOut: number;
}

/**
 * The images at a path, less the holdout. That is a plain random sample, as calibration needs, and takes all copies
 * of a picture or none. The same images and seed give the same holdout in every command.
 */
export async function openTrainingImages(
  path: string,
  input: InputSpec | undefined,
  { holdout = 0, seed = DEFAULT_SEED, ...options }: TrainingImageOptions,
  { labelled }: { labelled: boolean },
): Promise<TrainingImages> {
  checkFraction('--holdout', holdout);
  const images = await openImageData([path], { input }, { ...options, labelled });
  const hashes = await images.hashes();
  const pictures = [...new Set(hashes)].sort();
  const { aside } = splitRows(new Uint8Array(pictures.length), holdout, seed, 'holdout');
  const unseen = new Set(aside.map((picture) => pictures[picture]));
  const rows = hashes.flatMap((hash, row) => (unseen.has(hash) ? [] : [row]));
  return {
    xs: { ...selectRows(images, rows), hashes: async () => rows.map((row) => hashes[row]) },
    ys: labelled ? rows.map((row) => (images.labels as string[])[row]) : undefined,
    heldOut: hashes.length - rows.length,
  };
}

/** Changes with the model that a run starts from, its preprocessing, and any picture or label. */
export async function fingerprintOf(model: LoadedModel, sets: (TrainingImages | undefined)[]): Promise<string> {
  const hash = createHash('sha256').update(JSON.stringify(withoutShrinking(modelInfoOf(model))));
  for (const weight of model instanceof tf.LayersModel ? model.getWeights() : Object.values(model.weights).flat()) {
    if (weight.dtype !== 'string') hash.update(await weight.data());
  }
  for (const set of sets) hash.update(JSON.stringify([await set?.xs.hashes(), set?.ys]));
  return hash.digest('hex');
}
