import type * as Calibration from '../../calibration/index.js';
import type { RiskRows } from '../../calibration/risk/definition.js';
import type { ThresholdRule } from '../../calibration/rules.js';
import type { ScoreOptions } from '../../calibration/task.js';
import type { Truth } from '../../calibration/tasks/types.js';

export interface MethodOptions {
  /** The chance that the guarantee fails. Default 0.05. */
  delta?: number;
  /** A threshold for each class, or for each of disjoint groups. For `split` and `ps`. */
  per?: 'class' | 'group';
  /** The slack E of `ps-w` for weights that vary within a bin. Default 0.001. */
  smoothness?: number;
  /** The largest weight that any row can have, for `ps-c` and `ps-r`. Default: estimated from the data. */
  maxWeight?: number;
}

export interface Needs {
  /** Unlabelled rows from where the model will run. */
  target?: boolean;
  /** A weight for each row, given or learned. */
  weights?: boolean;
  bins?: boolean;
  groups?: boolean;
  classes?: boolean;
}

/** The calibration rows and the plan's options. What a method did not ask for is empty. */
export interface FitInput extends MethodOptions, Calibration.BinnedOptions {
  scores: number[];
  sourceWeights: number[];
  targetWeights: number[];
  distances?: Calibration.CrossCheckOptions['distances'];
  /** The weights are a discriminator's. */
  estimated: boolean;
  groups: (readonly string[])[];
  names: readonly string[];
  labels: Truth[];
  classes: readonly string[];
  /** Present where the task promises a risk in place of coverage. */
  certifyRisk?(levels: Pick<RiskRows, 'epsilon' | 'delta' | 'seed'>): Calibration.Certificate;
  /** Only for a method that lists it. */
  delta: number;
  seed: number;
}

/** Without a rule, the certificate's one threshold serves every row. */
export type Fit = Calibration.Certificate & { rule?: ThresholdRule };

export interface MethodDefinition {
  summary: string;
  options: readonly string[];
  needs?(options: MethodOptions, hasTarget: boolean): Needs;
  /** The one score that it works on. */
  score?: ScoreOptions['score'];
}

export interface BatchMethodDefinition extends MethodDefinition {
  /** The score-level functions are handed in, so that the command line can list the methods without loading them. */
  fit(input: FitInput, calibration: typeof Calibration): Fit;
}
