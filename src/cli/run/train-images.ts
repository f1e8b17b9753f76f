import { resolve } from 'node:path';
import { ConformalError } from '../../../calibration/errors.js';
import { modelInfoOf } from '../../../models/model-info.js';
import { type ClassifierFilesOptions, trainClassifierOnFiles } from '../../jobs/training/classifier.js';
import { type DiscriminatorFilesOptions, trainDiscriminatorOnFiles } from '../../jobs/training/discriminator.js';
import { printResult } from '../output.js';
import { describeTraining, type TrainingFlags, withTraining } from '../with-training.js';

export async function runTrainClassifier(flags: ClassifierFilesOptions & TrainingFlags): Promise<void> {
  await withTraining(flags, trainClassifierOnFiles, ({ model, ...summary }, backend) => {
    const { labels, rows, heldOut } = summary;
    const ofTarget = heldOut.target === undefined ? '' : ` and ${heldOut.target} of ${flags.target}`;
    printResult({ model: flags.out, backend, input: modelInfoOf(model).input, ...summary }, flags.json, () =>
      [
        `Trained on ${rows.training} images of ${labels.length} classes, with ${rows.validation} more for validation.`,
        describeTraining(summary),
        `Saved ${flags.out}.`,
        heldOut.data > 0
          ? `It has not seen ${heldOut.data} images of ${flags.data}${ofTarget}; calibrate will use those and leave out the rest.`
          : 'Calibrate it on other images than these, or train with --holdout to keep some unseen.',
      ].join('\n'),
    );
  });
}

export async function runTrainDiscriminator(flags: DiscriminatorFilesOptions & TrainingFlags): Promise<void> {
  if ([flags.out, `${flags.out}/model.json`].some((path) => resolve(path) === resolve(flags.model))) {
    throw new ConformalError('OUTPUT_EXISTS', `--out would replace the model ${flags.model}. Name another folder.`);
  }
  await withTraining(flags, trainDiscriminatorOnFiles, (result) => {
    const { rows, heldOut, features, binEdges } = result;
    printResult({ ...result, model: flags.out }, flags.json, () =>
      [
        `Trained on ${features} features of ${rows.source} source and ${rows.target} target images.`,
        describeTraining(result),
        `Saved ${flags.out}, with ${(binEdges?.length ?? 0) + 1} bins, for calibrate --discriminator.`,
        heldOut.source > 0
          ? `It has not seen ${heldOut.source} source and ${heldOut.target} target images. Only those can serve for calibration.`
          : 'The guarantee needs other images than these for calibration; --holdout keeps some unseen.',
      ].join('\n'),
    );
  });
}
