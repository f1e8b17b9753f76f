/** One threshold for all labels, or one for each class. */
export type Threshold = number | readonly number[];

/** A row's index, or words that place it, such as "line 7 of prices.csv". */
export type RowName = number | string;

export const nameRow = (row: RowName): string => (typeof row === 'number' ? `row ${row}` : row);

/** Turns one row of a model's outputs into a score, or into the set of everything within a threshold. */
export interface TaskOf<Spec, Prediction> {
  /** Plain data, from which `createTask` makes the same task again. */
  readonly spec: Spec;
  /** How many outputs a row has. */
  readonly width: number;
  /** Throws unless the row is fit for the methods below, which trust it. */
  check(outputs: ArrayLike<number>, row: RowName): void;
  /** A user's label as the `y` of the methods below: a class's index, or a number. */
  parseLabel(label: unknown, row: RowName): number;
  score(outputs: ArrayLike<number>, y: number): number;
  predict(outputs: ArrayLike<number>, threshold: Threshold): Prediction;
  covers(outputs: ArrayLike<number>, y: number, threshold: Threshold): boolean;
  /** The number of labels, or the width. */
  sizeOf(prediction: Prediction): number;
}
