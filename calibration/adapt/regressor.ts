import { quantileOf } from '../arrays.js';
import type { CorrectionMethod } from '../corrections/types.js';
import type { RegressionColumn } from '../scores/regression-scores.js';
import { createLinearMap, fitLinearMap, type LinearMap } from './linear-map.js';
import { mean } from './vectors.js';

/** The map takes and gives values in `unit`s from `center`. The median error, `offset`, is added afterwards. */
interface Parameters {
  center: number;
  offset: number;
  unit: number;
  map: LinearMap;
}

/** Penalties on the weights, for each feature. */
const LADDER = [1000, 1, 0.1, 0.01, 1e-3, 1e-4];
const BIAS_PENALTY = 0.01;

/**
 * Ridge regression of the model's error on its estimate and its features, or else on its outputs.
 * The estimate and any quantiles move together, and a scale stays as it is.
 */
export function adaptRegressor(columns: readonly RegressionColumn[]): CorrectionMethod<number, Parameters> {
  const located: RegressionColumn[] = columns.includes('prediction') ? ['prediction'] : ['lower', 'upper'];
  const read = (outputs: ArrayLike<number>) => mean(finite(located.map((name) => outputs[columns.indexOf(name)])));
  const move = (outputs: ArrayLike<number>, step: number) =>
    Float64Array.from(outputs, (value, at) => (columns[at] === 'scale' ? value : value + step));
  return {
    readsFeatures: true,
    fit(given) {
      const estimates = Float64Array.from(given, ({ outputs }) => read(outputs));
      const errors = estimates.map((estimate, row) => given[row].y - estimate);
      const [center, offset] = [mean(estimates), quantileOf(errors.toSorted(), 0.5)];
      const misses = errors.map((error) => Math.abs(error - offset)).sort();
      const unit = quantileOf(misses, 0.9) || quantileOf(misses, 1) || 1;
      const rows = given.map(({ outputs, features = outputs, y }, row) => ({
        base: Float64Array.of((estimates[row] - center) / unit),
        features: finite(features),
        y: (y - offset - center) / unit,
      }));
      const ladder = LADDER.map((share) => ({ weights: share * rows[0].features.length, bias: BIAS_PENALTY }));
      return { center, offset, unit, map: fitLinearMap(rows, [0], { of: softenedSquare, curvature: 1 }, ladder) };
    },
    create({ center, offset, unit, map }) {
      const apply = createLinearMap(map);
      return (outputs, features = outputs) => {
        const base = (read(outputs) - center) / unit;
        return move(outputs, offset + unit * (apply(Float64Array.of(base), finite(features))[0] - base));
      };
    },
  };
}

/** A one-sided model has an infinite quantile. */
const finite = (values: ArrayLike<number>) =>
  Float64Array.from(values, (value) => (Number.isFinite(value) ? value : 0));

/** Half the squared error near 0, and the error itself far out, so that one mistyped label does not tilt the fit. */
function softenedSquare(values: Float64Array, y: number): number {
  const error = values[0] - y;
  const root = Math.hypot(1, error);
  values[0] = error / root;
  return error ** 2 / (root + 1);
}

/** Corrects each of several targets by itself. `part` gives one target's outputs. */
export function adaptEach(
  one: CorrectionMethod,
  count: number,
  part: (outputs: ArrayLike<number>, target: number) => number[],
): CorrectionMethod<readonly number[], unknown[]> {
  return {
    readsFeatures: one.readsFeatures,
    fit: (rows) =>
      Array.from({ length: count }, (_, at) =>
        one.fit(rows.map(({ outputs, features, y }) => ({ outputs: part(outputs, at), features, y: y[at] }))),
      ),
    create(parameters) {
      const correctors = parameters.map(one.create);
      return (outputs, features) =>
        correctors.flatMap((correct, at) => Array.from(correct(part(outputs, at), features)));
    },
  };
}
