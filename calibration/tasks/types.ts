import type * as Zod from 'zod';
import type { CorrectionMethod, SpecFit } from '../corrections/types.js';
import type { WarningHandler } from '../errors.js';
import type { Measures, Outcome } from '../metrics/metrics.js';
import type { Forecast } from '../metrics/reliability.js';
import type { RowHint } from '../online/types.js';
import type { Control, Measure } from '../risk/definition.js';
import type { LossStep } from '../risk/loss-curve.js';
import type { Loss } from '../risk/risks.js';
import type { ScoreDefinition } from '../scores/definition.js';
import type { TableForm } from './columns/form.js';

/** One threshold for all labels, or one for each class, each side of an interval or each target. */
export type Threshold = number | readonly number[];

/** A label as tasks read it and as it is stored, such as a class's index, a target, or a list of either. */
export type Truth = number | readonly number[];

/** A row's index, or words that place it, such as "line 7 of prices.csv". */
export type RowName = number | string;

export const nameRow = (row: RowName): string => (typeof row === 'number' ? `row ${row}` : row);

export type { Control, Measure };

/** What a task promises in place of coverage: that the mean of `measure`, over the rows it applies to, is 1 − ε. */
export interface Risk<Y> {
  readonly measure: Measure;
  /** Which loss that is, and so how its threshold is found. */
  readonly loss: Loss;
  /** The one class that the promise is about, if any. */
  readonly positive?: string;
  /** All that calibration keeps of a row. */
  steps(outputs: ArrayLike<number>, y: Y): LossStep[];
  measures(outputs: ArrayLike<number>, y: Y, threshold: Threshold): Measures;
}

/** From 0 to 1, and at most ε on average if the promise holds. Null if the promise says nothing of the row. */
export function lossOf<Y>(risk: Risk<Y>, outputs: ArrayLike<number>, y: Y, threshold: Threshold): number | null {
  const kept = risk.measures(outputs, y, threshold)[risk.measure] ?? null;
  return kept === null ? null : 1 - kept;
}

/** Turns one row of a model's outputs into a score, or into the set of everything within a threshold. */
export interface TaskOf<Spec, Prediction, Y extends Truth = number> {
  /** Plain data, from which `createTask` makes the same task again. */
  readonly spec: Spec;
  /** How many outputs a row has. */
  readonly width: number;
  /** What they are, such as "logits" or "lower, upper". */
  readonly meaning: string;
  /** The names of the classes, if there are any. */
  readonly classes?: readonly string[];
  /** The headings of `tabulate`'s numbers. */
  readonly outputNames: readonly string[];
  /** The headings of `cells`. */
  readonly headings: readonly string[];
  /** What can be fitted on labelled rows before a threshold is set, by name. */
  readonly corrections?: Record<string, CorrectionMethod<Y> | SpecFit<Y, Spec>>;
  /** Throws unless the row is fit for the methods below, which trust it. */
  check(outputs: ArrayLike<number>, row: RowName): void;
  /** The outputs as a table holds them. */
  tabulate(outputs: ArrayLike<number>): ArrayLike<number>;
  /** What a discriminator reads where a model has no features. Stored ones depend on it. */
  features(outputs: ArrayLike<number>): ArrayLike<number>;
  /** A user's label as the `y` of the methods below, and back. */
  parseLabel(label: unknown, row: RowName): Y;
  showLabel(y: Y): string | number;
  /** Where a score takes a random draw, it comes from the seed, the row and the `turn`. */
  score(outputs: ArrayLike<number>, y: Y, turn?: number): number;
  predict(outputs: ArrayLike<number>, threshold: Threshold, turn?: number): Prediction;
  covers(outputs: ArrayLike<number>, y: Y, threshold: Threshold, turn?: number): boolean;
  /** Present where a score takes a draw: the spec that takes none, and gives the largest result that any draw would. */
  readonly withoutDraws?: Spec;
  /** What a score that is infinite, or huge, says of the outputs, and the cure. */
  readonly whyInfinite?: string;
  /** Present where recall or precision is promised. `covers` then says whether the row was perfect in that. */
  readonly risk?: Risk<Y>;
  /** The probabilities that it states for a row, each with whether it came true. */
  forecasts?(outputs: ArrayLike<number>, y: Y): Forecast[];
  /** A sentence on what covering a row means, where that is not plain. A guarantee ends with it. */
  readonly covering?: string;
  /** The one of its `corrections` that calibration must fit, since the spec asks for it and lacks its values. */
  readonly unfitted?: string;
  /** Where fitted values speak of the data, as trusted probabilities do: the spec that must fit them again. */
  readonly withoutFits?: Spec;
  /** Where its results need the calibration rows' scores: the spec that holds them, apart by their `labels` if given. */
  withScores?(scores: readonly number[], labels?: readonly Truth[]): Spec;
  /** What an online calibrator can use of a row. With `twoSided` it needs `sideOf`, and with `parts`, `residuals`. */
  hint?(outputs: ArrayLike<number>): RowHint;
  /** Negative where the label lies below the prediction, and positive above. */
  sideOf?(outputs: ArrayLike<number>, y: Y): number;
  /** A score for each target, in its own units. */
  residuals?(outputs: ArrayLike<number>, y: Y): number[];
  /** The index of the most probable class, where a row has one true class. */
  bestGuess?(outputs: ArrayLike<number>): number;
  /** One for each class, where there are any. */
  logProbabilities?(outputs: ArrayLike<number>): Float64Array;
  /** A quicker way to `sizeOf` and `covers` at many thresholds. */
  sweep?(outputs: ArrayLike<number>, y: Y): (threshold: number) => { size: number; covered: boolean };
  /** The number of labels, or the width. */
  sizeOf(prediction: Prediction): number;
  isEmpty(prediction: Prediction): boolean;
  /** What the metrics need beside the size and whether it covered. */
  outcome(prediction: Prediction, y: Y): Partial<Outcome>;
  /** A result for HTTP, as a row of a table, and as a line of text. */
  encode(prediction: Prediction): object;
  cells(prediction: Prediction): (string | number | boolean)[];
  describe(prediction: Prediction): string;
}

/** What is known of a kind of task before its outputs are. The command line loads it for its help: keep it light. */
export interface KindOf<Task extends { spec: unknown }, Description, Options> {
  scores: Record<string, ScoreDefinition>;
  /** Whether its labels are classes. A size is then a count, and otherwise a length in the label's units. */
  hasClasses: boolean;
  /** The kind whose models it serves when their labels are lists. `doubt` is a warning, where that is only a guess. */
  widens?: { kind: string; wanted(description: Description, labels: readonly unknown[]): boolean; doubt?: string };
  /** For sentences such as "Such `one` `everything`" and "mean `size`". */
  words: { result: string; one: string; size: string; shortSize: string; everything: string };
  /** The stored form of a spec. */
  schema(z: typeof Zod): Zod.ZodType<Task['spec']>;
  /** Fills in what was not declared from `sample`, the first rows of outputs. It may be empty. */
  choose(
    description: Description,
    options: Options & { onWarning?: WarningHandler },
    sample: readonly ArrayLike<number>[],
  ): Task['spec'];
  /** One entry of `ys` for `parseLabel`. Tensors and typed arrays have become plain lists. */
  readLabel(value: unknown, inTensor: boolean): unknown;
  table: TableForm<Task['spec'], Description>;
  create(spec: Task['spec']): Task;
}
