import * as tf from '@tensorflow/tfjs';
import type { WarningHandler } from '../../../calibration/errors.js';
import { REGRESSION_COLUMNS, type RegressionColumn } from '../../../calibration/scores/regression-scores.js';
import { kindOf, type TaskKind } from '../../../calibration/task.js';
import type { SavableModel } from '../../../models/model-files.js';
import type { ModelInfo } from '../../../models/model-info.js';
import { headOf } from '../../../models/wrap/pick.js';
import { declaredKind } from './kind.js';

/** Which of a regressor's outputs is what: a head's name, "head[2]", or a position. A list has one for each target. */
export type OutputRoles = Partial<Record<RegressionColumn, string | readonly string[]>>;

export function isClassifier(model: SavableModel, task?: TaskKind): boolean {
  const kind = declaredKind(model, { task });
  return kind !== undefined && kindOf(kind).hasClasses;
}

/** What the roles say of the model's outputs. Roles that name none of them are about a table, and change nothing. */
export function pickOutputs(
  model: SavableModel,
  roles: OutputRoles & { task?: TaskKind },
  onWarning: WarningHandler,
): ModelInfo {
  const columns = REGRESSION_COLUMNS.filter((role) => roles[role]?.length);
  const lists = columns.map((role) => [roles[role] ?? []].flat());
  if (columns.length === 0) return {};
  const heads =
    model instanceof tf.LayersModel ? model.outputs.map(({ sourceLayer }) => sourceLayer.name) : model.outputNodes;
  const stranger = lists.flat().find((name) => !/^\d+$/.test(name) && !heads.map(headOf).includes(headOf(name)));
  const fault =
    (isClassifier(model, roles.task) && 'the model is a classifier') ||
    (stranger !== undefined &&
      `"${stranger}" is neither a position nor one of the model's outputs (${heads.join(', ')})`) ||
    (lists.some(({ length }) => length !== lists[0].length) && 'they are not given equally often');
  if (!fault) return { columns, pick: lists[0].flatMap((_, target) => lists.map((list) => list[target])) };
  const flags = columns.map((role) => `--${role}`).join(' and ');
  onWarning({ code: 'UNUSED_OPTION', message: `The model's outputs are not chosen by ${flags}: ${fault}.` });
  return {};
}
