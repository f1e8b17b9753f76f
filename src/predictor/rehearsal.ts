import { restoreOnline } from '../../calibration/index.js';
import type { RowName, Truth } from '../../calibration/tasks/types.js';
import { type BatchReader, labelsOf } from '../data/output-batches.js';
import { checkGroups } from './core.js';
import { type Predictor, thresholdsBy } from './predictor.js';
import { type Issuer, issueRound, judgeRound, type Round } from './rounds.js';

export interface RehearsedRound extends Round {
  name: RowName;
  groups: readonly string[];
  unit?: string;
  /** Present if the labels were read. */
  truth?: { y: Truth; covered: boolean };
}

/** Any group can be reported on, unless thresholds depend on it and it cannot be taken in. */
export const takesAnyGroup = (predictor: Predictor): boolean =>
  predictor.mode === 'batch' ? thresholdsBy(predictor) !== 'groups' : predictor.calibrator.maxGroups !== undefined;

/** Plays the rows as the predictor would, a batch at a time, and leaves it unchanged. */
export async function* rehearse(
  predictor: Predictor,
  read: BatchReader,
  { labelled }: { labelled: boolean },
): AsyncGenerator<RehearsedRound[]> {
  const { task, readsFeatures } = predictor;
  const issuer: Issuer =
    predictor.mode === 'batch' ? predictor : { task, calibrator: restoreOnline(predictor.calibrator.save()) };
  const stage = labelled ? 'evaluating' : 'predicting';
  for await (const batch of read({ features: readsFeatures, stage })) {
    const ys = labelled ? labelsOf(batch, task) : undefined;
    yield (await predictor.readBatch(batch)).map((row, index) => {
      const [name, groups = []] = [batch.nameOf(index), batch.groups?.[index]];
      if (!takesAnyGroup(predictor)) checkGroups(predictor.groups, groups, name);
      const round = issueRound(issuer, { ...row, groups }, name);
      return {
        ...round,
        name,
        groups,
        unit: batch.units?.[index],
        truth: ys && { y: ys[index], covered: judgeRound(issuer, round, ys[index]) },
      };
    });
  }
}
