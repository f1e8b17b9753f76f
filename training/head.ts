import * as tf from '@tensorflow/tfjs';
import { invalidOption } from '../calibration/checks.js';
import { DEFAULT_SEED } from '../calibration/random.js';
import { type Backbone, type Body, bodyOf, joinHead } from '../models/backbone.js';
import { logitsLayer } from '../models/dense-layers.js';
import { modelInfoOf, withModelInfo } from '../models/model-info.js';
import { checkFeatures, type Matrix, rowsInMemory } from '../models/rows.js';
import { inputsOf, rowShapeOf } from '../models/wrap/feed.js';
import { wrapClassifier } from '../models/wrap.js';
import {
  type ClassifierSummary,
  type ClassifierTrainingOptions,
  classifierDefaults,
  fitClassifier,
} from './classifier.js';
import { openLabelled } from './labelled-data.js';
import { type Examples, examplesOf } from './loop/examples.js';
import { readAhead } from './loop/pipeline.js';
import { resolveSettings } from './loop/settings.js';
import { fitStandardization, foldStandardization, standardizedRows } from './standardize.js';
import { addToTrainedOn, rowKeysOfBatch } from './training-data.js';

/** The options of `trainHead`. */
export interface HeadTrainingOptions extends ClassifierTrainingOptions {
  /** Default: the backbone's own, or else its global pooling, or else what its last weighted layer reads. */
  featureNode?: string;
}

const FEATURE_BATCH = 32;
const HEAD_EPOCHS = 40;
const HEAD_WEIGHT_DECAY = 0.1;

/**
 * Teaches a trained model your own classes, by training only a new last layer.
 *
 * Trains a linear head on a frozen backbone, which sees each row once. The result is a new model of the backbone's
 * kind, layers or graph, that holds both. The backbone stays as it is, and its caller's to free.
 *
 * @example
 * const backbone = await loadModel('model');
 * const images = await openImages('test', modelInfoOf(backbone).input);
 * const { model } = await trainHead(backbone, { data: { xs: images, ys: images.labels } });
 * await saveModel(model, 'with-head');
 */
export async function trainHead<Model extends Backbone>(
  backbone: Model,
  options: HeadTrainingOptions,
): Promise<ClassifierSummary & { model: Model extends tf.GraphModel ? tf.GraphModel : tf.LayersModel }> {
  if (!(backbone instanceof tf.LayersModel || backbone instanceof tf.GraphModel)) {
    throw invalidOption('backbone', 'a layers model or a graph model', backbone);
  }
  resolveSettings(options);
  const expected = { name: 'data', rowShape: rowShapeOf(inputsOf(backbone)) };
  const { labels, training, validation, origins, units } = await openLabelled(options.data, expected, options);
  const body = await bodyOf(backbone, training.shapes[0], options.featureNode);
  const head = tf.sequential({
    layers: [
      tf.layers.inputLayer({ inputShape: [body.featureCount] }),
      logitsLayer('head', labels.length, options.seed ?? DEFAULT_SEED),
    ],
  });
  try {
    const total = training.size + (validation?.size ?? 0);
    const report = (first: number) => (done: number) =>
      options.onProgress?.({ stage: 'features', done: first + done, total });
    const learned = await extractFeatures(body, training, report(0));
    const checked = validation && (await extractFeatures(body, validation, report(training.size)));
    const standardization = fitStandardization([learned.features]);
    const cached = ({ features, classes }: typeof learned) =>
      examplesOf({ features: standardizedRows(features, standardization), classes: rowsInMemory(classes, []) });
    const setup = {
      labels,
      output: 'logits' as const,
      training: cached(learned),
      validation: checked && cached(checked),
      origins,
      units: [],
    };
    const defaults = { ...classifierDefaults(training.size, options), epochs: HEAD_EPOCHS };
    if (options.optimizer !== 'sgd') defaults.weightDecay = HEAD_WEIGHT_DECAY;
    const summary = await fitClassifier(head, setup, options, { defaults });
    const dense = head.getLayer('head');
    await foldStandardization(dense, standardization);
    const rowKeys = origins.length > 0 ? [] : [...learned.keys, ...(checked?.keys ?? [])];
    const trainedOn = await addToTrainedOn(modelInfoOf(backbone), origins, rowKeys, units);
    const model = await joinHead(body, dense.getWeights(), { backbone, labels });
    withModelInfo(model, { ...modelInfoOf(model), ...trainedOn });
    return { ...summary, model: model as Model extends tf.GraphModel ? tf.GraphModel : tf.LayersModel };
  } catch (error) {
    body.model.dispose();
    throw error;
  } finally {
    head.dispose();
  }
}

async function extractFeatures(
  { model, featureCount }: Body,
  examples: Examples,
  report: (done: number) => void,
): Promise<{ features: Matrix; classes: Float32Array; keys: string[] }> {
  const extractor = wrapClassifier(model, { batchSize: FEATURE_BATCH });
  const features = {
    values: new Float32Array(examples.size * featureCount),
    rows: examples.size,
    columns: featureCount,
  };
  const classes = new Float32Array(examples.size);
  const keys: string[] = [];
  let done = 0;
  for await (const [xs, ys] of readAhead(examples.inOrder(FEATURE_BATCH))) {
    const { outputs } = await extractor.run(rowsInMemory(xs, examples.shapes[0]));
    classes.set(ys, done);
    keys.push(...rowKeysOfBatch([xs, ys]));
    for (const row of outputs) features.values.set(row, featureCount * done++);
    report(done);
  }
  checkFeatures("The backbone's output", features);
  return { features, classes, keys };
}
