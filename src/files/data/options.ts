import type { Names } from '../../../calibration/tasks/columns/form.js';
import type { ProgressHandler } from '../../../models/progress.js';
import type { TableOptions } from '../tables/index.js';
import type { SkipHandlers } from '../tables/skipped.js';
import type { UnitOptions, UnitReading } from '../units.js';

/** How to read a table or images. Each option is a flag of the commands, in camel case. */
export interface DataOptions extends TableOptions, UnitOptions {
  /** The column of the truth, or several: `y*` is all that fit. Default: what the model was trained to predict, or "label". */
  label?: Names;
  /** A second file that holds the truth, with a row for each row. */
  labels?: string;
  /** Columns whose values are groups, each named column=value. */
  group?: string[];
  /** The column of known importance weights. */
  weight?: string;
  /** Columns that are neither inputs nor outputs. */
  ignore?: string[];
  /** The columns of a regressor's outputs, where they are headed otherwise. A list has one for each label. */
  prediction?: Names;
  scale?: Names;
  lower?: Names;
  upper?: Names;
  /** What stands for certainty in a classifier's outputs, such as 100. Default: what the rows sum to. */
  outOf?: number;
  /** Leave out images that cannot be read, with a warning for each. */
  skipBroken?: boolean;
  onProgress?: ProgressHandler;
  /** Told what was decided where nothing was said, when that is no cause for a warning. */
  onNote?: (message: string) => void;
}

/** What the caller knows of the outputs. */
export interface OutputOptions {
  /** A file with the classes in the order of the outputs: one per line, or JSON. */
  classNames?: string;
  /** The index of an output that is no class. */
  backgroundClass?: number;
  outputKind?: 'logits' | 'probabilities';
}

export interface ReadOptions extends DataOptions, SkipHandlers, UnitReading {
  /** Whether the truth is read. */
  labelled: boolean;
  /** Columns to pass over, and columns to take groups from, if the table has them. */
  unused?: string[];
  optionalGroups?: string[];
  /** The headings that the outputs had in calibration. */
  outputColumns?: string[];
}

/** The columns of groups. Each series is a group too. */
export const withSeries = ({ group, series }: { group?: string[]; series?: string }): string[] | undefined =>
  series === undefined ? group : [...new Set([...(group ?? []), series])];
