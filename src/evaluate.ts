import { ConformalError } from '../calibration/errors.js';
import { createMetrics, type MetricsSummary } from '../calibration/index.js';
import { isClassification, type Prediction } from '../calibration/task.js';
import type { RowName } from '../calibration/tasks/types.js';
import type { Data } from '../models/data/examples.js';
import type { ProgressHandler } from '../models/progress.js';
import type { TaskKind } from '../models/wrap.js';
import {
  type BatchReader,
  batchesFromModel,
  batchesFromOutputs,
  labelsOf,
  type OutputData,
} from './data/output-batches.js';
import { createTradeoff, type TradeoffPoint } from './evaluate/tradeoff.js';
import { checkGroups, noModel, outputRows } from './predictor/core.js';
import type { Predictor } from './predictor/predictor.js';
import { createRehearsal } from './predictor/rehearsal.js';

export interface Evaluation extends MetricsSummary {
  kind: TaskKind;
  /** Error against size, had one threshold served all rows. Ascending by threshold. */
  tradeoff: TradeoffPoint[];
}

export interface EvaluatedRow {
  /** The row's index in the data. */
  row: number;
  name: RowName;
  /** A class's name, or a regressor's target. */
  label: string | number;
  prediction: Prediction;
  covered: boolean;
}

export interface EvaluateOptions {
  onRow?: (row: EvaluatedRow) => void;
  onProgress?: ProgressHandler;
}

/** Coverage and size on labelled rows. An online predictor learns as the rows pass, but in a copy. */
export async function evaluate(predictor: Predictor, data: Data, options: EvaluateOptions = {}): Promise<Evaluation> {
  if (!predictor.model) throw noModel();
  return evaluateBatches(predictor, batchesFromModel(predictor.model, data, options.onProgress), options);
}

/** As `evaluate`, for outputs that were computed elsewhere. */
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
  const labels = isClassification(task) ? task.spec.labels : undefined;
  // Any group can be reported on, unless thresholds depend on it.
  const anyGroup = predictor.mode === 'batch' && !('groups' in predictor.rule);
  const metrics = createMetrics({
    epsilon: certificate.epsilon,
    labels,
    groups: anyGroup ? undefined : predictor.groups,
  });
  const tradeoff = createTradeoff(
    task,
    predictor.mode === 'batch' && predictor.rule.kind === 'fixed' ? predictor.rule.threshold : undefined,
  );
  const rehearsal = createRehearsal(predictor);
  let row = 0;
  for await (const batch of read({ features: predictor.weigher?.reads === 'model', stage: 'evaluating' })) {
    const ys = labelsOf(batch, task);
    for (const [index, { outputs, weight }] of (await outputRows(predictor, batch)).entries()) {
      const [y, name, groups = []] = [ys[index], batch.nameOf(index), batch.groups?.[index]];
      if (!anyGroup) checkGroups(predictor.groups, groups, name);
      const { threshold, learn } = rehearsal({ groups, weight }, name);
      const prediction = task.predict(outputs, threshold);
      const covered = task.covers(outputs, y, threshold);
      learn?.(task.score(outputs, y));
      metrics.add({
        covered,
        size: task.sizeOf(prediction),
        groups,
        // A threshold chosen by the true class would sort the rows by their labels.
        threshold: typeof threshold === 'number' ? threshold : undefined,
        ...('lower' in prediction ? { interval: { ...prediction, y } } : { label: y }),
      });
      tradeoff.add(outputs, y);
      onRow?.({ row, name, label: labels?.[y] ?? y, prediction, covered });
      row++;
    }
  }
  if (row === 0) throw new ConformalError('NO_DATA', 'There are no rows to evaluate.');
  return { kind: task.spec.kind, ...metrics.summary(), tradeoff: tradeoff.points() };
}
