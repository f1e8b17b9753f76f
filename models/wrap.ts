import * as tf from '@tensorflow/tfjs';
import { checkChoice, checkInteger, invalidOption } from '../calibration/checks.js';
import { warnOfUnknownOptions } from '../calibration/known-options.js';
import type { OutputKind } from '../calibration/scores/probabilities.js';
import type { RegressionColumn } from '../calibration/scores/regression-scores.js';
import { kindOf, type TaskKind } from '../calibration/task.js';
import { checkClassNames } from '../calibration/tasks/class-labels.js';
import { type InputSpec, type ModelInfo, modelInfoOf, modelInfoSchema } from './model-info.js';
import { readNamedColumns } from './named-columns.js';
import { rowsInMemory, stackMatrices } from './rows.js';
import { functionRunner, type ModelFunction } from './wrap/function-runner.js';
import { graphRunner } from './wrap/graph-runner.js';
import { type Inputs, isNamedRow, joinNamedRows, openInputs } from './wrap/inputs.js';
import { layersRunner } from './wrap/layers-runner.js';
import { purposeOfModel, unsupportedPurpose } from './wrap/purpose.js';
import { type ModelOutputs, runInBatches } from './wrap/run.js';
import type { ModelInput, NodeChoice, RowShape, Runner } from './wrap/runner.js';

export type { Inputs, ModelFunction, ModelOutputs, TaskKind };

/** A TensorFlow.js model, or a function that stands for one. */
export type Model = tf.LayersModel | tf.GraphModel | ModelFunction;

/** Each option defaults to what a model that we trained or loaded says of itself. */
export interface WrapOptions {
  /** The name or index of one output among several, or the name of an inner layer or graph node. */
  outputNode?: string | number;
  /** Where the discriminator's features come from: a layer, a graph node, or one of a function's outputs. */
  featureNode?: string | number;
  /** How pictures or table rows become inputs. A bundle keeps it for the command line and the server. */
  input?: InputSpec;
  /** The names of the numbers in a row, in order. Rows may then be objects, and a table's columns go by name. */
  inputColumns?: string[];
  /** The model is given (value − mean) / std. One value for each number in a row, or for each feature of a sequence. */
  inputScaling?: ModelInfo['inputScaling'];
  /** The shape of one row, for a function, which cannot say. */
  inputShape?: RowShape;
  /** Rows in one call of the model. Default 32, or 512 for short rows of numbers. */
  batchSize?: number;
}

/** The options of `wrapClassifier`. */
export interface ClassifierOptions extends WrapOptions {
  /** In the order of the outputs. A single sigmoid speaks for the second of two. Default: '0', '1', … */
  labels?: readonly string[];
  /** Default: read from the model's last layer, or else from its first outputs. */
  output?: OutputKind;
  backgroundClass?: number;
}

/** The options of `wrapRegressor`. */
export interface RegressorOptions extends WrapOptions {
  /** What each output is. Default: what the chosen score needs, such as `['lower', 'upper']` for `cqr`. */
  columns?: readonly RegressionColumn[];
  /** The names of several targets. `columns` are then those of one, and the outputs go target by target. */
  targets?: readonly string[];
  /** Which outputs those are, where the model has several heads or more numbers: `['mu', 'sigma']`, or `[0, 2]`. */
  pick?: readonly (string | number)[];
  /** For a model that was trained on scaled labels: its output × std + mean is in their own units. */
  outputScaling?: ModelInfo['outputScaling'];
}

export interface RunOptions {
  /** With `if-any`, a model that fails to give them runs without. */
  features?: boolean | 'if-any';
  /** Also hash each row's inputs, if the model knows its training rows. */
  fingerprints?: boolean;
  /** The number that errors give to the first row. */
  firstRow?: number;
}

/** A model that runs in batches. It owns no tensor, and the model stays its caller's to free. */
export interface WrappedModel<Kind extends TaskKind = TaskKind> {
  readonly kind: Kind;
  readonly model: Model;
  readonly info: ModelInfo;
  readonly inputShape?: RowShape;
  /** Absent for a function. Where there are several, a row holds the numbers of each in turn, or each by name. */
  readonly inputs?: readonly ModelInput[];
  /** Its outputs depend on the rows that it has been given before. */
  readonly stateful?: boolean;
  /** Known before any run only for layers models. */
  readonly outputWidth?: number;
  run(inputs: Inputs, options?: RunOptions): Promise<ModelOutputs>;
  /** As `run`, a batch at a time. */
  stream(inputs: Inputs, options?: RunOptions): AsyncIterable<ModelOutputs>;
}

const WRAP_OPTIONS = { ...modelInfoSchema.shape, inputShape: true, batchSize: true };

/**
 * Prepares a model that picks among classes for `calibrate`, `createOnline` and `score`.
 *
 * @example
 * const model = tf.sequential({ layers: [tf.layers.dense({ inputShape: [4], units: 2, activation: 'softmax' })] });
 * const classifier = wrapClassifier(model, { labels: ['cat', 'dog'] });
 * const { outputs } = await classifier.run([[0, 0, 0, 0]]);
 * outputs[0][0]; // 0.5
 */
export function wrapClassifier(model: Model, options?: ClassifierOptions): WrappedModel<'classification'> {
  warnOfUnknownOptions('wrapClassifier', options, WRAP_OPTIONS);
  return wrapModel('classification', model, options);
}

/**
 * Prepares a model that predicts a number for `calibrate`, `createOnline` and `score`.
 *
 * @example
 * const regressor = wrapRegressor((xs: tf.Tensor) => xs.mul(100));
 * const { outputs } = await regressor.run([[4]]);
 * outputs[0][0]; // 400
 */
export function wrapRegressor(model: Model, options?: RegressorOptions): WrappedModel<'regression'> {
  warnOfUnknownOptions('wrapRegressor', options, WRAP_OPTIONS);
  return wrapModel('regression', model, options);
}

/** Wraps a model for any kind of task. */
export function wrapModel<Kind extends TaskKind>(
  kind: Kind,
  model: Model,
  options: ClassifierOptions & RegressorOptions = {},
): WrappedModel<Kind> {
  const { labels, output, backgroundClass, columns, targets, pick, inputScaling, outputScaling } = options;
  if (labels !== undefined) checkClassNames(labels);
  if (output !== undefined) checkChoice('output', output, ['logits', 'probabilities']);
  for (const [name, scaling] of Object.entries({ inputScaling, outputScaling })) {
    if (modelInfoSchema.shape.inputScaling.safeParse(scaling).success) continue;
    throw invalidOption(name, 'lists of mean and of positive std, of one length', JSON.stringify(scaling));
  }
  const { hasClasses } = kindOf(kind);
  const declared = hasClasses
    ? { labels: labels && [...labels], output, backgroundClass }
    : { columns: columns && [...columns], targets: targets && [...targets], pick: pick?.map(String), outputScaling };
  if (!(typeof model === 'function' || model instanceof tf.LayersModel || model instanceof tf.GraphModel)) {
    throw invalidOption('model', 'a layers model, a graph model or a function (was its loading awaited?)', model);
  }
  if (options.batchSize !== undefined) checkInteger('batchSize', options.batchSize);
  const stored = modelInfoOf(model);
  const nodes = { outputNode: options.outputNode?.toString(), featureNode: options.featureNode?.toString() };
  const { input, inputColumns } = options;
  const given = Object.entries({ ...declared, ...nodes, input, inputColumns, inputScaling }).filter(
    ([, value]) => value !== undefined,
  );
  // What the model says of its outputs does not hold for another node.
  const sameOutput = (nodes.outputNode ?? stored.outputNode) === stored.outputNode;
  const info: ModelInfo = {
    ...stored,
    ...(!sameOutput && { output: undefined, independent: undefined, pick: undefined, outputScaling: undefined }),
    ...Object.fromEntries(given),
    task: kind,
  };
  const purpose = typeof model === 'function' ? undefined : purposeOfModel(model);
  // Another head of a segmenter may hold classes. A detector's scores look like them, and are one for each box.
  if (purpose && ((info.outputNode ?? info.pick) === undefined || (hasClasses && purpose === 'detector'))) {
    throw unsupportedPurpose(purpose);
  }
  const runner = runnerFor(model, info);
  if (hasClasses) info.output ??= runner.outputKind;
  if (hasClasses && runner.independent && runner.outputWidth !== 1 && info.output === 'probabilities')
    info.independent ??= true;
  const inputShape = options.inputShape ?? runner.inputShape;

  async function withoutNames(inputs: Inputs, firstRow: number): Promise<Inputs> {
    const takes = { inputColumns: info.inputColumns, inputShape, inputs: runner.inputs };
    const named = readNamedColumns(inputs, takes, firstRow);
    if (named) return rowsInMemory(named.values, named.shape);
    const several = runner.inputs && runner.inputs.length > 1 ? runner.inputs : undefined;
    return several && Array.isArray(inputs) && isNamedRow(inputs[0])
      ? joinNamedRows(inputs, several, firstRow)
      : inputs;
  }

  async function* stream(inputs: Inputs, { features = false, fingerprints, firstRow = 0 }: RunOptions = {}) {
    const rows = openInputs(await withoutNames(inputs, firstRow), inputShape, firstRow);
    const batchSize = options.batchSize ?? (rows.shape.length <= 1 && (rows.shape[0] ?? 1) <= 1024 ? 512 : 32);
    const featuresChosen = info.featureNode !== undefined;
    yield* runInBatches(runner, rows, {
      batchSize,
      withFeatures: features,
      withFingerprints: Boolean(fingerprints && info.trainedRows),
      featuresChosen,
      firstRow,
      info,
    });
  }

  async function run(inputs: Inputs, runOptions?: RunOptions): Promise<ModelOutputs> {
    const batches: ModelOutputs[] = [];
    for await (const batch of stream(inputs, runOptions)) batches.push(batch);
    const features = batches.flatMap((batch) => batch.features ?? []);
    return {
      outputs: batches.flatMap((batch) => batch.outputs),
      features: features.length ? stackMatrices(features) : undefined,
      ...(batches[0]?.fingerprints && { fingerprints: batches.flatMap((batch) => batch.fingerprints ?? []) }),
    };
  }

  const outputWidth = info.pick?.length ?? runner.outputWidth;
  return { kind, model, info, inputShape, inputs: runner.inputs, stateful: runner.stateful, outputWidth, run, stream };
}

function runnerFor(model: Model, nodes: NodeChoice): Runner {
  if (typeof model === 'function') return functionRunner(model, nodes);
  return model instanceof tf.LayersModel ? layersRunner(model, nodes) : graphRunner(model, nodes);
}
