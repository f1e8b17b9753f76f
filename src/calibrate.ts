import { checkChoice } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { warnOfUnknownOptions } from '../calibration/known-options.js';
import { type OutputDescription, type PredictionOf, serves, type TaskKind, taskKinds } from '../calibration/task.js';
import type { Data } from '../models/data/examples.js';
import type { WrappedModel } from '../models/wrap.js';
import { runCalibration } from './calibrate/run.js';
import { batchesFromModel, batchesFromOutputs, type OutputData } from './data/output-batches.js';
import type { BatchMethod, Method, OnlineMethod } from './methods.js';
import { type CalibrationOptions, HANDLERS, optionTable } from './options/calibration.js';
import { valuesIn } from './options/entry.js';
import { DESCRIPTION, parsePlan } from './options/plan.js';
import type { BatchPredictor } from './predictor/batch.js';
import { checkWrapped } from './predictor/core.js';
import type { OnlinePredictor } from './predictor/online.js';
import type { Predictor } from './predictor/predictor.js';

/** The options of `calibrate`. */
export interface CalibrateOptions<Chosen extends Method = Method> extends CalibrationOptions {
  /** Labelled rows that the model was not trained on. */
  source: Data;
  /** Unlabelled rows from where the model will run. */
  target?: Data;
  /** `multi-label` or `multi-target`. Default: what the wrapper and the first labels show. */
  task?: TaskKind;
  method?: Chosen;
}

/** The options of `calibrateOutputs`. */
export interface CalibrateOutputsOptions<Kind extends TaskKind = TaskKind, Chosen extends Method = Method>
  extends CalibrationOptions,
    OutputDescription {
  task: Kind;
  source: OutputData;
  target?: OutputData;
  method?: Chosen;
}

type PredictorFor<Kind extends TaskKind, Chosen extends Method> = Chosen extends OnlineMethod
  ? OnlinePredictor<PredictionOf<Kind>>
  : BatchPredictor<PredictionOf<Kind>>;

function planFor(caller: string, options: CalibrateOptions | CalibrateOutputsOptions, more?: object) {
  if (!options?.source)
    throw new ConformalError('NO_DATA', 'The option "source" must give the labelled rows to calibrate on.');
  const data = { task: true, source: true, target: true };
  warnOfUnknownOptions(caller, options, { ...data, ...optionTable(), ...HANDLERS, ...more });
  const plan = parsePlan(options, options.target !== undefined);
  if (Object(options.source).units === 'none') plan.options.units = 'none';
  return plan;
}

/**
 * Turns a model into a predictor of sets or intervals that hold the true answer at a rate that you choose.
 *
 * Runs the model over the data in batches, and returns a predictor whose `certificate` states its guarantee.
 *
 * @example
 * const regressor = wrapRegressor((xs: tf.Tensor) => xs.mul(100));
 * const xs = Array.from({ length: 500 }, (_, row) => [row]); // rows that the model was not trained on
 * const ys = xs.map(([x]) => 100 * x + 20 * Math.sin(x));
 * const predictor = await calibrate(regressor, { source: { xs, ys }, epsilon: 0.1 });
 * const [interval] = await predictor.predict([[4]]);
 * interval.lower; // 380
 * interval.upper; // 420
 */
export function calibrate<Kind extends TaskKind, Chosen extends Method = BatchMethod, Asked extends TaskKind = Kind>(
  model: WrappedModel<Kind>,
  options: CalibrateOptions<Chosen> & { task?: Asked },
): Promise<PredictorFor<NoInfer<Asked>, Chosen>>;
export async function calibrate(wrapped: WrappedModel, options: CalibrateOptions): Promise<Predictor> {
  checkWrapped(wrapped);
  const plan = planFor('calibrate', options);
  const { task = wrapped.kind } = options;
  checkChoice(
    'task for this model',
    task,
    taskKinds().filter((kind) => serves(wrapped.kind, kind)),
  );
  const model = task === wrapped.kind ? wrapped : { ...wrapped, kind: task };
  const read = (data: Data) => batchesFromModel(model, data, options.onProgress);
  const { kind, info: description } = model;
  return runCalibration(
    { kind, description, model, source: read(options.source), target: options.target && read(options.target) },
    plan,
  );
}

/**
 * Calibrates from a model's saved outputs, without the model. It is otherwise as `calibrate`. Use the predictor's
 * `predictOutputs`.
 *
 * @example
 * const outputs = Array.from({ length: 500 }, (_, row) => [row]);
 * const ys = outputs.map(([guess]) => guess + 5 * Math.sin(guess));
 * const predictor = await calibrateOutputs({ task: 'regression', source: { outputs, ys } });
 * const [interval] = await predictor.predictOutputs([[42]]);
 * interval.upper; // 47
 */
export function calibrateOutputs<Kind extends TaskKind, Chosen extends Method = BatchMethod>(
  options: CalibrateOutputsOptions<Kind, Chosen>,
): Promise<PredictorFor<Kind, Chosen>>;
export async function calibrateOutputs(options: CalibrateOutputsOptions): Promise<Predictor> {
  const plan = planFor('calibrateOutputs', options, DESCRIPTION);
  const { task: kind, source, target } = options;
  checkChoice('task', kind, taskKinds());
  const read = (data: OutputData) => batchesFromOutputs(kind, data, options.onProgress);
  const declared = valuesIn(DESCRIPTION, options);
  const described = { kind, description: declared, declared };
  return runCalibration({ ...described, source: read(source), target: target && read(target) }, plan);
}
