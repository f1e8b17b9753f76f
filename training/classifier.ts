import type * as tf from '@tensorflow/tfjs';
import { ConformalError } from '../calibration/errors.js';
import type { OutputKind } from '../calibration/scores/probabilities.js';
import { checkTrainable } from '../models/backbone.js';
import { modelInfoOf, withModelInfo } from '../models/model-info.js';
import { wrapClassifier } from '../models/wrap.js';
import { type LabelledData, type LabelledOptions, openLabelled } from './labelled-data.js';
import { fit, type Objective, type TrainingSummary } from './loop/fit.js';
import { meanOver } from './loop/pipeline.js';
import type { TrainingOptions, TrainingSettings } from './loop/settings.js';
import { classAccuracy, classLoss } from './losses.js';
import { addToTrainedOn, type Data, rowKeysOf } from './training-data.js';

/** The options of `trainClassifier`. */
export interface ClassifierTrainingOptions extends TrainingOptions, LabelledOptions {
  /** Labelled rows, in any form that `calibrate` takes. */
  data: Data;
}

/** How the training of a classifier went. */
export interface ClassifierSummary extends TrainingSummary {
  labels: string[];
  rows: { training: number; validation: number };
}

export interface ClassifierSetup extends LabelledData {
  output: OutputKind;
}

const VALIDATION_BATCH = 64;
/** By default a run sees about this many rows, so that small data gets more epochs. */
const ROWS_SEEN = 200_000;
const [FEWEST_EPOCHS, MOST_EPOCHS] = [3, 30];

export function classifierDefaults(rows: number, { optimizer }: TrainingOptions): Partial<TrainingSettings> {
  const epochs = Math.max(FEWEST_EPOCHS, Math.min(MOST_EPOCHS, Math.round(ROWS_SEEN / rows)));
  const rates =
    optimizer === 'sgd' ? { learningRate: 0.1, weightDecay: 5e-4 } : { learningRate: 0.005, weightDecay: 0.05 };
  return { epochs, batchSize: 32, patience: 10, ...rates };
}

/**
 * Trains a layers model, in place, by cross-entropy. Its labels are then stored with it.
 *
 * @example
 * const model = tf.sequential({ layers: [tf.layers.dense({ inputShape: [1], units: 2 })] });
 * const xs = Array.from({ length: 200 }, (_, row) => [Math.sin(row)]);
 * const ys = xs.map(([x]) => (x < 0 ? 'cold' : 'warm'));
 * await trainClassifier(model, { data: { xs, ys }, epochs: 5, seed: 1 });
 * modelInfoOf(model).labels; // ['cold', 'warm']
 */
export async function trainClassifier(
  model: tf.LayersModel,
  options: ClassifierTrainingOptions,
): Promise<ClassifierSummary> {
  const setup = await setUpClassifier(model, options.data, 'data', options);
  return fitClassifier(model, setup, options);
}

export async function setUpClassifier(
  model: tf.LayersModel,
  data: Data,
  name: string,
  options: LabelledOptions,
): Promise<ClassifierSetup> {
  checkTrainable(model);
  const { info, inputShape, outputWidth } = wrapClassifier(model);
  if (model.outputs.length > 1 || info.outputNode !== undefined || info.backgroundClass !== undefined) {
    throw new ConformalError(
      'WRONG_SHAPE',
      'Training needs a model with one output, which holds the classes and nothing else. replaceHead makes one.',
    );
  }
  const expected = { name, rowShape: inputShape, classCount: outputWidth === 1 ? 2 : outputWidth };
  const labelled = await openLabelled(data, expected, { ...options, labels: options.labels ?? info.labels });
  return { ...labelled, output: info.output ?? 'logits' };
}

/** `changes` replaces parts of the plain objective. */
export async function fitClassifier(
  model: tf.LayersModel,
  { labels, output, training, validation, origins, units }: ClassifierSetup,
  options: TrainingOptions,
  changes: Partial<Objective> = {},
): Promise<ClassifierSummary> {
  const measure = ([xs, classes]: tf.Tensor[]) => {
    const outputs = model.apply(xs) as tf.Tensor;
    return { loss: classLoss(outputs, classes, output), accuracy: classAccuracy(outputs, classes, output) };
  };
  const summary = await fit(
    {
      models: [model],
      data: [training],
      loss: ([xs, classes]) => classLoss(model.apply(xs, { training: true }) as tf.Tensor, classes, output),
      validate: validation && (() => meanOver(validation, VALIDATION_BATCH, measure)),
      defaults: classifierDefaults(training.size, options),
      ...changes,
    },
    options,
  );
  const info = modelInfoOf(model);
  // Images are known by their own hashes.
  const rowKeys = origins.length > 0 ? [] : await rowKeysOf([training, validation]);
  withModelInfo(model, {
    ...info,
    task: 'classification',
    labels,
    output,
    ...(await addToTrainedOn(info, origins, rowKeys, units)),
  });
  return { ...summary, labels, rows: { training: training.size, validation: validation?.size ?? 0 } };
}
