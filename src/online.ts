import { ConformalError, type WarningHandler, warnOnConsole } from '../calibration/errors.js';
import type { AciOptions, MvpOptions, OnlineMethod } from '../calibration/index.js';
import { warnOfUnknownOptions } from '../calibration/known-options.js';
import {
  chooseTask,
  createTask,
  kindOf,
  type PredictionOf,
  type ScoreOptions,
  serves,
  type Task,
  type TaskKind,
} from '../calibration/task.js';
import type { WrappedModel } from '../models/wrap.js';
import { HANDLERS, streamOptions } from './options/calibration.js';
import { streamPlan, warnOfUnusedByTask } from './options/plan.js';
import { checkWrapped } from './predictor/core.js';
import {
  createOnlinePredictor,
  type OnlinePredictor,
  parseOnlineState,
  resumeOnlinePredictor,
} from './predictor/online.js';
import { startCalibrator } from './predictor/start-calibrator.js';

/** The options of `createOnline`. */
export interface OnlineOptions extends ScoreOptions, Partial<MvpOptions & AciOptions> {
  /** Default `mvp`. */
  method?: OnlineMethod;
  /** Another name for `epsilon`. */
  alpha?: number;
  onWarning?: WarningHandler;
}

/**
 * Makes a predictor that learns from each true answer as it arrives, for data that changes over time. It starts from
 * nothing. To start from labelled rows, give `calibrate` an online method.
 *
 * @example
 * const online = createOnline(wrapRegressor((xs: tf.Tensor) => xs.mul(100)), { epsilon: 0.1 });
 * const [{ id, lower, upper }] = await online.predict([[4]]);
 * online.observe(id, 412.5); // when the truth is known
 */
export function createOnline<Kind extends TaskKind>(
  model: WrappedModel<Kind>,
  options: OnlineOptions = {},
): OnlinePredictor<PredictionOf<Kind>> {
  checkWrapped(model);
  warnOfUnknownOptions('createOnline', options, { ...streamOptions(), ...HANDLERS });
  const plan = streamPlan(options);
  const task = taskWithoutData(model, plan.options);
  warnOfUnusedByTask(options, task, options.onWarning ?? warnOnConsole);
  const calibrator = startCalibrator(task, { ...plan.options, method: plan.method });
  return createOnlinePredictor({ task, model, groups: calibrator.groups, plan }, calibrator);
}

/**
 * Continues an online predictor exactly where `save()` left off, with the predictions that still wait for their labels.
 *
 * @example
 * const regressor = wrapRegressor((xs: tf.Tensor) => xs.mul(100));
 * const online = createOnline(regressor);
 * await online.predict([[4]]);
 * const saved = JSON.stringify(online.save());
 * resumeOnline(regressor, JSON.parse(saved)).report().pending; // 1
 */
export function resumeOnline<Kind extends TaskKind>(
  model: WrappedModel<Kind>,
  saved: unknown,
): OnlinePredictor<PredictionOf<Kind>> {
  checkWrapped(model);
  const state = parseOnlineState(saved);
  const task = createTask(state.task);
  const { labels } = model.info;
  const otherLabels = task.classes && labels && JSON.stringify(labels) !== JSON.stringify(task.classes);
  if (!serves(model.kind, task.spec.kind) || otherLabels) {
    const difference = otherLabels ? 'with other labels' : `for ${task.spec.kind}`;
    throw new ConformalError(
      'MODEL_MISMATCH',
      `The state was saved with a model ${difference}. Resume it with that model.`,
    );
  }
  return resumeOnlinePredictor({ task, model, plan: state.plan, corrections: state.corrections }, state);
}

function taskWithoutData({ kind, info, outputWidth }: WrappedModel, options: ScoreOptions): Task {
  const width = outputWidth ?? (info.labels && info.labels.length + (info.backgroundClass === undefined ? 0 : 1));
  const known = !kindOf(kind).hasClasses || (width && info.output);
  if (known) return chooseTask(kind, info, options, width ? [{ length: width }] : []);
  throw new ConformalError(
    'INVALID_OPTION',
    'Without calibration rows to learn them from, wrapClassifier must be given "labels" and "output".',
  );
}
