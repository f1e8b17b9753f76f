import * as tf from '@tensorflow/tfjs';
import { show } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import { ClassIndex } from '../../calibration/tasks/class-labels.js';
import type { Label } from '../rows.js';
import type { TaskKind } from '../wrap.js';

/** One for each row: names, indices, one-hot rows, or a regressor's targets. */
export type Labels = tf.Tensor | ArrayLike<Label | ArrayLike<number> | tf.Tensor>;

/** One value for each row, for a task's `parseLabel`. */
export async function readLabels(ys: Labels, kind: TaskKind, firstRow: number): Promise<unknown[]> {
  const rows = ys instanceof tf.Tensor ? await ys.array() : ys;
  if (typeof rows !== 'object' || typeof rows?.length !== 'number') {
    throw new ConformalError('WRONG_SHAPE', `ys must hold one label for each row, but is ${show(rows)}.`);
  }
  const labels: unknown[] = [];
  for (let row = 0; row < rows.length; row++) {
    const entry = rows[row];
    const value: unknown = entry instanceof tf.Tensor ? await entry.array() : entry;
    const label =
      Array.isArray(value) || ArrayBuffer.isView(value)
        ? fromList(Array.from(value as ArrayLike<number>), kind, firstRow + row)
        : value;
    // A number in a tensor is a class's index by convention, whatever the classes are named.
    const isIndex =
      kind === 'classification' && typeof label === 'number' && (ys instanceof tf.Tensor || entry instanceof tf.Tensor);
    labels.push(isIndex ? new ClassIndex(label) : label);
  }
  return labels;
}

function fromList(values: number[], kind: TaskKind, row: number): unknown {
  if (values.length === 1) return values[0];
  const hot = values.indexOf(1);
  if (kind === 'classification' && hot >= 0 && values.every((value, index) => index === hot || value === 0)) {
    return new ClassIndex(hot);
  }
  const expected = kind === 'classification' ? 'one class, or a one-hot row' : 'one number';
  throw new ConformalError(
    'WRONG_SHAPE',
    `The label of row ${row} has ${values.length} values; it must be ${expected}.`,
  );
}
