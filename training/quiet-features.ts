import type { Matrix } from '../models/rows.js';
import type { Standardization } from './standardize.js';

/** In standard errors. Chance reaches it in about one column of a million. */
const CLEAR_DIFFERENCE = 5;

/**
 * Where a few of very many features differ between the domains, g memorises the rest before it finds those few.
 * So the features that differ in neither mean nor spread are turned down, until together they are no louder than
 * those that do. If none differs alone, the shift may lie in their relations, and all are left as they are.
 */
export function quietenUnshifted(source: Matrix, target: Matrix, standardization: Standardization): Standardization {
  const { mean, scale } = standardization;
  const shifted = new Set<number>();
  for (const term of [(value: number) => value, Math.abs]) {
    const [inSource, inTarget] = [source, target].map((features) => meansOf(features, standardization, term));
    for (const [column, { value, variance }] of inSource.entries()) {
      const error = Math.sqrt(variance + inTarget[column].variance);
      if (Math.abs(value - inTarget[column].value) > CLEAR_DIFFERENCE * error) shifted.add(column);
    }
  }
  if (shifted.size === 0) return standardization;
  const volume = Math.min(1, Math.sqrt(shifted.size / (scale.length - shifted.size)));
  return { mean, scale: scale.map((value, column) => (shifted.has(column) ? value : value * volume)) };
}

/** Each column's mean of a term of its standardised values, with the variance of that mean. */
function meansOf({ values, rows, columns }: Matrix, { mean, scale }: Standardization, term: (value: number) => number) {
  const [sums, squares] = [new Float64Array(columns), new Float64Array(columns)];
  for (let start = 0; start < values.length; start += columns) {
    for (let column = 0; column < columns; column++) {
      const value = term((values[start + column] - mean[column]) * scale[column]);
      sums[column] += value;
      squares[column] += value * value;
    }
  }
  return Array.from(sums, (sum, column) => ({
    value: sum / rows,
    variance: Math.max(0, squares[column] / rows - (sum / rows) ** 2) / rows,
  }));
}
