import { counted } from '../batch/wording.js';
import type { Doubt } from '../claim.js';
import type { ErrorCode } from '../errors.js';
import { likelyTruthOf, splitColumnOf } from './columns.js';
import {
  accuracyNearChance,
  chainOfMistakes,
  type Guesses,
  judgeRegressor,
  ranksNoBetterThanChance,
} from './constant.js';
import { areTooEven } from './even-counts.js';
import { signOfRelatedRows } from './related.js';
import type { Sample } from './sample.js';

/** All that the checks may look at. */
export interface Audited extends Sample, Guesses {
  /** The rows that a reader left out, for a missing value or a broken file. */
  dropped: number;
  /** Whether `where` took rows by their label, which drops the others. */
  chosenByLabel?: boolean;
  /** The rows of each class, by each way of counting them. Empty where the mix of classes does not matter. */
  classCounts: number[][];
  /** Whether the rows come from a folder for each class, and whether they are one of each of the units named. */
  inFolders: boolean;
  hasUnits: boolean;
  /** Whether the model knows its training rows, and whether its outputs are corrected before they are scored. */
  knowsItsRows: boolean;
  isCorrected: boolean;
  /** Such as "the scaling of the pixels and ", for a model that may be fed wrongly. */
  inputsToCheck: string;
}

export interface Check {
  reason: Doubt;
  code: ErrorCode;
  /** What it found and the cure, in a few sentences. Undefined if the rows pass. */
  find(rows: Audited): string | undefined;
}

/** A word of a command that a message suggests. */
const typed = (word: string) => (/^[\w.=-]+$/.test(word) ? word : JSON.stringify(word));

/** `train` runs this one too, and words the `cure` its own way. */
export function relatedRows(rows: Sample & Pick<Audited, 'hasUnits'>, cure = 'name that'): string | undefined {
  const found = signOfRelatedRows(rows);
  if (!found) return undefined;
  const { sign, column, otherCure = '' } = found;
  const flag = column === undefined ? '--unit COLUMN or --unit-pattern REGEX' : `--unit ${typed(column)}`;
  const even = rows.hasUnits ? ', even with one row of each unit' : '';
  return `${sign}${even}, so they may not be independent. If several are of one patient, video or the like, ${cure} with ${flag} (units, in a program).${otherCure}`;
}

function trainingSplit(rows: Audited): string | undefined {
  const split = rows.knowsItsRows ? undefined : splitColumnOf(rows);
  const cure =
    split?.unseen === undefined
      ? 'Use rows that it has not seen.'
      : `Take the others alone, with --where ${typed(`${split.name}=${split.unseen}`)}.`;
  return (
    split &&
    `The column "${split.name}" marks rows that trained the model, which fits them better than new ones. ${cure}`
  );
}

function guessAsLabel(rows: Audited): string | undefined {
  const truth = likelyTruthOf(rows);
  return (
    truth &&
    `The label is always the model's own guess, and the column "${truth}" could be the truth. If it is, give --label ${typed(truth)}.`
  );
}

const droppedRows = ({ dropped }: Audited) =>
  dropped === 0
    ? undefined
    : `${counted(dropped)} had no label or could not be read, and rows that are hard to label are often hard to predict. Fill in or mend what is missing.`;

const takenByLabel = ({ chosenByLabel }: Audited) =>
  chosenByLabel
    ? '--where takes rows by their label, which new rows cannot be chosen by. Leave that condition out.'
    : undefined;

function evenClasses({ classCounts, inFolders, task }: Audited): string | undefined {
  const suspected = inFolders || task?.risk?.measure === 'precision';
  if (!classCounts.some((counts) => areTooEven(counts, task?.classes?.length ?? 0, suspected))) return undefined;
  const more = (task?.classes?.length ?? 0) > 2 ? ',… for every class' : '';
  const unknown = task?.risk ? '' : " If it is unknown or changes, --per class (per: 'class') holds under any mix.";
  return `The classes have more nearly equal counts than a random sample would, so the promise may not hold for their real mix. State that with --class-shares, as ${task?.classes?.slice(0, 2).map((name) => `${name}=SHARE`)}${more}, or "even" (classShares).${unknown}`;
}

function nearChance(rows: Audited): string | undefined {
  const { task, inputsToCheck, isCorrected } = rows;
  if (!task?.classes) return undefined;
  const accuracy = accuracyNearChance(rows, task.classes.length);
  const share = (value: number) => `${(100 * value).toFixed(1)}%`;
  const cure = `Check ${inputsToCheck}the order of the classes (--class-names), including any background class.`;
  if (accuracy !== undefined)
    return `The model is right on ${share(accuracy)} of the calibration rows, and chance is ${share(1 / task.classes.length)}, so sets will be large. ${cure}`;
  if (isCorrected || !ranksNoBetterThanChance(rows)) return undefined;
  return `The model does no better than a constant: a class is no more probable in its own rows than in others. ${cure}`;
}

function mixedUpClasses(rows: Audited): string | undefined {
  const classes = rows.task?.classes ?? [];
  const [label, guess, next] = chainOfMistakes(rows)?.map((index) => classes[index]) ?? [];
  if (label === undefined || accuracyNearChance(rows, classes.length) !== undefined) return undefined;
  return (
    `Most rows of "${label}" are taken for "${guess}", and most of "${guess}" for "${next}", so sets will be large. ` +
    "Check that the classes are named in the order of the model's outputs (--class-names)."
  );
}

function worseThanConstant(rows: Audited): string | undefined {
  const verdict = rows.hasClasses || rows.isCorrected ? undefined : judgeRegressor(rows);
  const cure = verdict?.areLogarithms
    ? 'Its outputs look like logarithms of the labels. If they are, give --log-label (logLabel).'
    : `Check ${rows.inputsToCheck}the columns of the prediction and the label, and that both are in the same units (--label-scaling, --log-label).`;
  return verdict && `The model does no better than the median label would, so intervals will be wide. ${cure}`;
}

/** Every check of the calibration rows. */
export const CHECKS: Check[] = [
  { reason: 'related-rows', code: 'RELATED_ROWS', find: relatedRows },
  { reason: 'training-split', code: 'TRAINING_SPLIT', find: trainingSplit },
  { reason: 'skipped-rows', code: 'DROPPED_ROWS', find: droppedRows },
  { reason: 'skipped-rows', code: 'DROPPED_ROWS', find: takenByLabel },
  { reason: 'class-mix', code: 'CLASS_MIX', find: evenClasses },
  { reason: 'suspect-labels', code: 'SUSPECT_LABELS', find: guessAsLabel },
  { reason: 'suspect-labels', code: 'NEAR_CHANCE', find: nearChance },
  { reason: 'suspect-labels', code: 'MIXED_UP_CLASSES', find: mixedUpClasses },
  { reason: 'suspect-labels', code: 'NEAR_CHANCE', find: worseThanConstant },
];
