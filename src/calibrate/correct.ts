import { fittingRows } from '../../calibration/corrections/split.js';
import type { Correction, FittingRow } from '../../calibration/corrections/types.js';
import type { Finding } from '../../calibration/findings.js';
import { createTask, type Task } from '../../calibration/task.js';
import type { Truth } from '../../calibration/tasks/types.js';
import type { BatchReader } from '../data/output-batches.js';
import type { WorkingPlan } from '../options/plan.js';
import { correctionNamed } from '../predictor/corrections.js';
import { holdRows, readerOf } from './held-rows.js';

export interface Corrected {
  task: Task;
  corrections: Correction[];
  /** The rows that no correction has seen, as the model gave them. */
  read: BatchReader;
  /** Of all the rows, if some were split off. */
  groups?: string[];
  findings: Finding[];
}

/** Splits the labelled rows at random, and fits the corrections on one part. Only the other may set a threshold. */
export async function correct(read: BatchReader, task: Task, plan: WorkingPlan): Promise<Corrected> {
  const { options, needs, onWarning } = plan;
  const { adapt, epsilon, delta, seed } = options;
  // In the order in which they apply.
  const names = [...(adapt ? ['adapt'] : []), ...(task.unfitted ? [task.unfitted] : [])];
  if (names.length === 0) return { task, corrections: [], read, findings: [] };
  const withFeatures = adapt === true;
  const features = withFeatures || Boolean(needs.weights);
  const { rows, groups, unused } = await holdRows(read, task, { features, seed });
  const wishes = names.flatMap((name) => correctionNamed(task, name).rowsWanted?.(rows.length) ?? []);
  const wanted = wishes.length === names.length ? Math.max(...wishes) : undefined;
  const chosen = fittingRows(rows.length, { epsilon, delta, wanted, seed });
  if (chosen.length === 0) {
    onWarning({
      code: 'NOT_CORRECTED',
      message: `The threshold needs all ${rows.length} labelled rows, so none is left for "${names.join('", "')}", and the model's outputs stay as they are. Label more rows.`,
    });
  }
  const fitting = chosen.map((row) => ({ ...rows[row], features: withFeatures ? rows[row].features : undefined }));
  const taken = new Set(chosen);
  return {
    ...fitInTurn(task, chosen.length > 0 ? names : [], fitting),
    read: readerOf(rows.filter((_, row) => !taken.has(row))),
    groups,
    findings: [{ counts: { correction: chosen.length, ...(unused > 0 && { unused }) } }],
  };
}

/** Each learns from the outputs as those before it leave them. */
function fitInTurn(first: Task, names: readonly string[], given: FittingRow<Truth>[]) {
  let [task, rows] = [first, given];
  const corrections: Correction[] = [];
  for (const name of names) {
    const method = correctionNamed(task, name);
    if ('fitSpec' in method) {
      task = createTask(method.fitSpec(rows));
      continue;
    }
    const features = method.readsFeatures ? rows[0].features?.length : undefined;
    const parameters = method.fit(rows);
    const apply = method.create(parameters);
    rows = rows.map((row) => ({ ...row, outputs: apply(row.outputs, row.features) }));
    corrections.push({ name, rows: rows.length, ...(features && { features }), parameters });
  }
  return { task, corrections };
}
