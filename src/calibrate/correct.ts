import { fittingRows, fittingRowsOfEach } from '../../calibration/corrections/split.js';
import type { Correction, FittingRow } from '../../calibration/corrections/types.js';
import type { Finding } from '../../calibration/findings.js';
import { createTask, type Task } from '../../calibration/task.js';
import type { Truth } from '../../calibration/tasks/types.js';
import type { BatchReader } from '../data/output-batches.js';
import type { WorkingPlan } from '../options/plan.js';
import { correctionNamed } from '../predictor/corrections.js';
import { type HeldRow, holdRows, readerOf } from './held-rows.js';

const SHARE_FOR_ADAPTING = 0.7;

export interface Corrected {
  task: Task;
  corrections: Correction[];
  /** The rows that no correction has seen, as the model gave them. */
  read: BatchReader;
  /** Of all the rows, if some were split off. */
  groups: string[];
  findings: Finding[];
}

/** Splits the labelled rows at random, and fits the corrections on one part. Only the other may set a threshold. */
export async function correct(read: BatchReader, task: Task, plan: WorkingPlan): Promise<Corrected> {
  const { options, needs, onWarning } = plan;
  const { adapt, epsilon, delta, seed } = options;
  // In the order in which they apply.
  const names = [...(adapt ? ['adapt'] : []), ...(task.unfitted ? [task.unfitted] : [])];
  if (names.length === 0) return { task, corrections: [], read, groups: [], findings: [] };
  const withFeatures = adapt === true;
  const features = withFeatures || Boolean(needs.weights);
  const { rows, groups, unused } = await holdRows(read, task, { features, seed });
  const wishes = names.flatMap((name) => correctionNamed(task, name).rowsWanted?.(rows.length) ?? []);
  const wanted = wishes.length === names.length ? Math.max(...wishes) : undefined;
  const split = { epsilon, delta, wanted, seed };
  // Venn-Abers promises something of its own, and for that its rows must be a plain sample.
  const apart = task.unfitted !== 'venn-abers' && judgedApart(rows, task, options.per);
  const chosen = apart ? fittingRowsOfEach(apart.strata, apart.promises, split) : fittingRows(rows.length, split);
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

/** Where a threshold rests on the rows of one class or group alone: each row's, or undefined if none rests on it. */
function judgedApart(rows: readonly (HeldRow & { y: Truth })[], { classes = [], risk, showLabel }: Task, per?: string) {
  if (risk?.loss === 'missed-class')
    return { strata: rows.map(({ y }) => (showLabel(y) === risk.positive ? y : undefined)), promises: 1 };
  const strata = rows.map(({ y, groups }) => (per === 'class' ? y : String(groups)));
  return per && { strata, promises: per === 'class' ? classes.length : new Set(strata).size };
}

/** Each learns from the outputs as those before it leave them. */
function fitInTurn(first: Task, names: readonly string[], given: FittingRow<Truth>[]) {
  let [task, rows] = [first, given];
  const corrections: Correction[] = [];
  let learning = 0;
  for (const name of names) {
    const method = correctionNamed(task, name);
    if ('fitSpec' in method) {
      task = createTask(method.fitSpec(rows.slice(learning)));
      continue;
    }
    const features = method.readsFeatures ? rows[0].features?.length : undefined;
    // Probabilities that were fitted on the rows of an earlier correction would come out too sure.
    learning = first.classes && names.length > 1 ? Math.ceil(SHARE_FOR_ADAPTING * rows.length) : 0;
    const own = rows.slice(0, learning || undefined);
    const parameters = method.fit(own);
    const apply = method.create(parameters);
    rows = rows.map((row) => ({ ...row, outputs: apply(row.outputs, row.features) }));
    corrections.push({ name, rows: own.length, ...(features && { features }), parameters });
  }
  return { task, corrections };
}
