import { checkChoice } from '../checks.js';
import { ConformalError, type WarningHandler } from '../errors.js';
import { CLASS_SCORES, type ClassScore } from '../scores/class-scores.js';
import { faultAsProbabilities, type OutputKind } from '../scores/probabilities.js';
import {
  COLUMNS_OF_SCORE,
  REGRESSION_SCORES,
  type RegressionColumn,
  type RegressionScore,
} from '../scores/regression-scores.js';
import type { ClassificationSpec } from './classification.js';
import type { RegressionSpec } from './regression.js';

export interface ScoreOptions {
  /** Default: `lac` for a classifier; for a regressor `cqr`, `normalized` or `absolute`, as its outputs allow. */
  score?: ClassScore['name'] | RegressionScore;
  /** The penalty of `raps` for each rank past `k`. Default 0.01. */
  lambda?: number;
  /** The ranks that `raps` leaves free. Default 5. */
  k?: number;
  /** Never return an empty set. It only adds to sets, so every lower bound on coverage still holds. */
  nonEmpty?: boolean;
  seed?: number;
}

export interface ClassifierOutputs {
  labels?: readonly string[];
  output?: OutputKind;
  backgroundClass?: number;
}

/** Fills in what was not declared from `sample`, the first rows of outputs. */
export function chooseClassificationSpec(
  { labels, output, backgroundClass }: ClassifierOutputs,
  { score = 'lac', lambda = 0.01, k = 5, nonEmpty, seed }: ScoreOptions,
  sample: readonly ArrayLike<number>[],
): ClassificationSpec {
  checkChoice('classification score', score, CLASS_SCORES);
  const width = sample[0]?.length ?? 0;
  const classes = width === 1 ? 2 : width - (backgroundClass === undefined ? 0 : 1);
  if (labels && labels.length !== classes) {
    const cure =
      classes === labels.length + 1 ? 'If one output is a background class, say which.' : 'Give one name for each.';
    throw new ConformalError(
      'LENGTH_MISMATCH',
      `There are ${labels.length} labels, but the outputs are of ${classes} classes. ${cure}`,
    );
  }
  return {
    kind: 'classification',
    labels: labels ? [...labels] : Array.from({ length: classes }, (_, index) => String(index)),
    output: output ?? guessOutputKind(sample),
    score: score === 'raps' ? { name: score, lambda, k } : { name: score },
    singleOutput: width === 1,
    backgroundClass,
    nonEmpty,
    seed,
  };
}

/** By majority, so that one damaged row of probabilities is reported and does not turn them all into logits. */
function guessOutputKind(sample: readonly ArrayLike<number>[]): OutputKind {
  const fitting = sample.filter((row) => !faultAsProbabilities(row)).length;
  const needed = sample[0]?.length === 1 ? sample.length : sample.length / 2;
  return fitting >= needed ? 'probabilities' : 'logits';
}

/** Whether it warned. */
export function warnIfProbabilities(sample: readonly ArrayLike<number>[], onWarning: WarningHandler): boolean {
  // A few single logits can lie between 0 and 1 by chance.
  const enough = sample.length >= (sample[0]?.length === 1 ? 8 : 1);
  if (!enough || sample.some((row) => faultAsProbabilities(row))) return false;
  onWarning({
    code: 'LOOKS_LIKE_PROBABILITIES',
    message:
      'The outputs are declared as logits, but look like probabilities. The guarantee holds either way, but the ' +
      'reported probabilities are wrong and sets may be larger. Declare them as probabilities.',
  });
  return true;
}

export function chooseRegressionSpec(
  declared: readonly RegressionColumn[] | undefined,
  { score, nonEmpty }: ScoreOptions,
  width?: number,
): RegressionSpec {
  if (score !== undefined) checkChoice('regression score', score, REGRESSION_SCORES);
  const columns = [...(declared ?? COLUMNS_OF_SCORE[score ?? 'absolute'])];
  if (width !== undefined && width !== columns.length) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `The regressor has ${width} outputs, not ${columns.length} (${columns.join(', ')}). ` +
        'Say what each is with the option "columns": prediction, scale, lower or upper.',
    );
  }
  const richest = columns.includes('lower') ? 'cqr' : columns.includes('scale') ? 'normalized' : 'absolute';
  return { kind: 'regression', columns, score: score ?? richest, nonEmpty };
}
