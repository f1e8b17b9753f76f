import {
  type ClassificationSpec,
  type ClassificationTask,
  createClassificationTask,
  type LabelSet,
} from './tasks/classification.js';
import {
  createRegressionTask,
  type PredictionInterval,
  type RegressionSpec,
  type RegressionTask,
} from './tasks/regression.js';
import type { TaskOf } from './tasks/types.js';

export type TaskSpec = ClassificationSpec | RegressionSpec;
export type Prediction = LabelSet | PredictionInterval;
export type Task<Result extends Prediction = Prediction> = TaskOf<TaskSpec, Result>;

/** Joins a kind of model output to a score. Any task works with any calibration method. */
export function createTask(spec: ClassificationSpec): ClassificationTask;
export function createTask(spec: RegressionSpec): RegressionTask;
export function createTask(spec: TaskSpec): Task;
export function createTask(spec: TaskSpec): Task {
  return spec.kind === 'classification' ? createClassificationTask(spec) : createRegressionTask(spec);
}

export const isClassification = (task: Task): task is ClassificationTask => task.spec.kind === 'classification';
