import { checkSameLength } from '../../calibration/checks.js';
import type { Correction } from '../../calibration/corrections/types.js';
import { ConformalError } from '../../calibration/errors.js';
import { suggest } from '../../calibration/suggest.js';
import type { Prediction, Task } from '../../calibration/task.js';
import { nameRow, type RowName } from '../../calibration/tasks/types.js';
import type { RowGroups } from '../../models/data/examples.js';
import type { Discriminator } from '../../models/discriminator.js';
import type { InputSpec } from '../../models/model-info.js';
import type { Matrix } from '../../models/rows.js';
import type { Inputs, WrappedModel } from '../../models/wrap.js';
import { featuresOfOutputs, type ReadBatch, readGroups } from '../data/output-batches.js';
import { completePlan, type Held, type Plan } from '../options/plan.js';
import { chainCorrections } from './corrections.js';

/** One row's checked and corrected outputs, with its importance weight where the method needs one. */
export interface OutputRow {
  outputs: ArrayLike<number>;
  weight?: number;
}

/** What is known of the rows to predict, beside their inputs. */
export interface PredictOptions {
  /** The groups of each row. */
  groups?: readonly RowGroups[];
  /** Each row's known importance weight, for the method `weighted`. */
  weights?: ArrayLike<number>;
  /** Beside outputs: the model's features, for a predictor that `readsFeatures`. */
  features?: Matrix;
}

/** The discriminator of the method `weighted`, which weighs every new row. */
export interface Weigher {
  discriminator: Discriminator;
  reads: 'model' | 'outputs';
}

export interface PredictorParts {
  task: Task;
  model?: WrappedModel;
  /** Default: the model's. */
  input?: InputSpec;
  groups: readonly string[];
  weigher?: Weigher;
  corrections?: readonly Correction[];
  /** What was asked for. A file of an earlier release has none, and gets a plan from what it holds. */
  plan?: Pick<Plan, 'method' | 'options'>;
  /** What `dispose` frees. */
  owned?: { dispose(): unknown }[];
}

/** What batch and online predictors share. */
export interface PredictorCore<Result extends Prediction = Prediction> {
  readonly task: Task<Result>;
  /** The task, method and options that it was calibrated with. */
  readonly plan: Plan;
  /** Absent where only outputs were calibrated. */
  readonly model?: WrappedModel;
  readonly input?: InputSpec;
  /** The groups that a row may name. */
  readonly groups: readonly string[];
  readonly weigher?: Weigher;
  /** What was fitted between the model's outputs and the task, in order. */
  readonly corrections: readonly Correction[];
  /** Whether a correction or the weigher needs the model's features, so that outputs alone will not do. */
  readonly readsFeatures: boolean;
  /** Checks, corrects and weighs a batch. Every prediction reads its outputs through this. */
  readBatch(batch: ReadBatch): Promise<OutputRow[]>;
  /** Runs the model, and checks its outputs. */
  run(inputs: Inputs): Promise<OutputRow[]>;
  /** Checks outputs that were computed elsewhere. */
  readOutputs(outputs: readonly ArrayLike<number>[], features?: Matrix): Promise<OutputRow[]>;
  /** Frees the models that the predictor loaded or trained. One that you wrapped stays yours. */
  dispose(): void;
}

/** `held` is what the method's result shows of its options. */
export function createCore<Result extends Prediction>(parts: PredictorParts, held: Held): PredictorCore<Result> {
  const { task, model, input = model?.info.input, groups, weigher, corrections = [] } = parts;
  const owned = [...(parts.owned ?? [])];
  const adapted = corrections.find(({ name }) => name === 'adapt');
  const correct = chainCorrections(task, corrections);
  const readsFeatures = weigher?.reads === 'model' || corrections.some(({ features }) => features);

  async function readBatch(batch: ReadBatch): Promise<OutputRow[]> {
    for (const [index, outputs] of batch.outputs.entries()) task.check(outputs, batch.nameOf(index));
    if (weigher && batch.weights) throw weightsNotWanted();
    const features = weigher?.reads === 'outputs' ? featuresOfOutputs(task, batch.outputs) : batch.features;
    const weights = weigher && features?.rows ? await weigher.discriminator.weights(features) : batch.weights;
    return correct(batch).map((outputs, index) => ({ outputs, weight: weights?.[index] }));
  }

  return {
    task: task as unknown as Task<Result>,
    plan: completePlan(task, { ...held, adapt: adapted && (adapted.features ? true : 'outputs') }, parts.plan),
    model,
    input,
    groups,
    weigher,
    corrections,
    readsFeatures,
    readBatch,
    async run(inputs) {
      if (!model) throw noModel();
      const rows: OutputRow[] = [];
      for await (const batch of model.stream(inputs, { features: readsFeatures })) {
        const firstRow = rows.length;
        for (const row of await readBatch({ ...batch, nameOf: (index) => firstRow + index })) rows.push(row);
      }
      return rows;
    },
    async readOutputs(outputs, features) {
      if (!Array.isArray(outputs))
        throw new ConformalError('WRONG_SHAPE', 'outputs must be an array with a list of numbers for each row.');
      if (features) checkSameLength({ outputs, features: { length: features.rows } });
      return readBatch({ outputs, features, nameOf: (index) => index });
    },
    dispose() {
      for (const resource of owned.splice(0)) resource.dispose();
    },
  };
}

export const noModel = () =>
  new ConformalError(
    'NO_MODEL',
    'This predictor holds no model, since only outputs were calibrated. Give it outputs, not inputs: use predictOutputs and evaluateOutputs.',
  );

export const weightsNotWanted = () =>
  new ConformalError(
    'INVALID_OPTION',
    "This predictor's weights come from its discriminator, and given ones would not be on their scale.",
  );

export function checkGroups(known: readonly string[], groups: readonly string[], row: RowName): void {
  const unknown = groups.find((name) => name !== 'all' && !known.includes(name));
  if (unknown === undefined) return;
  throw new ConformalError(
    'UNKNOWN_GROUP',
    `The group "${unknown}" of ${nameRow(row)} is unknown. ${suggest(unknown, known)}`,
  );
}

/** Each row's groups, all checked before any row is used. */
export function groupsOfRows(
  known: readonly string[] | undefined,
  rowCount: number,
  given: PredictOptions['groups'],
): (readonly string[])[] {
  if (given === undefined) return new Array(rowCount).fill([]);
  checkSameLength({ 'the input': { length: rowCount }, groups: given });
  const groups = readGroups(given);
  if (known) for (const [row, names] of groups.entries()) checkGroups(known, names, row);
  return groups;
}

export function checkWrapped(model: WrappedModel): void {
  if (typeof model?.stream === 'function') return;
  throw new ConformalError('INVALID_OPTION', 'The model must first go through wrapClassifier or wrapRegressor.');
}
