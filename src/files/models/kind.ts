import { ConformalError, type WarningHandler } from '../../../calibration/errors.js';
import {
  askedKind,
  chooseTask,
  type ScoreOptions,
  type Task,
  type TaskKind,
  taskKinds,
} from '../../../calibration/task.js';
import { listOf, type Names } from '../../../calibration/tasks/columns/form.js';
import type { SavableModel } from '../../../models/model-files.js';
import { modelInfoOf } from '../../../models/model-info.js';
import { type WrappedModel, wrapModel } from '../../../models/wrap.js';

export interface KindHints extends Pick<ScoreOptions, 'score'> {
  /** Default: what the model says, or what its outputs show. */
  task?: TaskKind;
  label?: Names;
  outputKind?: 'logits' | 'probabilities';
  onNote?: (message: string) => void;
}

/** The kind of task that the options ask for, or that the model declares. */
export function declaredKind(model: SavableModel, { task, score }: KindHints): TaskKind | undefined {
  const { task: own, labels } = modelInfoOf(model);
  const named = taskKinds().find((name) => name === (task ?? own));
  return named ?? askedKind({ score }) ?? (labels && 'classification');
}

/** Where none is declared it guesses, and says so. One output that is no sigmoid is a regressor's, if the labels allow. */
export async function kindOfModel(
  model: SavableModel,
  hints: KindHints,
  labelsAreWords: () => Promise<boolean>,
): Promise<TaskKind> {
  const { label, onNote } = hints;
  const declared = declaredKind(model, hints);
  if (declared) return declared;
  const { outputWidth, info } = wrapModel('classification', model);
  if (info.output === 'probabilities' || hints.outputKind) return 'classification';
  if (listOf(label).length > 1 || String(label).includes('*')) {
    onNote?.('The labels are taken for the targets of a regressor. If they mark classes, give --task multi-label.');
    return 'regression';
  }
  if (outputWidth !== 1) return 'classification';
  if (await labelsAreWords()) {
    onNote?.('The model has one output and the labels are words, so it is taken for the logit of a classifier.');
    return 'classification';
  }
  onNote?.('The model has one output, so it is taken for a regressor. If that is a logit, give --task classification.');
  return 'regression';
}

/** The model's task. If it does not name its classes, the folders of the images may. */
export function taskOfModel(
  { kind, info }: WrappedModel,
  sample: ArrayLike<number>[],
  classes: string[] | undefined,
  onWarning: WarningHandler,
): Task {
  const task = chooseTask(kind, info, {}, sample);
  const numbered = task.classes;
  if (info.labels || !numbered || !classes || classes.every((name) => numbered.includes(name))) return task;
  if (classes.length !== numbered.length) {
    throw new ConformalError(
      'UNKNOWN_LABEL',
      `The model does not name its ${numbered.length} classes, and the ${classes.length} class folders cannot stand for them. Give the names with --class-names (labels in the library).`,
    );
  }
  onWarning({
    code: 'ASSUMED_CLASS_ORDER',
    message: `The model does not name its classes, so they are taken to be the folders in sorted order, from "${classes[0]}". If its order differs, pass --class-names.`,
  });
  return chooseTask(kind, { ...info, labels: classes }, {}, sample);
}
