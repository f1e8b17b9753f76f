import { defaultBinCount } from '../../../calibration/batch/bin-edges.js';
import { ConformalError } from '../../../calibration/errors.js';
import { modelInfoOf, withModelInfo } from '../../../models/model-info.js';
import { type Matrix, type RowSource, stackMatrices } from '../../../models/rows.js';
import type { WrappedModel } from '../../../models/wrap.js';
import { trainDiscriminator } from '../../../training/discriminator.js';
import type { TrainingOptions } from '../../../training/loop/settings.js';
import { addToTrainedOn } from '../../../training/training-data.js';
import { forTarget } from '../../files/data/images.js';
import { openModelFor } from '../../files/data/open-model.js';
import type { LoadedModel } from '../../files/models/index.js';
import type { ModelOptions } from '../../files/models/open.js';
import { checkNames } from '../../options/jobs.js';
import { doubtsOfRows, remembering } from './audit.js';
import { fingerprintOf, openTrainingImages, type TrainingImageOptions } from './images.js';

export interface DiscriminatorFilesOptions extends TrainingOptions, ModelOptions, TrainingImageOptions {
  model: string;
  source: string;
  target: string;
  bins?: number;
  hidden?: number[];
}

/**
 * Trains a discriminator on a model's features of images, as `train discriminator` does. The options are its flags.
 *
 * @example
 * await trainDiscriminatorOnFiles({ model: 'model', source: 'labelled', target: 'unlabelled', epochs: 2 });
 */
export async function trainDiscriminatorOnFiles(options: DiscriminatorFilesOptions) {
  checkNames('trainDiscriminatorOnFiles', options);
  // Its features are the same whatever its task is taken to be.
  const { model, dispose } = await openModelFor([options.source], { ...options, onNote: undefined });
  return train(model, options).finally(dispose);
}

async function train(wrapped: WrappedModel, given: DiscriminatorFilesOptions) {
  const { input, unit, unitPattern } = wrapped.info;
  const options = { ...given, rememberedUnits: { unit, unitPattern } };
  const source = await openTrainingImages(options.source, input, options, { labelled: false });
  const doubts = source.units ? [] : await doubtsOfRows(() => source.sample(wrapped.model as LoadedModel), options);
  const target = await openTrainingImages(options.target, input, await forTarget(options.target, options), {
    labelled: false,
  });
  const { training, binEdges, ...g } = await trainDiscriminator({
    ...options,
    source: await featuresOf(wrapped, source.xs, 'source features', options),
    target: await featuresOf(wrapped, target.xs, 'target features', options),
    units: { source: source.units, target: target.units },
    bins: options.bins ?? defaultBinCount(source.heldOut || source.xs.size),
    fingerprint: await fingerprintOf(wrapped.model as LoadedModel, [source, target]),
  });
  withModelInfo(g.model, { ...modelInfoOf(g.model), ...(await addToTrainedOn({}, [source.xs, target.xs])) });
  const rows = { source: source.xs.size, target: target.xs.size };
  const heldOut = { source: source.heldOut, target: target.heldOut };
  return {
    model: remembering(g.model, options, doubts),
    rows,
    heldOut,
    features: g.featureCount,
    binEdges,
    ...training,
  };
}

async function featuresOf(
  model: WrappedModel,
  images: RowSource,
  stage: string,
  { onProgress }: TrainingOptions,
): Promise<Matrix> {
  const parts: Matrix[] = [];
  let done = 0;
  for await (const { features, outputs } of model.stream(images, { features: true })) {
    if (!features) throw new ConformalError('UNKNOWN_NODE', 'The model offers no features. Name a --feature-node.');
    parts.push(features);
    done += outputs.length;
    onProgress?.({ stage, done, total: images.size });
  }
  return stackMatrices(parts);
}
