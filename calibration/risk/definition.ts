import type { Certificate } from '../batch/certificate.js';
import type { LossStep } from './loss-curve.js';
import type * as Tools from './tools.js';

export type Measure = 'recall' | 'precision';
export type Control = Measure | 'recall-if-labelled';

export interface RiskRows {
  steps: readonly LossStep[][];
  /** The one class that the promise is about, if any. */
  positive?: string;
  epsilon: number;
  /** Without it, the promise is kept on average. */
  delta?: number;
  seed?: number;
}

/**
 * A figure of each row, from 0 to 1, whose mean can be kept at 1 − ε. Labels are indices. `answer` is the one label
 * that a classifier may give: the `positive` class, or else its best guess.
 */
export interface RiskDefinition {
  task: 'classification' | 'multi-label';
  /** What reports call the figure. */
  measure: Measure;
  /** The value of the option `control` that asks for it. Default: the measure. */
  control?: Control;
  /** The option without which it cannot be promised. */
  needs?: 'delta' | 'positive';
  /** Null if the promise says nothing of the row. */
  of(given: readonly number[], truth: readonly number[], answer: number): number | null;
  /** All that calibration keeps of a row, from each label's score. */
  steps(scores: ArrayLike<number>, truth: readonly number[], answer: number): LossStep[];
  /** The bounds are handed in, so that the command line can list the risks without loading them. */
  certify(rows: RiskRows, tools: typeof Tools): Certificate;
}
