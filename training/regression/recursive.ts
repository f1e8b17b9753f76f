import type * as tf from '@tensorflow/tfjs';
import { checkInteger, checkNonNegative, invalidOption } from '../../calibration/checks.js';
import { buildRegressionNetwork, type LinearFit } from '../../models/regression.js';
import { checkExample, checkedLabel } from './design.js';
import { finishRegressor } from './finish.js';
import { dot } from './least-squares.js';

export interface RecursiveOptions {
  /** The number of inputs in a row. An intercept is added. */
  features: number;
  /** The penalty on the squared coefficients, in the inputs' own units. It steadies the first rows. Default 0. */
  ridge?: number;
  /** What each new row multiplies the weight of all earlier ones by. Default 1: nothing is forgotten. */
  forgetting?: number;
}

/** After each update, the least-squares line of all rows so far. */
export interface RecursiveLeastSquares {
  predict(inputs: ArrayLike<number>): number;
  update(inputs: ArrayLike<number>, label: number): void;
  line(): LinearFit;
  /** The present line, as a model that later updates leave alone. */
  toModel(): Promise<tf.LayersModel>;
}

/** What earlier columns leave unexplained of a column is rounding, if it is under this share of its range. */
const ROUNDING = 1e-6;

/**
 * Fits a straight line to a stream, one row at a time.
 *
 * Keeps the QR factor of the rows, by Gentleman's rotations without square roots. The textbook update of the
 * inverse covariance costs the same, but needs a prior in the right units and drifts on collinear columns.
 *
 * @example
 * const line = createRecursiveLeastSquares({ features: 1 });
 * for (let day = 0; day < 100; day++) line.update([day], 3 * day + 1);
 * line.predict([100]); // 301
 */
export function createRecursiveLeastSquares({
  features,
  ridge = 0,
  forgetting = 1,
}: RecursiveOptions): RecursiveLeastSquares {
  checkInteger('features', features);
  checkNonNegative('ridge', ridge);
  if (!(forgetting > 0 && forgetting <= 1)) throw invalidOption('forgetting', 'above 0 and at most 1', forgetting);
  // A row is [1, inputs, label], less the first row, so that large offsets cancel before any rounding.
  const label = features + 1;
  const origin = new Float64Array(label + 1);
  const range = new Float64Array(label + 1);
  const row = new Float64Array(label + 1);
  // The factor is √pivots × triangle, whose diagonal of ones is not stored.
  const pivots = new Float64Array(label).fill(ridge, 1);
  const triangle = Array.from({ length: label }, () => new Float64Array(label + 1));
  let count = 0;
  let squaredErrors = 0;
  let solution: Float64Array | undefined;

  function place(inputs: ArrayLike<number>, y: number): void {
    row[0] = 1;
    row.set(inputs, 1);
    row[label] = y;
    for (let column = 1; column <= label; column++) row[column] -= origin[column];
  }

  function solve(): Float64Array {
    if (solution) return solution;
    const solved = new Float64Array(label);
    for (let column = label - 1; column >= 0; column--) {
      const above = triangle[column];
      let value = above[label];
      for (let later = column + 1; later < label; later++) value -= above[later] * solved[later];
      solved[column] = value;
    }
    solution = solved;
    return solved;
  }

  function line(): LinearFit {
    const coefficients = solve().slice(1);
    return { intercept: origin[label] + solve()[0] - dot(coefficients, origin.subarray(1)), coefficients };
  }

  return {
    predict(inputs) {
      checkExample(inputs, features, `row ${count}`);
      place(inputs, 0);
      return origin[label] + dot(solve(), row);
    },
    update(inputs, y) {
      checkExample(inputs, features, `row ${count}`);
      checkedLabel(y, `row ${count}`);
      if (count++ === 0) origin.set([...Array.from(inputs), y], 1);
      place(inputs, y);
      for (let column = 0; column <= label; column++) range[column] = Math.max(range[column], Math.abs(row[column]));
      for (let column = 0; column < label; column++) pivots[column] *= forgetting;
      squaredErrors = forgetting * squaredErrors + rotateIn(row, pivots, triangle, range);
      solution = undefined;
    },
    line,
    toModel() {
      const labels = Float64Array.of(origin[label] - range[label], origin[label] + range[label]);
      const fit = { lines: [line()], spread: Math.sqrt(squaredErrors / (pivots[0] || 1)) };
      const network = buildRegressionNetwork(features, 1);
      return finishRegressor(network, { labels: [labels], info: {} }, ['prediction'], [fit]);
    },
  };
}

/** Returns what the row adds to the sum of squared errors. */
function rotateIn(row: Float64Array, pivots: Float64Array, triangle: Float64Array[], range: Float64Array): number {
  let weight = 1;
  for (let column = 0; column < pivots.length && weight > 0; column++) {
    const value = row[column];
    const rounding = ROUNDING * range[column];
    if (value === 0 || (Math.abs(value) <= rounding && pivots[column] <= rounding ** 2 * Number.EPSILON)) continue;
    const pivot = pivots[column] + weight * value * value;
    const keep = pivots[column] / pivot;
    const take = (weight * value) / pivot;
    pivots[column] = pivot;
    weight *= keep;
    const above = triangle[column];
    for (let later = column + 1; later < row.length; later++) {
      const incoming = row[later];
      row[later] = incoming - value * above[later];
      above[later] = keep * above[later] + take * incoming;
    }
  }
  return weight * row[pivots.length] ** 2;
}
