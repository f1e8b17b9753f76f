import { adaptRegressor } from '../adapt/regressor.js';
import { checkChoice, invalidOption, show } from '../checks.js';
import { ConformalError } from '../errors.js';
import { encodeNumber } from '../json-number.js';
import { invertScore, type OwnScore, risingScore, scoreOfRow } from '../scores/own-score.js';
import {
  type Band,
  bandOf,
  centreOf,
  distanceFrom,
  type Interval,
  intervalAround,
  REGRESSION_COLUMNS,
  REGRESSION_SCORE_TABLE,
  type RegressionColumn,
  type RegressionOutput,
  type RegressionScore,
} from '../scores/regression-scores.js';
import { checkRow, refuseList, unwrapped } from './check-row.js';
import { regressionColumns } from './columns/regression.js';
import { checkWithin, cutToBounds, type LabelLimits, limitsOf, ONE_SIDES } from './label-limits.js';
import { checkHasLogarithm, checkIsLogarithm, onLogarithms, raised } from './log-label.js';
import { type KindOf, nameRow, type TaskOf, type Threshold } from './types.js';

/** Describes a task in which each row has one number to predict. */
export interface RegressionSpec extends LabelLimits {
  kind: 'regression';
  /** What each output is. */
  columns: RegressionColumn[];
  score: RegressionScore;
  /** Give the middle point in place of an empty interval. */
  nonEmpty?: boolean;
  /** Takes the place of `score`. */
  ownScore?: OwnScore;
}

/** A regressor's answer: its estimate, and the range in which the truth should lie. */
export interface PredictionInterval extends Interval {
  /** The model's own estimate, or else the middle of its quantiles. */
  prediction: number;
}

export type RegressionTask = TaskOf<RegressionSpec, PredictionInterval>;

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** The value of an end that is left open. */
const OPEN_ENDS: RegressionOutput = { lower: -Infinity, upper: Infinity };
const OTHER_END = { lower: 'upper', upper: 'lower' } as const;

const ZERO_SCALES =
  'Those rows have a scale of zero, or nearly, although the prediction is off. Add a small constant to the scales, or use the score "absolute".';

const scoreNames = () => Object.keys(REGRESSION_SCORE_TABLE) as RegressionScore[];

function columnsOf(score: string): RegressionColumn[] {
  checkChoice('regression score', score, scoreNames());
  return REGRESSION_SCORE_TABLE[score].columns;
}

/** One number for each row, and an interval as the result. */
export const regression: KindOf<
  RegressionTask,
  { columns?: RegressionColumn[] },
  LabelLimits & { score?: string; ownScore?: OwnScore; nonEmpty?: boolean }
> = {
  scores: REGRESSION_SCORE_TABLE as Record<string, object>,
  hasClasses: false,
  words: { result: 'interval', one: 'an interval', size: 'width', shortSize: 'width', everything: 'is the whole line' },
  schema: (z) =>
    z.object({
      kind: z.literal('regression'),
      columns: z.array(z.enum(REGRESSION_COLUMNS)),
      score: z.enum(scoreNames()),
      nonEmpty: z.boolean().optional(),
      minLabel: z.number().optional(),
      maxLabel: z.number().optional(),
      oneSided: z.enum(ONE_SIDES).optional(),
      logLabel: z.boolean().optional(),
    }),
  choose(declared, options, sample) {
    const [{ score, ownScore, nonEmpty }, [first]] = [options, sample];
    const needed = columnsOf(score ?? 'absolute');
    const columns = [...(declared.columns ?? needed)];
    if (first?.length !== undefined && first.length !== columns.length) {
      throw new ConformalError(
        'WRONG_SHAPE',
        `The regressor has ${first.length} outputs, not ${columns.length} (${columns.join(', ')}). ` +
          `Say what each is, by its position: --prediction 0 for the first alone; --prediction 0 --scale 1; --lower 0 --upper ${first.length - 1}; or a --label for each of several targets. In the library, give the options "columns" and "pick".`,
      );
    }
    const hasEnd = (end: 'lower' | 'upper') =>
      columns.includes(end) && !(first && sample.every((row) => row[columns.indexOf(end)] === OPEN_ENDS[end]));
    const onlyEnd = ONE_SIDES.find((end) => hasEnd(end) && !hasEnd(OTHER_END[end]));
    const quantiles = columns.includes('lower') || (onlyEnd && (options.oneSided || !columns.includes('prediction')));
    const chosen = (score ??
      (quantiles ? 'cqr' : columns.includes('scale') ? 'normalized' : 'absolute')) as RegressionScore;
    const oneSided = options.oneSided ?? (columnsOf(chosen).includes('lower') ? onlyEnd : undefined);
    if (oneSided && onlyEnd === OTHER_END[oneSided] && columnsOf(chosen).includes(oneSided)) {
      throw invalidOption('oneSided', `"${onlyEnd}", the only end that the outputs have`, oneSided);
    }
    return { kind: 'regression', columns, score: chosen, ownScore, nonEmpty, ...limitsOf({ ...options, oneSided }) };
  },
  readLabel: unwrapped,
  table: regressionColumns,
  create: createRegressionTask,
};

function createRegressionTask(spec: RegressionSpec): RegressionTask {
  checkSpec(spec);
  const { columns, score, nonEmpty, oneSided, ownScore, logLabel } = spec;
  const onScale = logLabel ? Math.log : Number;
  const scaleAt = columnsOf(score).includes('scale') ? columns.indexOf('scale') : -1;
  const shape = { width: columns.length, meaning: columns.join(', ') };
  const rowShape = {
    ...shape,
    infinities: columns.map((column) => (columnsOf(score).includes(column) ? OPEN_ENDS[column] : undefined)),
  };
  const limits = limitsOf(spec);

  function read(outputs: ArrayLike<number>): RegressionOutput {
    const output: RegressionOutput = oneSided ? { ...OPEN_ENDS } : {};
    for (let index = 0; index < columns.length; index++) output[columns[index]] = outputs[index];
    return output;
  }

  function bandFor(outputs: ArrayLike<number>, output = read(outputs)): Band {
    const band = bandOf(score, output);
    if (!oneSided) return band;
    return oneSided === 'upper' ? { ...band, low: -Infinity } : { ...band, high: Infinity };
  }

  const estimateOf = (output: RegressionOutput) => output.prediction ?? centreOf(bandOf(score, output));

  function predict(outputs: ArrayLike<number>, threshold: Threshold): PredictionInterval {
    const [below, above] = typeof threshold === 'number' ? [threshold, threshold] : Array.from(threshold ?? []);
    if (typeof threshold !== 'number' && threshold?.length !== 2) {
      throw invalidOption("A regressor's threshold", 'one number, or one for each side', threshold);
    }
    const output = read(outputs);
    const prediction = estimateOf(output);
    const interval = ownScore
      ? invertScore(scoreOfRow(ownScore, outputs, limits), prediction, below)
      : intervalAround(bandFor(outputs, output), below, above);
    const { lower, upper, empty } = cutToBounds(limits, logLabel ? raised(interval) : interval);
    return { lower, upper, empty: empty && !nonEmpty, prediction: logLabel ? Math.exp(prediction) : prediction };
  }

  return {
    spec,
    ...shape,
    outputNames: columns,
    corrections: { adapt: logLabel ? onLogarithms(adaptRegressor(columns)) : adaptRegressor(columns) },
    headings: ['prediction', 'lower', 'upper', 'empty'],
    tabulate: (outputs) => outputs,
    features: (outputs) => Float64Array.from(outputs, (value) => (Number.isFinite(value) ? value : 0)),
    showLabel: (y) => y,
    check(outputs, row) {
      checkRow(outputs, row, rowShape);
      if (!Number.isFinite(centreOf(bandFor(outputs)))) {
        throw new ConformalError('NOT_A_NUMBER', `The outputs of ${nameRow(row)} give the interval no finite end.`);
      }
      if (logLabel) checkIsLogarithm(centreOf(bandFor(outputs)), row);
      if (scaleAt >= 0 && outputs[scaleAt] < 0) {
        throw new ConformalError(
          'NEGATIVE_SCALE',
          `The scale of ${nameRow(row)} is ${outputs[scaleAt]}. It must be a spread, such as a standard deviation, not its logarithm.`,
        );
      }
    },
    parseLabel(label, row) {
      refuseList(label, row, 'one number');
      const y = typeof label === 'string' && DECIMAL.test(label.trim()) ? Number(label) : label;
      if (typeof y !== 'number' || !Number.isFinite(y)) {
        throw new ConformalError(
          'NOT_A_NUMBER',
          `The label of ${nameRow(row)} is ${show(label)}, not a finite number.`,
        );
      }
      checkWithin(limits, y, row);
      if (logLabel) checkHasLogarithm(y, row);
      return y;
    },
    score: (outputs, y) =>
      ownScore
        ? risingScore(scoreOfRow(ownScore, outputs, limits), estimateOf(read(outputs)), y)
        : distanceFrom(bandFor(outputs), onScale(y)),
    whyInfinite: scaleAt < 0 ? undefined : ZERO_SCALES,
    hint(outputs) {
      const band = bandFor(outputs);
      return { prediction: centreOf(band), twoSided: !ownScore && band.high - band.low < Infinity };
    },
    sideOf: (outputs, y) => Math.sign(onScale(y) - centreOf(bandFor(outputs))),
    predict,
    covers(outputs, y, threshold) {
      const { lower, upper, empty } = predict(outputs, threshold);
      return !empty && lower <= y && y <= upper;
    },
    sizeOf({ lower, upper, prediction }) {
      // An end that is open by design says nothing, so such an interval is measured from the prediction.
      if (oneSided === 'upper' && lower === -Infinity) return Math.max(0, upper - prediction);
      return oneSided === 'lower' && upper === Infinity ? Math.max(0, prediction - lower) : upper - lower;
    },
    isEmpty: ({ empty }) => empty,
    outcome: (interval, y) => ({ interval: { ...interval, y } }),
    encode: (interval) => ({ ...interval, lower: encodeNumber(interval.lower), upper: encodeNumber(interval.upper) }),
    cells: ({ prediction, lower, upper, empty }) => [prediction, lower, upper, empty],
    describe: describeInterval,
  };
}

export function describeInterval({ prediction, lower, upper, empty }: PredictionInterval): string {
  // Enough digits to show the width, however far from 0 the interval lies.
  const spare = Math.ceil(Math.log10(Math.abs(prediction) / (upper - lower)));
  const digits = Math.min(17, 5 + (Number.isFinite(spare) ? Math.max(0, spare) : 1));
  const [middle, from, to] = [prediction, lower, upper].map((value) => Number(value.toPrecision(digits)));
  return `${middle}, ${empty ? 'an empty interval' : `from ${from} to ${to}`}`;
}

function checkSpec({ columns, score, oneSided, ownScore, logLabel }: RegressionSpec): void {
  if (ownScore && logLabel)
    throw invalidOption('logLabel', 'left out with a score function, which can take logarithms itself', logLabel);
  if (ownScore && oneSided)
    throw invalidOption('oneSided', 'left out with a score function, which sets both ends', oneSided);
  const needed = columnsOf(score).filter((column) => !oneSided || column !== OTHER_END[oneSided]);
  for (const column of columns) checkChoice('column', column, REGRESSION_COLUMNS);
  if (new Set(columns).size < columns.length) throw invalidOption('columns', 'all different', columns.join(', '));
  if (!needed.every((column) => columns.includes(column))) {
    throw new ConformalError(
      'INVALID_OPTION',
      `The score "${score}" needs the outputs ${needed.join(' and ')}, but they are: ${columns.join(', ')}.`,
    );
  }
}
