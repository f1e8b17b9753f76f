import * as tf from '@tensorflow/tfjs';
import { checkChoice, checkNonNegative, invalidOption } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { DEFAULT_SEED } from '../calibration/random.js';
import { buildDiscriminator, PAPER_HIDDEN_UNITS } from '../models/discriminator.js';
import { featureSite } from '../models/layer-graph.js';
import { modelInfoOf } from '../models/model-info.js';
import { tap } from '../models/wrap/layers-runner.js';
import { type ClassifierSummary, classifierDefaults, fitClassifier, setUpClassifier } from './classifier.js';
import type { LabelledOptions } from './labelled-data.js';
import type { TrainingOptions, TrainingSettings } from './loop/settings.js';
import { balancedDomainLoss, classLoss } from './losses.js';
import { type Data, openData } from './training-data.js';

/** The options of `trainDann`. */
export interface DannOptions extends TrainingOptions, LabelledOptions {
  /** Labelled rows. */
  source: Data;
  /** Rows from where the model will run. Their labels, if any, are not read. */
  target: Data;
  /** Default: the model's own, or else what its last weighted layer reads. A feature map is averaged. */
  featureNode?: string;
  /** The units of the domain head's hidden layers. Default [128, 128]. */
  hidden?: number[];
  /** What the reversed gradient's weight rises to. Default 1. */
  adversarialWeight?: number;
  /** `paper`: the schedule and the head of Park et al. (2022), Appendix F.1. Other options override it. */
  preset?: 'paper';
}

const DEFAULT_HIDDEN_UNITS = [128, 128];

/** 100 epochs from a rate of 0.1, halved every 20. The paper names no momentum or weight decay. */
const PAPER_SETTINGS: Partial<TrainingSettings> = {
  optimizer: 'sgd',
  epochs: 100,
  learningRate: 0.1,
  schedule: 'halving',
  momentum: 0,
  weightDecay: 0,
};

/** The weight of the reversed gradient as training goes from 0 to 1 (Ganin et al., 2016). */
export const reversalWeight = (progress: number): number => 2 / (1 + Math.exp(-10 * progress)) - 1;

/** The identity, whose gradient is multiplied by −weight. */
export const reverseGradient = (features: tf.Tensor, weight: number): tf.Tensor =>
  tf.customGrad((x) => ({ value: tf.clone(x as tf.Tensor), gradFunc: (dy) => tf.mul(dy, -weight) }))(features);

/**
 * Trains a classifier to work also on a target for which you have no labels.
 *
 * Domain-adversarial training, in place. The model learns the source's labels, and features from which a second head
 * cannot tell source from target. That head is then dropped: it is made to fail, so it is no use as a discriminator.
 *
 * @example
 * const model = buildResNet({ inputShape: [28, 28, 1], classes: 10, width: 4, stride: 2, seed: 1 });
 * const { input } = modelInfoOf(await loadModel('model'));
 * const [labelled, target] = [await openImages('test', input), await openImages('unlabelled', input)];
 * await trainDann(model, { source: { xs: labelled, ys: labelled.labels }, target, epochs: 1 });
 */
export async function trainDann(model: tf.LayersModel, options: DannOptions): Promise<ClassifierSummary> {
  const { preset, adversarialWeight = 1, seed = DEFAULT_SEED, memoryBytes } = options;
  if (preset !== undefined) checkChoice('preset', preset, ['paper']);
  checkNonNegative('adversarialWeight', adversarialWeight);
  if (options.target === undefined) throw invalidOption('target', 'unlabelled rows', options.target);
  const setup = await setUpClassifier(model, options.source, 'source', options);
  const [rowShape] = setup.training.shapes;
  const target = await openData(options.target, { name: 'target', rowShape, labelled: false, memoryBytes });
  const site = featureSite(model, options.featureNode ?? modelInfoOf(model).featureNode);
  if (site.inputs.length === 0) {
    throw new ConformalError('WRONG_SHAPE', "The features are the model's input, so there is nothing to adapt.");
  }
  const featureCount = site.shape[site.shape.length - 1] as number;
  const hidden = options.hidden ?? (preset ? PAPER_HIDDEN_UNITS : DEFAULT_HIDDEN_UNITS);
  const domainHead = buildDiscriminator(featureCount, hidden, seed);

  function loss([sourceXs, classes, targetXs]: tf.Tensor[], progress: number): tf.Tensor {
    const rows = classes.shape[0];
    // One pass for both domains, so that batch norm learns the statistics that it will apply to either.
    const { outputs, features } = applyWithFeatures(model, site.layer, tf.concat([sourceXs, targetXs]));
    const pooled = features.rank > 2 ? tf.mean(tf.reshape(features, [2 * rows, -1, featureCount]), 1) : features;
    const reversed = reverseGradient(pooled, adversarialWeight * reversalWeight(progress));
    return tf.add(
      classLoss(tf.split(outputs, 2)[0], classes, setup.output),
      balancedDomainLoss(domainHead.apply(reversed, { training: true }) as tf.Tensor),
    );
  }

  try {
    const origins = [...setup.origins, ...target.origins];
    return await fitClassifier(model, { ...setup, origins, units: setup.units.concat(target.units) }, options, {
      models: [model, domainHead],
      data: [setup.training, target.examples()],
      loss,
      // Source rows cannot show which epoch suits the target, so by default the last is kept.
      defaults: { ...classifierDefaults(setup.training.size, options), patience: 0, ...(preset && PAPER_SETTINGS) },
      choices: { adversarialWeight, featureNode: options.featureNode ?? '' },
    });
  } finally {
    domainHead.dispose();
  }
}

/** Listens at the layer, because the layers of a nested model are not connected to the outer model's input. */
function applyWithFeatures(model: tf.LayersModel, layer: tf.layers.Layer, xs: tf.Tensor) {
  const features = tap(layer, 'output');
  try {
    return { outputs: model.apply(xs, { training: true }) as tf.Tensor, features: features.read() };
  } finally {
    features.remove();
  }
}
