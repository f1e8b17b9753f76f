import * as tf from '@tensorflow/tfjs';
import { ConformalError, warnOnConsole } from '../../../calibration/errors.js';
import { checkTrainable } from '../../../models/backbone.js';
import { modelInfoOf } from '../../../models/model-info.js';
import { isLargeImageDepth } from '../../../models/resnet.js';
import { trainClassifier } from '../../../training/classifier.js';
import { type DannOptions, trainDann } from '../../../training/dann.js';
import { trainHead } from '../../../training/head.js';
import { namesIn } from '../../../training/labelled-data.js';
import type { TrainingOptions } from '../../../training/loop/settings.js';
import { forTarget, unlabelledImages } from '../../files/data/images.js';
import { listImages } from '../../files/images/index.js';
import type { LoadedModel } from '../../files/models/index.js';
import { checkNames } from '../../options/jobs.js';
import { doubtsOfRows, remembering } from './audit.js';
import { fingerprintOf, openTrainingImages, type TrainingImageOptions } from './images.js';
import { type StartOptions, startingModel } from './starting-model.js';

export interface ClassifierFilesOptions
  extends TrainingOptions,
    StartOptions,
    TrainingImageOptions,
    Pick<DannOptions, 'preset' | 'hidden' | 'adversarialWeight'> {
  data: string;
  target?: string;
  /** A share of the images, or the path of others. */
  validation?: number | string;
}

/** A tenth of the rates for a new network, which would wipe out what the model knows. */
const FINE_TUNING_RATES = { adam: 0.0005, sgd: 0.01 };

/**
 * Trains a classifier on labelled images, as `train classifier` does. The options are its flags.
 *
 * @example
 * const { model } = await trainClassifierOnFiles({ data: 'test', width: 4, stride: 2, epochs: 1, seed: 1 });
 * await saveModel(model, 'trained');
 */
export async function trainClassifierOnFiles(options: ClassifierFilesOptions) {
  checkNames('trainClassifierOnFiles', options);
  if (options.target === undefined && (options.preset ?? options.hidden ?? options.adversarialWeight) !== undefined) {
    throw new ConformalError('INVALID_OPTION', '--preset, --hidden and --adversarial-weight need --target.');
  }
  const listing = await listImages(options.data, {
    labelColumn: options.label,
    table: { where: options.where },
    onWarning: () => {},
  });
  if (!listing.labels) throw unlabelledImages(options.data);
  const classes = namesIn(listing.labels);
  if (classes.length < 2) {
    throw new ConformalError(
      'NO_DATA',
      `${options.data} holds only the class "${classes[0]}"; two or more are needed.`,
    );
  }
  const backend = tf.getBackend();
  if (isLargeImageDepth(options.depth ?? 0) && (backend === 'wasm' || backend === 'cpu')) {
    const cure = 'Without a GPU, use --backbone, or --depth 8, 14 or 20.';
    (options.onWarning ?? warnOnConsole)({
      code: 'SLOW_BACKEND',
      message: `ResNet-${options.depth} is very slow to train on ${backend}. ${cure}`,
    });
  }
  const start = await startingModel(options, listing.files, classes);
  const trained = await train(start, classes, options).catch((error) => {
    start.dispose();
    throw error;
  });
  if (trained.model !== start) start.dispose();
  return trained;
}

async function train(start: LoadedModel, classes: string[], options: ClassifierFilesOptions) {
  const { input } = modelInfoOf(start);
  const data = await openTrainingImages(options.data, input, options, { labelled: true });
  const doubts = await doubtsOfRows(() => data.sample((options.backbone ?? options.from) ? start : undefined), options);
  const target =
    options.target === undefined
      ? undefined
      : await openTrainingImages(options.target, input, await forTarget(options.target, options), { labelled: false });
  const validation =
    options.validation === undefined || Number.isFinite(Number(options.validation))
      ? undefined
      : await openTrainingImages(
          String(options.validation),
          input,
          { ...(await forTarget(String(options.validation), { ...options, where: undefined })), holdout: 0 },
          { labelled: true },
        );
  const loop = {
    ...options,
    // The starting model has taken it.
    featureNode: undefined,
    validation: validation ?? (options.validation === undefined ? undefined : Number(options.validation)),
    fingerprint: await fingerprintOf(start, [data, target, validation]),
  };
  const heldOut = { data: data.heldOut, ...(target && { target: target.heldOut }) };

  if (options.backbone !== undefined) {
    const { model, ...summary } = await trainHead(start, { ...loop, data, labels: classes });
    return { heldOut, ...summary, model: remembering(model, options, doubts) };
  }
  checkTrainable(start);
  const { preset, optimizer = 'adam' } = options;
  if (options.from !== undefined && preset === undefined) loop.learningRate ??= FINE_TUNING_RATES[optimizer];
  const summary = target
    ? await trainDann(start, { ...loop, source: data, target })
    : await trainClassifier(start, { ...loop, data });
  return { model: remembering(start, options, doubts), heldOut, ...summary };
}
