import type { ZodObject, ZodType } from 'zod';
import { adaptEach } from '../adapt/regressor.js';
import { checkPositive, invalidOption, show } from '../checks.js';
import type { CorrectionMethod, SpecFit } from '../corrections/types.js';
import { ConformalError } from '../errors.js';
import { checkRow } from './check-row.js';
import { headingOf, type TargetOutputs, targetColumns } from './columns/targets.js';
import type { LabelLimits } from './label-limits.js';
import { type PredictionInterval, type RegressionSpec, regression } from './regression.js';
import { rowsForScales, typicalError } from './target-scales.js';
import { type KindOf, nameRow, type RowName, type TaskOf, type Threshold } from './types.js';

/** Describes a task in which a row has several numbers to predict. */
export interface MultiTargetSpec extends Omit<RegressionSpec, 'kind'> {
  kind: 'multi-target';
  /** The outputs hold the `columns` of the first of these, then those of the second, and so on. */
  targets: string[];
  /** The unit in which each target's score is measured. Absent until they are fitted. */
  scales?: number[];
}

/** The interval for one of several targets. */
export interface TargetInterval extends PredictionInterval {
  target: string;
}

/** An interval for each target. The promise is that all of them hold at once. */
export interface JointIntervals extends Record<keyof PredictionInterval, never> {
  // The fields of a single interval are typed `never`, so that code which reads one from any result still compiles.
  intervals: TargetInterval[];
}

export type MultiTargetTask = TaskOf<MultiTargetSpec, JointIntervals, readonly number[]>;

export interface TargetOptions extends LabelLimits {
  score?: string;
  nonEmpty?: boolean;
  scales?: readonly number[];
}

/** Several numbers for each row, such as the horizons of a forecast. Its score is the largest of theirs. */
export const multiTarget: KindOf<MultiTargetTask, TargetOutputs, TargetOptions> = {
  scores: regression.scores,
  hasClasses: false,
  widens: {
    kind: 'regression',
    wanted: ({ targets = [] }, labels) => targets.length > 1 || labels.some(Array.isArray),
  },
  words: {
    result: 'prediction',
    one: 'a prediction',
    size: 'width (geometric mean of the targets)',
    shortSize: 'width',
    everything: 'is the whole line for every target',
  },
  schema: (z) =>
    (regression.schema(z) as unknown as ZodObject).extend({
      kind: z.literal('multi-target'),
      targets: z.array(z.string()),
      scales: z.array(z.number()).optional(),
    }) as unknown as ZodType<MultiTargetSpec>,
  choose(declared, options, [first]) {
    const one = regression.choose({ columns: declared.columns && [...new Set(declared.columns)] }, options, []);
    if (declared.columns?.some((column, at) => column !== one.columns[at % one.columns.length])) {
      throw invalidOption(
        'columns',
        'the outputs of one target, or the same for each in turn',
        declared.columns.join(', '),
      );
    }
    const count = first ? first.length / one.columns.length : (declared.targets?.length ?? 0);
    if (!Number.isInteger(count) || count !== (declared.targets?.length ?? count)) {
      throw new ConformalError(
        'WRONG_SHAPE',
        `The regressor has ${first.length} outputs, which are not (${one.columns.join(', ')}) for each of ` +
          `${declared.targets?.length ?? 'its'} targets. Say what one target's outputs are with the option "columns".`,
      );
    }
    const targets = [...(declared.targets ?? Array.from({ length: count }, (_, index) => String(index)))];
    const scales = options.scales ?? (needsScales(one) ? undefined : targets.map(() => 1));
    return { ...one, kind: 'multi-target', targets, scales: scales && [...scales] };
  },
  readLabel: (value) => value,
  table: targetColumns,
  create: createMultiTargetTask,
};

/** The other scores have no unit. */
const needsScales = ({ score, ownScore }: Omit<RegressionSpec, 'kind'>) => score !== 'normalized' && !ownScore;

function createMultiTargetTask(spec: MultiTargetSpec): MultiTargetTask {
  checkSpec(spec);
  const { targets, columns, scales = targets.map(() => 1) } = spec;
  const one = regression.create({ ...spec, kind: 'regression' });
  const shape = { width: targets.length * one.width, meaning: `${one.meaning} for each of ${targets.join(', ')}` };
  const forEachTarget = (names: readonly string[]) =>
    targets.flatMap((target) => names.map((name) => headingOf(name, target)));
  const part = (outputs: ArrayLike<number>, target: number) =>
    columns.map((_, column) => outputs[target * columns.length + column]);
  const nameTarget = (row: RowName, target: number) => `${nameRow(row)} (target ${show(targets[target])})`;

  function reach(threshold: Threshold, target: number): number {
    return typeof threshold === 'number' ? threshold * scales[target] : threshold[target];
  }

  const residuals = (outputs: ArrayLike<number>, y: readonly number[]) =>
    y.map((value, at) => one.score(part(outputs, at), value));

  const onScale = spec.logLabel ? Math.log : Number;
  const fitScales: SpecFit<readonly number[], MultiTargetSpec> = {
    rowsWanted: rowsForScales,
    fitSpec: (rows) => ({
      ...spec,
      scales: targets.map((_, at) =>
        typicalError(
          rows.map(({ outputs, y }) => ({
            estimate: onScale(one.predict(part(outputs, at), 0).prediction),
            y: onScale(y[at]),
          })),
        ),
      ),
    }),
  };

  return {
    spec,
    ...shape,
    covering: `A row counts only if the intervals of all ${targets.length} targets hold at once.`,
    outputNames: forEachTarget(columns),
    headings: forEachTarget(one.headings),
    tabulate: (outputs) => outputs,
    features: one.features,
    check(outputs, row) {
      if (outputs?.length !== shape.width) checkRow(outputs, row, shape);
      for (const target of targets.keys()) one.check(part(outputs, target), nameTarget(row, target));
    },
    parseLabel: (label, row) =>
      listOf(label, targets, row).map((value, target) => one.parseLabel(value, nameTarget(row, target))),
    showLabel: (y) => y.join('|'),
    score: (outputs, y) => Math.max(...residuals(outputs, y).map((residual, at) => residual / scales[at])),
    predict: (outputs, threshold) =>
      ({
        intervals: targets.map((target, at) => ({ target, ...one.predict(part(outputs, at), reach(threshold, at)) })),
      }) as JointIntervals,
    covers: (outputs, y, threshold) =>
      y.every((value, at) => one.covers(part(outputs, at), value, reach(threshold, at))),
    // A plain mean would speak only for the target with the largest unit.
    sizeOf({ intervals }) {
      const widths = intervals.map(one.sizeOf);
      return widths.includes(Infinity)
        ? Infinity
        : Math.exp(widths.reduce((sum, width) => sum + Math.log(width), 0) / widths.length);
    },
    isEmpty: ({ intervals }) => intervals.some(one.isEmpty),
    outcome: ({ intervals }, y) => ({
      targets: intervals.map((interval, at) => ({
        name: interval.target,
        covered: !interval.empty && interval.lower <= y[at] && y[at] <= interval.upper,
        size: one.sizeOf(interval),
        ...one.outcome(interval, y[at]),
      })),
    }),
    encode: ({ intervals }) => ({ intervals: intervals.map(one.encode) }),
    cells: ({ intervals }) => intervals.flatMap(one.cells),
    describe: ({ intervals }) =>
      intervals.map((interval) => `${interval.target}: ${one.describe(interval)}`).join('; '),
    corrections: {
      scales: fitScales,
      adapt: adaptEach(one.corrections?.adapt as CorrectionMethod, targets.length, part),
    },
    withoutFits: needsScales(spec) ? { ...spec, scales: undefined } : undefined,
    ...(!spec.scales && { unfitted: 'scales', hint: () => ({ parts: targets.length }), residuals }),
  };
}

/** A list in the targets' order, a record by their names, or text such as "1.5|20". */
function listOf(label: unknown, targets: readonly string[], row: RowName): unknown[] {
  const isRecord = typeof label === 'object' && label !== null && !('length' in label);
  const values = isRecord
    ? targets.map((target) => Reflect.get(label, target))
    : typeof label === 'string'
      ? label.replace(/^\[|\]$/g, '').split(/[|,]/)
      : Array.from((label ?? []) as ArrayLike<unknown>);
  if (values.length === targets.length) return values;
  throw new ConformalError(
    'WRONG_SHAPE',
    `The label of ${nameRow(row)} is ${show(label)}; it must be a list of ${targets.length} numbers (${targets.join(', ')}).`,
  );
}

function checkSpec({ targets, scales }: MultiTargetSpec): void {
  if (
    targets.length < 2 ||
    new Set(targets).size < targets.length ||
    targets.some((name) => typeof name !== 'string')
  ) {
    throw invalidOption('targets', 'two or more different names, with outputs for each', JSON.stringify(targets));
  }
  if (scales && scales.length !== targets.length) {
    throw invalidOption('scales', `one number for each of the ${targets.length} targets`, JSON.stringify(scales));
  }
  for (const scale of scales ?? []) checkPositive('each of scales', scale);
}
