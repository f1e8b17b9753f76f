import { checkChoice, invalidOption, show } from '../checks.js';
import { ConformalError } from '../errors.js';
import {
  COLUMNS_OF_SCORE,
  type Interval,
  REGRESSION_COLUMNS,
  REGRESSION_SCORES,
  type RegressionColumn,
  type RegressionOutput,
  type RegressionScore,
  regressionInterval,
  regressionScore,
} from '../scores/regression-scores.js';
import { checkRow } from './check-row.js';
import { nameRow, type TaskOf, type Threshold } from './types.js';

export interface RegressionSpec {
  kind: 'regression';
  /** What each output is. */
  columns: RegressionColumn[];
  score: RegressionScore;
  /** Give the middle point in place of an empty interval. */
  nonEmpty?: boolean;
}

export interface PredictionInterval extends Interval {
  /** The model's own estimate, or else the middle of its quantiles. */
  prediction: number;
}

export type RegressionTask = TaskOf<RegressionSpec, PredictionInterval>;

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

export function createRegressionTask(spec: RegressionSpec): RegressionTask {
  checkSpec(spec);
  const { columns, score, nonEmpty } = spec;
  const scaleAt = score === 'normalized' ? columns.indexOf('scale') : -1;
  const shape = { width: columns.length, meaning: columns.join(', ') };

  function read(outputs: ArrayLike<number>): RegressionOutput {
    const output: RegressionOutput = {};
    for (let index = 0; index < columns.length; index++) output[columns[index]] = outputs[index];
    return output;
  }

  function predict(outputs: ArrayLike<number>, threshold: Threshold): PredictionInterval {
    if (typeof threshold !== 'number') throw invalidOption("A regressor's threshold", 'one number', threshold);
    const output = read(outputs);
    const { lower, upper, empty } = regressionInterval(score, output, threshold);
    const prediction = output.prediction ?? (Number(output.lower) + Number(output.upper)) / 2;
    return { lower, upper, empty: empty && !nonEmpty, prediction };
  }

  return {
    spec,
    width: columns.length,
    check(outputs, row) {
      checkRow(outputs, row, shape);
      if (scaleAt >= 0 && outputs[scaleAt] < 0) {
        throw new ConformalError(
          'NEGATIVE_SCALE',
          `The scale of ${nameRow(row)} is ${outputs[scaleAt]}. It must be a spread, such as a standard deviation, not its logarithm.`,
        );
      }
    },
    parseLabel(label, row) {
      const y = typeof label === 'string' && DECIMAL.test(label.trim()) ? Number(label) : label;
      if (typeof y === 'number' && Number.isFinite(y)) return y;
      throw new ConformalError('NOT_A_NUMBER', `The label of ${nameRow(row)} is ${show(label)}, not a finite number.`);
    },
    score: (outputs, y) => regressionScore(score, read(outputs), y),
    predict,
    covers(outputs, y, threshold) {
      const { lower, upper, empty } = predict(outputs, threshold);
      return !empty && lower <= y && y <= upper;
    },
    sizeOf: ({ lower, upper }) => upper - lower,
  };
}

function checkSpec({ columns, score }: RegressionSpec): void {
  checkChoice('regression score', score, REGRESSION_SCORES);
  for (const column of columns) checkChoice('column', column, REGRESSION_COLUMNS);
  if (new Set(columns).size < columns.length) throw invalidOption('columns', 'all different', columns.join(', '));
  const needed = COLUMNS_OF_SCORE[score];
  if (!needed.every((column) => columns.includes(column))) {
    throw new ConformalError(
      'INVALID_OPTION',
      `The score "${score}" needs the outputs ${needed.join(' and ')}, but they are: ${columns.join(', ')}.`,
    );
  }
}
