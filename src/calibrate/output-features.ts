import { isClassification, type Task } from '../../calibration/task.js';
import type { Matrix } from '../../models/rows.js';

// Stored discriminators read these features: a change needs a new bundle format.
const CLASS_SLOTS = 32;
const TOP_RANKS = 8;
const LOWEST_LOG = -30;

/** What a discriminator reads where a model has no features: a regressor's outputs, or a summary of a classifier's. */
export function featuresOfOutputs(task: Task, outputs: readonly ArrayLike<number>[]): Matrix {
  const rows = outputs.map((row) => (isClassification(task) ? summarize(task.logProbabilities(row)) : row));
  const columns = rows[0]?.length ?? 0;
  const values = new Float32Array(rows.length * columns);
  for (const [index, row] of rows.entries()) values.set(row, index * columns);
  return { values, rows: rows.length, columns };
}

/** Which classes are likely, and how sure the model is, in a length that does not grow with the classes. */
function summarize(logProbabilities: Float64Array): number[] {
  const slots = new Array<number>(Math.min(CLASS_SLOTS, logProbabilities.length)).fill(LOWEST_LOG);
  const top = new Array<number>(Math.min(TOP_RANKS, logProbabilities.length)).fill(LOWEST_LOG);
  logProbabilities.forEach((value, label) => {
    slots[label % CLASS_SLOTS] = Math.max(slots[label % CLASS_SLOTS], value);
    if (value <= top[top.length - 1]) return;
    top.splice(
      top.findIndex((ranked) => ranked < value),
      0,
      value,
    );
    top.pop();
  });
  return [...slots, ...top];
}
