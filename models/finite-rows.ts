import { ConformalError } from '../calibration/errors.js';
import type { Matrix } from './rows.js';

export function checkFeatures(name: string, { values, rows, columns }: Matrix): void {
  if (values?.length !== rows * columns) {
    throw new ConformalError('WRONG_SHAPE', `${name} must be { values, rows, columns } with rows × columns values.`);
  }
  checkFiniteRows(name, values, columns);
}

/** A ReLU can swallow a NaN, so a bad input need not show in a model's output. `rows` are the rows' own numbers. */
export function checkFiniteRows(name: string, values: Float32Array, width: number, rows?: readonly number[]): void {
  for (let index = 0; index < values.length; index++) {
    if (Number.isFinite(values[index])) continue;
    const place = Math.floor(index / width);
    throw new ConformalError(
      'NOT_A_NUMBER',
      `${name} holds ${values[index]} at row ${rows?.[place] ?? place}, where a finite number is needed.`,
    );
  }
}
