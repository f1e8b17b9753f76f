import { checkChoice, checkInteger, checkNonNegative, invalidOption } from '../checks.js';
import { ConformalError, type WarningHandler } from '../errors.js';
import { CLASS_SCORE_TABLE, type ClassScore } from '../scores/class-scores.js';
import { parametersOf } from '../scores/definition.js';
import type { OwnScore } from '../scores/own-score.js';
import { faultAsProbabilities, type OutputKind } from '../scores/probabilities.js';
import { checkClassNames, createLabelParser } from './class-labels.js';
import { checkProbabilityMethod, type FittedProbabilities, type ProbabilityMethod } from './class-probabilities.js';
import type { LabelSet } from './label-set.js';
import type { Control, TaskOf } from './types.js';

/** Describes a task in which each row has one true class. */
export interface ClassificationSpec extends FittedProbabilities, Omit<PromiseOptions, 'positive'> {
  kind: 'classification';
  labels: string[];
  output: OutputKind;
  /** The probabilities are separate sigmoids. They are used as given, and need not sum to 1. */
  independent?: boolean;
  score: ClassScore;
  /** The model has one output, which speaks for the second of two labels. */
  singleOutput?: boolean;
  /** The index of an output that is no class. The others are renormalised without it. */
  backgroundClass?: number;
  /** Put the most probable label into a set that would be empty. */
  nonEmpty?: boolean;
  /** Of the draw u in `aps` and `raps`. */
  seed?: number;
  /** Takes the place of `score`. */
  ownScore?: OwnScore;
  /** A class's index. */
  positive?: number;
  /** With `pValues`, the calibration rows' scores. */
  calibrationScores?: number[];
  /** In their place, where each class has a threshold: those of each class's own rows. */
  classScores?: number[][];
  /**
   * `by-turn`: a row that comes again gets a new draw. `none`: u is 0, which gives the largest set that any draw
   * would. Without it, equal rows always share their draw.
   */
  draws?: 'by-turn' | 'none';
}

export interface ClassificationTask extends TaskOf<ClassificationSpec, LabelSet> {
  /** One for each label. */
  logProbabilities(outputs: ArrayLike<number>): Float64Array;
  /** One for each label. */
  scores(outputs: ArrayLike<number>): Float64Array;
}

/** What a classifier can promise or give beside coverage. */
export interface PromiseOptions {
  /** What to promise in place of coverage. A classifier then gives one label or none. Multi-label default: `recall`. */
  control?: Control;
  /** The one class whose precision or recall is promised. No other is ever given. */
  positive?: string | number;
  /** Correct the probabilities, on labelled rows that are split off. `venn-abers` is for two classes. */
  probabilities?: ProbabilityMethod;
  /** Give every class's conformal p-value with each set. */
  pValues?: boolean;
}

export interface ClassifierOutputs {
  labels?: readonly string[];
  output?: OutputKind;
  independent?: boolean;
  backgroundClass?: number;
}

export interface ClassScoreOptions extends PromiseOptions {
  score?: string;
  ownScore?: OwnScore;
  nonEmpty?: boolean;
  seed?: number;
  onWarning?: WarningHandler;
}

const FEWEST_SIGMOIDS = 20;

function parametersNamed(score: string) {
  checkChoice('classification score', score, Object.keys(CLASS_SCORE_TABLE) as ClassScore['name'][]);
  return parametersOf(CLASS_SCORE_TABLE[score]);
}

export function chooseClassificationSpec(
  { labels: names, output, independent, backgroundClass }: ClassifierOutputs,
  options: ClassScoreOptions,
  sample: readonly ArrayLike<number>[],
): ClassificationSpec {
  const { score = 'lac', ownScore, control, positive, probabilities, pValues, nonEmpty, seed, onWarning } = options;
  if (output === 'logits' && onWarning) warnIfProbabilities(sample, onWarning);
  const values = parametersNamed(score).map(([name, { default: usual }]) => [
    name,
    Reflect.get(options, name) ?? usual,
  ]);
  const width = sample[0]?.length ?? 0;
  const classes = width === 1 ? 2 : width - (backgroundClass === undefined ? 0 : 1);
  // A list that came with the model may name its background class too.
  const labels = backgroundClass !== undefined && names?.length === width ? names.toSpliced(backgroundClass, 1) : names;
  if (labels && labels.length !== classes) {
    const cure =
      classes === labels.length + 1
        ? 'If one output is a background class, say which (--background-class).'
        : 'Give one name for each.';
    throw new ConformalError(
      'LENGTH_MISMATCH',
      `There are ${labels.length} labels, but the outputs are of ${classes} classes. ${cure}`,
    );
  }
  const sigmoids = width > 1 && output !== 'logits' && (independent ?? (!output && looksIndependent(sample)));
  const classNames = labels ? [...labels] : Array.from({ length: classes }, (_, index) => String(index));
  return {
    kind: 'classification',
    labels: classNames,
    output: output ?? (sigmoids ? 'probabilities' : guessOutputKind(sample)),
    independent: sigmoids || undefined,
    score: { name: score, ...Object.fromEntries(values) },
    singleOutput: width === 1,
    backgroundClass,
    nonEmpty,
    seed,
    ownScore,
    control,
    positive: positive === undefined ? undefined : createLabelParser(classNames)(positive, 'the option "positive"'),
    probabilities,
    pValues,
    ...(CLASS_SCORE_TABLE[score as ClassScore['name']].randomized && { draws: 'by-turn' as const }),
  };
}

/** By majority, so that one damaged row of probabilities is reported and does not turn them all into logits. */
function guessOutputKind(sample: readonly ArrayLike<number>[]): OutputKind {
  const fitting = sample.filter((row) => !faultAsProbabilities(row)).length;
  const needed = sample[0]?.length === 1 ? sample.length : sample.length / 2;
  return fitting >= needed ? 'probabilities' : 'logits';
}

/** Logits do not stay between 0 and 1 for long. */
const looksIndependent = (sample: readonly ArrayLike<number>[]): boolean =>
  sample.length * sample[0].length >= FEWEST_SIGMOIDS &&
  guessOutputKind(sample) === 'logits' &&
  sample.every((row) => !faultAsProbabilities(row, true));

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

export function checkSpec(spec: ClassificationSpec): void {
  const { labels, output, score, singleOutput, backgroundClass, probabilities } = spec;
  checkClassNames(labels);
  if (probabilities !== undefined) checkProbabilityMethod(probabilities, labels.length);
  checkChoice('output', output, ['logits', 'probabilities']);
  for (const [name, { whole }] of parametersNamed(score.name)) {
    (whole ? checkInteger : checkNonNegative)(name, Reflect.get(score, name), 0);
  }
  if (singleOutput && labels.length !== 2)
    throw invalidOption('the number of labels', '2 for a single output', labels.length);
  if (backgroundClass === undefined) return;
  if (!Number.isInteger(backgroundClass) || backgroundClass < 0 || backgroundClass > labels.length) {
    throw invalidOption('backgroundClass', `an output's index, from 0 to ${labels.length}`, backgroundClass);
  }
}
