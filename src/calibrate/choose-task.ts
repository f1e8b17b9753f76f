import type { WarningHandler } from '../../calibration/errors.js';
import { createTask, type Task } from '../../calibration/task.js';
import {
  chooseClassificationSpec,
  chooseRegressionSpec,
  type ScoreOptions,
  warnIfProbabilities,
} from '../../calibration/tasks/choose-spec.js';
import type { ModelInfo } from '../../models/model-info.js';
import type { TaskKind } from '../../models/wrap.js';

export type OutputDescription = Pick<ModelInfo, 'labels' | 'output' | 'backgroundClass' | 'columns'>;

/** The task for outputs as they are described, and as `sample`, their first rows, shows them to be. */
export function chooseTask(
  kind: TaskKind,
  description: OutputDescription,
  options: ScoreOptions & { onWarning: WarningHandler },
  sample: readonly ArrayLike<number>[],
): Task {
  if (kind === 'regression') return createTask(chooseRegressionSpec(description.columns, options, sample[0]?.length));
  if (description.output === 'logits') warnIfProbabilities(sample, options.onWarning);
  return createTask(chooseClassificationSpec(description, options, sample));
}
