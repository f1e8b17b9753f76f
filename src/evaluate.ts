import { ConformalError } from '../calibration/errors.js';
import type { Prediction } from '../calibration/task.js';
import type { RowName } from '../calibration/tasks/types.js';
import type { Data } from '../models/data/examples.js';
import type { ProgressHandler } from '../models/progress.js';
import { type BatchReader, batchesFromModel, batchesFromOutputs, type OutputData } from './data/output-batches.js';
import { createScoreboard, type Evaluation } from './evaluate/scoreboard.js';
import { noModel } from './predictor/core.js';
import { type Predictor, thresholdsBy } from './predictor/predictor.js';
import { rehearse, takesAnyGroup } from './predictor/rehearsal.js';

export type { Evaluation };

/** One row of an evaluation, with its answer and its truth. */
export interface EvaluatedRow {
  /** The row's index in the data. */
  row: number;
  name: RowName;
  /** A class's name, or a regressor's target. */
  label: string | number;
  prediction: Prediction;
  covered: boolean;
}

/** The options of `evaluate` and `evaluateOutputs`. */
export interface EvaluateOptions {
  onRow?: (row: EvaluatedRow) => void;
  onProgress?: ProgressHandler;
}

/**
 * Measures, on labelled rows, how often a predictor's sets or intervals hold the truth and how large they are. An
 * online predictor learns as the rows pass, but in a copy.
 *
 * @example
 * const predictor = await loadBundle('bundle');
 * const images = await openImages('test', predictor.input);
 * const { coverage, meanSize } = await evaluate(predictor, { xs: images, ys: images.labels });
 */
export async function evaluate(predictor: Predictor, data: Data, options: EvaluateOptions = {}): Promise<Evaluation> {
  if (!predictor.model) throw noModel();
  return evaluateBatches(predictor, batchesFromModel(predictor.model, data, options.onProgress), options);
}

/**
 * Measures coverage and size as `evaluate` does, from a model's saved outputs.
 *
 * @example
 * const outputs = Array.from({ length: 500 }, (_, row) => [row]);
 * const ys = outputs.map(([guess]) => guess + Math.sin(guess));
 * const predictor = await calibrateOutputs({ task: 'regression', source: { outputs, ys } });
 * const { coverage } = await evaluateOutputs(predictor, { outputs: [[10], [20]], ys: [10.5, 25] });
 * coverage; // 0.5
 */
export function evaluateOutputs(
  predictor: Predictor,
  data: OutputData,
  options: EvaluateOptions = {},
): Promise<Evaluation> {
  return evaluateBatches(predictor, batchesFromOutputs(predictor.task.spec.kind, data, options.onProgress), options);
}

export async function evaluateBatches(
  predictor: Predictor,
  read: BatchReader,
  { onRow }: EvaluateOptions,
): Promise<Evaluation> {
  const { task, certificate } = predictor;
  const scoreboard = createScoreboard(task, {
    epsilon: certificate.epsilon,
    groups: takesAnyGroup(predictor) ? undefined : predictor.groups,
    tradeoff: predictor.mode === 'batch' && !thresholdsBy(predictor) ? { chosen: predictor.certificate.threshold } : {},
  });
  let row = 0;
  for await (const rounds of rehearse(predictor, read, { labelled: true })) {
    for (const round of rounds) {
      const { name, groups, prediction, truth } = round as Required<typeof round>;
      scoreboard.add(round, groups, truth.y, truth.covered, round.unit);
      onRow?.({ row, name, label: task.showLabel(truth.y), prediction, covered: truth.covered });
      row++;
    }
  }
  if (row === 0) throw new ConformalError('NO_DATA', 'There are no rows to evaluate.');
  return scoreboard.evaluation();
}
