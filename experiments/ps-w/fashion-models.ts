import type * as tf from '@tensorflow/tfjs';
import { deriveSeed } from '../../calibration/random.js';
import {
  CLASS_NAMES,
  capture,
  IMAGE_SHAPE,
  type Images,
  readFullSet,
  SOURCE_MIX,
  splitImages,
  unitPixels,
} from '../../examples/fashion-mnist/index.js';
import { fuseBatchNorms } from '../../models/fused-batch-norm.js';
import { type ModelFiles, modelFilesOf, modelFromFiles } from '../../models/model-files.js';
import { buildResNet } from '../../models/resnet.js';
import { type RowSource, rowsInMemory } from '../../models/rows.js';
import { trainClassifier } from '../../training/classifier.js';
import { trainDann } from '../../training/dann.js';
import { corruptRows } from '../../training/shifts/corrupt.js';
import { pgdAttack } from '../../training/shifts/pgd.js';
import { cached } from '../harness/cache.js';
import type { Context } from '../harness/experiment.js';

const FULL = {
  // Disjoint parts of all 70,000 images.
  images: { training: 10_000, moreTraining: 10_000, forSourceG: 4000, forTargetG: 4000, heldOut: 2000, pool: 40_000 },
  /** How much of the pool the support shifts use: attacking an image is dear. */
  supportPool: 10_000,
  network: { depth: 8, width: 16, stride: 2 },
  epochs: { mixed: 4, clean: 3, dann: 20 },
  attack: { radius: 0.01, steps: 4 },
};

const SMALL: typeof FULL = {
  images: { training: 320, moreTraining: 320, forSourceG: 128, forTargetG: 128, heldOut: 200, pool: 600 },
  supportPool: 300,
  network: { depth: 8, width: 8, stride: 2 },
  epochs: { mixed: 2, clean: 2, dann: 1 },
  attack: { radius: 0.01, steps: 1 },
};

export const setupOf = ({ small }: Context) => (small ? SMALL : FULL);

export type Splits = Record<keyof typeof FULL.images, Images>;
export type SupportShift = 'corruptions' | 'PGD';

export const rowsOf = (images: Images): RowSource => rowsInMemory(unitPixels(images), IMAGE_SHAPE);
const labelled = (images: Images) => ({
  xs: rowsOf(images),
  ys: Array.from(images.labels, (label) => CLASS_NAMES[label]),
});

function joinImages(first: Images, second: Images): Images {
  const [pixels, labels] = (['pixels', 'labels'] as const).map((field) => Buffer.concat([first[field], second[field]]));
  return { count: first.count + second.count, pixels, labels };
}

export const readSplits = (context: Context): Splits =>
  splitImages(joinImages(readFullSet('train'), readFullSet('test')), setupOf(context).images);

/** Runs `work` on a model that is freed afterwards. */
export async function withModel<Value>(
  files: ModelFiles,
  work: (model: tf.LayersModel) => Promise<Value>,
): Promise<Value> {
  const model = (await modelFromFiles(files)) as tf.LayersModel;
  try {
    fuseBatchNorms(model);
    return await work(model);
  } finally {
    model.dispose();
  }
}

function trainingOptions(context: Context, name: string, epochs: number) {
  context.log(`Training the ${name} classifier`);
  return { epochs, validation: 0, seed: deriveSeed(context.seed, name) };
}

function trainFromScratch(context: Context, name: 'mixed' | 'clean', images: () => Images): Promise<ModelFiles> {
  const setup = setupOf(context);
  return cached(context, `${name}-model`, [setup.images, setup.network, setup.epochs[name]], async () => {
    const options = trainingOptions(context, name, setup.epochs[name]);
    const model = buildResNet({ inputShape: IMAGE_SHAPE, classes: CLASS_NAMES, ...setup.network, seed: options.seed });
    try {
      await trainClassifier(model, { data: labelled(images()), ...options });
      return await modelFilesOf(model);
    } finally {
      model.dispose();
    }
  });
}

/** Trained on the source of the rate shifts: a mix of all capture conditions. */
export const mixedModel = (context: Context, { training, moreTraining }: Splits) =>
  trainFromScratch(context, 'mixed', () =>
    capture(joinImages(training, moreTraining), SOURCE_MIX, deriveSeed(context.seed, 'mixed images')),
  );

/** Trained on the source of the support shifts. The attack is aimed at this one. */
export const cleanModel = (context: Context, { training }: Splits) =>
  trainFromScratch(context, 'clean', () => training);

export async function shiftImages(
  context: Context,
  splits: Splits,
  shift: SupportShift,
  images: Images,
  name: string,
): Promise<RowSource> {
  const seed = deriveSeed(context.seed, shift, name);
  if (shift === 'corruptions') return corruptRows(rowsOf(images), { scaling: 'unit', seed });
  context.log(`Attacking ${images.count} images`);
  const attack = { ...labelled(images), ...setupOf(context).attack, batchSize: 64, seed };
  return withModel(await cleanModel(context, splits), (model) => pgdAttack(model, attack));
}

/** The clean model, trained further by DANN on unlabelled images of the shift. */
export function adaptedModel(context: Context, splits: Splits, shift: SupportShift): Promise<ModelFiles> {
  const setup = setupOf(context);
  return cached(context, `${shift}-model`, setup, async () => {
    const target = await shiftImages(context, splits, shift, splits.moreTraining, 'training');
    return withModel(await cleanModel(context, splits), async (model) => {
      await trainDann(model, {
        source: labelled(splits.training),
        target,
        ...trainingOptions(context, `DANN (${shift})`, setup.epochs.dann),
      });
      return modelFilesOf(model);
    });
  });
}
