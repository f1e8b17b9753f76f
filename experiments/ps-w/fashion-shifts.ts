import { classScores, logProbabilities } from '../../calibration/index.js';
import { deriveSeed } from '../../calibration/random.js';
import {
  CLASS_NAMES,
  CONDITIONS,
  capture,
  type Images,
  SOURCE_MIX,
  sliceImages,
} from '../../examples/fashion-mnist/index.js';
import type { ModelFiles } from '../../models/model-files.js';
import type { Matrix, RowSource } from '../../models/rows.js';
import { wrapClassifier } from '../../models/wrap.js';
import { trainDiscriminator } from '../../training/discriminator.js';
import { cached } from '../harness/cache.js';
import type { Context } from '../harness/experiment.js';
import {
  adaptedModel,
  cleanModel,
  mixedModel,
  readSplits,
  rowsOf,
  type SupportShift,
  setupOf,
  shiftImages,
  withModel,
} from './fashion-models.js';
import { judgeOf, type Population, type Shift, scoredByRank } from './shift.js';

export interface FashionShift extends Shift {
  /** The top-1 error on the target before DANN. */
  unadaptedError?: number;
}

/** What the classifier makes of some images. */
interface Seen extends Omit<Population, 'weights'> {
  features: Matrix;
}

const classes = CLASS_NAMES.length;

function see(files: ModelFiles, rows: RowSource, labels: Uint8Array): Promise<Seen> {
  return withModel(files, async (model) => {
    const { outputs, features } = await wrapClassifier(model, { batchSize: 64 }).run(rows, { features: true });
    const scores = new Float64Array(rows.size * classes);
    const truth = new Float32Array(rows.size * classes);
    outputs.forEach((logits, row) => {
      scores.set(classScores(logProbabilities(logits, 'logits'), { name: 'lac' }), row * classes);
      truth[row * classes + labels[row]] = 1;
    });
    return { classes, scores, truth, features: features as Matrix };
  });
}

function keepRows({ scores, truth, features }: Seen, keep: (row: number) => boolean): Seen {
  const inKeptRow = (width: number) => (_: number, cell: number) => keep(Math.floor(cell / width));
  const values = features.values.filter(inKeptRow(features.columns));
  return {
    classes,
    scores: scores.filter(inKeptRow(classes)),
    truth: truth.filter(inKeptRow(classes)),
    features: { values, columns: features.columns, rows: values.length / features.columns },
  };
}

type Parts = Record<'forSourceG' | 'forTargetG' | 'heldOut' | 'source' | 'target', Seen>;

async function weigh(context: Context, name: string, parts: Parts): Promise<Shift> {
  context.log(`Training the discriminator for ${name}`);
  const seed = deriveSeed(context.seed, 'discriminator', name);
  const g = await trainDiscriminator({
    source: parts.forSourceG.features,
    target: parts.forTargetG.features,
    seed,
    ...(context.small && { epochs: 3 }),
  });
  try {
    const weighed = async ({ features, ...rest }: Seen) => ({ ...rest, weights: await g.weights(features) });
    const heldOutWeights = await g.weights(parts.heldOut.features);
    return { name, source: await weighed(parts.source), target: await weighed(parts.target), heldOutWeights };
  } finally {
    g.dispose();
  }
}

/** From the mix of conditions to itself, and to each one. A target's pool is its part of the source's. */
export function rateShifts(context: Context): Promise<Shift[]> {
  return cached(context, 'rate-shifts', setupOf(context), async () => {
    const splits = readSplits(context);
    const model = await mixedModel(context, splits);
    const taken = (name: keyof typeof splits, mix: Parameters<typeof capture>[1] = SOURCE_MIX) =>
      capture(splits[name], mix, deriveSeed(context.seed, 'capture', name));
    const seeImages = (images: Images) => see(model, rowsOf(images), images.labels);
    const pool = taken('pool');
    const source = await seeImages(pool);
    const shared = {
      source,
      forSourceG: await seeImages(taken('forSourceG')),
      heldOut: await seeImages(taken('heldOut')),
    };
    const shifts = [
      await weigh(context, 'no shift', { ...shared, forTargetG: await seeImages(taken('forTargetG')), target: source }),
    ];
    for (const condition of CONDITIONS) {
      const target = keepRows(source, (row) => pool.conditions[row] === condition);
      shifts.push(
        await weigh(context, condition, {
          ...shared,
          forTargetG: await seeImages(taken('forTargetG', condition)),
          target,
        }),
      );
    }
    return shifts;
  });
}

/** From clean images to their shifted copies, through a model that DANN has adapted to the shift. */
function supportShift(context: Context, shift: SupportShift): Promise<FashionShift> {
  return cached(context, `${shift}-shift`, setupOf(context), async () => {
    const splits = readSplits(context);
    const model = await adaptedModel(context, splits, shift);
    const seeClean = (images: Images) => see(model, rowsOf(images), images.labels);
    const pool = sliceImages(splits.pool, 0, setupOf(context).supportPool);
    const shiftedPool = await shiftImages(context, splits, shift, pool, 'pool');
    const shiftedForG = await shiftImages(context, splits, shift, splits.forTargetG, 'discriminator');
    const weighed = await weigh(context, shift, {
      forSourceG: await seeClean(splits.forSourceG),
      forTargetG: await see(model, shiftedForG, splits.forTargetG.labels),
      heldOut: await seeClean(splits.heldOut),
      source: await seeClean(pool),
      target: await see(model, shiftedPool, pool.labels),
    });
    const { scores } = await see(await cleanModel(context, splits), shiftedPool, pool.labels);
    return { ...weighed, unadaptedError: topOneError({ ...weighed.target, scores }) };
  });
}

export const topOneError = (population: Population): number => judgeOf(scoredByRank(population))(1).error;

export async function fashionShifts(context: Context): Promise<FashionShift[]> {
  return [
    ...(await rateShifts(context)),
    await supportShift(context, 'corruptions'),
    await supportShift(context, 'PGD'),
  ];
}
