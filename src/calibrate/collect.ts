import { show } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import { fingerprint } from '../../calibration/fingerprint.js';
import type { LossStep } from '../../calibration/risk/loss-curve.js';
import type { Task } from '../../calibration/task.js';
import { nameRow, type Truth } from '../../calibration/tasks/types.js';
import type { Matrix } from '../../models/rows.js';
import { type BatchReader, featuresOfOutputs, labelsOf, type ReadBatch } from '../data/output-batches.js';
import { isOnline } from '../methods.js';
import type { WorkingPlan } from '../options/plan.js';
import { chainCorrections } from '../predictor/corrections.js';
import type { Corrected } from './correct.js';

/** What is kept of a side for its weights: the weights themselves, or the features to learn them from. */
export interface Side {
  size: number;
  weights: number[];
  weightsGiven: boolean;
  /** Each row's most probable class. Empty where the task has none. */
  guesses: number[];
  features: Matrix[];
  /** Empty if they have none. */
  units: string[];
  featuresOf: 'model' | 'outputs';
}

/** One score for each row, and never the outputs. */
export interface Source extends Side {
  task: Task;
  scores: number[];
  labels: Truth[];
  /** Where recall or precision is promised, how each row's loss changes with the threshold. */
  steps: LossStep[][];
  /** For an online method's learned scale. Empty where the task has none. */
  predictions: number[];
  sides: number[];
  /** Empty if no row has a group. */
  groups: (readonly string[])[];
  /** So many rows have equal outputs that one draw for each would decide the coverage of whole classes. */
  rowsRepeat: boolean;
}

// Shared draws then add a tenth to the variance that sampling gives the coverage anyway.
const MOST_EQUAL_PAIRS_PER_ROW = 0.05;
const NO_GROUPS: readonly string[] = [];
const newSide = (): Side => ({
  size: 0,
  guesses: [],
  weights: [],
  weightsGiven: false,
  features: [],
  units: [],
  featuresOf: 'model',
});
const noRows = (side: string) => new ConformalError('NO_DATA', `The ${side} has no rows.`);

/** Reads the first batch, by which the task is chosen. `read` then gives them all, once; `close` ends it early. */
export async function openSource(source: BatchReader, reading: Parameters<BatchReader>[0], side = 'source') {
  const batches = source(reading)[Symbol.asyncIterator]();
  const first = await batches.next();
  if (first.done) throw noRows(side);
  const read: BatchReader = async function* () {
    yield first.value;
    yield* { [Symbol.asyncIterator]: () => batches };
  };
  return { first: first.value as ReadBatch, read, close: () => batches.return?.(undefined) };
}

export async function collectSource({ read, task, corrections }: Corrected, plan: WorkingPlan): Promise<Source> {
  const side = newSide();
  const scores: number[] = [];
  const labels: Truth[] = [];
  const steps: LossStep[][] = [];
  const groups: (readonly string[])[] = [];
  const [predictions, sides]: number[][] = [[], []];
  const applyCorrections = chainCorrections(task, corrections);
  const turns = new Map<number, number>();
  let equalPairs = 0;
  function turnOf(outputs: ArrayLike<number>): number {
    const row = fingerprint(outputs);
    const turn = turns.get(row) ?? 0;
    turns.set(row, turn + 1);
    equalPairs += turn;
    return turn;
  }
  for await (const batch of read({ features: Boolean(plan.needs.weights), stage: 'source' })) {
    const ys = labelsOf(batch, task);
    for (const [index, outputs] of applyCorrections(batch).entries()) {
      const y = ys[index];
      const turn = task.withoutDraws && turnOf(outputs);
      // A batch predictor keeps no count of turns, and its rows must be scored as it will score them.
      scores.push(task.score(outputs, y, isOnline(plan.method) ? turn : 0));
      labels.push(y);
      if (task.risk) steps.push(task.risk.steps(outputs, y));
      groups.push(batch.groups?.[index] ?? NO_GROUPS);
      const { prediction, twoSided } = task.hint?.(outputs) ?? {};
      if (prediction !== undefined) predictions.push(prediction);
      if (twoSided && task.sideOf) sides.push(task.sideOf(outputs, y));
      if (task.bestGuess) side.guesses.push(task.bestGuess(outputs));
    }
    await addToSide(side, batch, task, plan);
  }

  return {
    ...side,
    task,
    scores,
    labels,
    steps,
    predictions,
    sides,
    groups: groups.some((names) => names.length) ? groups : [],
    rowsRepeat: equalPairs > MOST_EQUAL_PAIRS_PER_ROW * side.size,
  };
}

export async function collectTarget(
  read: BatchReader,
  { task, corrections }: Corrected,
  plan: WorkingPlan,
): Promise<Side> {
  const applyCorrections = chainCorrections(task, corrections);
  const side = newSide();
  for await (const batch of read({ features: true, stage: 'target' })) {
    for (const [index, outputs] of batch.outputs.entries())
      task.check(outputs, `target ${nameRow(batch.nameOf(index))}`);
    if (task.bestGuess) for (const outputs of applyCorrections(batch)) side.guesses.push(task.bestGuess(outputs));
    await addToSide(side, batch, task, plan);
  }
  return side;
}

async function addToSide(
  side: Side,
  batch: ReadBatch,
  task: Task,
  { needs, discriminator }: WorkingPlan,
): Promise<void> {
  if (side.size === 0) side.weightsGiven = batch.weights !== undefined;
  side.size += batch.outputs.length;
  if (needs.weights) for (const unit of batch.units ?? []) side.units.push(unit);
  if (side.weightsGiven || batch.weights) {
    for (const index of batch.outputs.keys()) {
      const weight = side.weightsGiven ? batch.weights?.[index] : undefined;
      if (weight !== undefined && Number.isFinite(weight) && weight >= 0) side.weights.push(weight);
      else
        throw new ConformalError(
          'INVALID_WEIGHT',
          `The weight of ${nameRow(batch.nameOf(index))} is ${show(batch.weights?.[index])}. Give every row a finite weight from 0, or none.`,
        );
    }
  } else if (needs.weights) {
    const features = batch.features ?? featuresOfOutputs(task, batch.outputs);
    side.featuresOf = batch.features ? 'model' : 'outputs';
    if (!discriminator) side.features.push(features);
    else for (const weight of await discriminator.weights(features)) side.weights.push(weight);
  }
}
