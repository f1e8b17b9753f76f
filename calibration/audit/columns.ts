import { countEach, sumOf } from '../arrays.js';
import type { Task } from '../task.js';
import type { Truth } from '../tasks/types.js';
import { errorsOf, isWorseThanConstant } from './constant.js';
import type { Sample, SampledRow } from './sample.js';

const TRAINING = /^(train(ing)?|trn|tr|in[ _-]?sample)([ _-]?(set|data|split))?$/i;
const UNSEEN =
  /^(test(ing)?|tst|te|val(id(at(e|ion))?)?|dev|eval(uation)?|hold[ _-]?out|out[ _-]?of[ _-]?sample|cal(ib(ration)?)?)([ _-]?(set|data|split))?$/i;
const HEADED_AS_SPLIT = /^(data[ _-]?)?(split|set|subset|partition|fold|usage|phase)$/i;
const FLAG =
  /^(?:(?:is|was|used|use|for|in)[ _.-]?)*(train(?:ing)?|test(?:ing)?|val(?:id(?:ation)?)?|holdout)(?:[ _.-]?(?:set|data|row|flag))?$/i;
const [YES, NO] = [/^(1(\.0)?|true|yes|y|t)$/i, /^(0(\.0)?|false|no|n|f)$/i];
const FEWEST_ROWS = 20;

/** A column that says some of the rows trained the model, with a value that marks others if there is one. */
export function splitColumnOf({ rows, columns }: Sample): { name: string; unseen?: string } | undefined {
  for (const [column, name] of columns.entries()) {
    const values = [...new Set(rows.flatMap(({ cells }) => cells?.[column] ?? []))];
    const flagged = values.every((value) => YES.test(value) || NO.test(value)) && FLAG.exec(name)?.[1];
    const [training, others] = flagged ? (TRAINING.test(flagged) ? [YES, NO] : [NO, YES]) : [TRAINING, UNSEEN];
    const unseen = values.filter((value) => others.test(value));
    // A train may also be a way to travel.
    const isSplit =
      flagged || HEADED_AS_SPLIT.test(name) || values.every((value) => TRAINING.test(value) || UNSEEN.test(value));
    const blank = rows.some(({ cells }) => cells?.[column] === undefined) ? '' : undefined;
    if (isSplit && values.some((value) => training.test(value)))
      return { name, unseen: unseen.find((value) => /^te/i.test(value)) ?? unseen[0] ?? blank };
  }
}

function labelsIn(rows: readonly SampledRow[], column: number, task: Task): SampledRow[] {
  const labelled: SampledRow[] = [];
  for (const [at, row] of rows.entries()) {
    try {
      labelled.push({ ...row, y: task.parseLabel(row.cells?.[column], at) });
    } catch {
      if (at - labelled.length > FEWEST_ROWS) return [];
    }
  }
  return labelled.length >= FEWEST_ROWS ? labelled : [];
}

/** Where the label is always the model's own guess: another column that the guesses foretell, as they would the truth. */
export function likelyTruthOf({ rows, columns, task, hasClasses }: Sample): string | undefined {
  if (!task || columns.length === 0) return undefined;
  const isGuess = (row: SampledRow) =>
    hasClasses ? task.bestGuess?.(row.outputs ?? []) === row.y : errorsOf(task, row).every(({ isExact }) => isExact);
  if (!rows.every(isGuess)) return undefined;
  const sharesOf = (labels: Truth[]) => new Map([...countEach(labels)].map(([y, count]) => [y, count / labels.length]));
  const guessed = sharesOf(rows.map(({ y }) => y));
  return columns.find((_, column) => {
    const other = labelsIn(rows, column, task);
    if (other.every(isGuess)) return false;
    if (!hasClasses)
      return !isWorseThanConstant(
        other.map((row) => errorsOf(task, row)[0]),
        0.9,
      );
    const chance = sumOf([...sharesOf(other.map(({ y }) => y))].map(([y, share]) => share * (guessed.get(y) ?? 0)));
    return other.filter(isGuess).length / other.length > chance + 0.2 * (1 - chance);
  });
}
