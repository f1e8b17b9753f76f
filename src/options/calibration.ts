import {
  checkChoice,
  checkInteger,
  checkNonNegative,
  checkPositive,
  checkProbability,
  invalidOption,
} from '../../calibration/checks.js';
import { DOUBTS, type Doubt } from '../../calibration/claim.js';
import type { ClassShares } from '../../calibration/class-shares.js';
import type { WarningHandler } from '../../calibration/errors.js';
import { ONLINE_METHODS } from '../../calibration/online/methods.js';
import type { AciOptions, MvpOptions } from '../../calibration/online/types.js';
import { DEFAULT_SEED } from '../../calibration/random.js';
import { controls } from '../../calibration/risk/risks.js';
import { parametersOf } from '../../calibration/scores/definition.js';
import { kindOf, type ScoreOptions, taskKinds } from '../../calibration/task.js';
import { PROBABILITY_METHODS } from '../../calibration/tasks/class-probabilities.js';
import { ONE_SIDES } from '../../calibration/tasks/label-limits.js';
import type { Discriminator } from '../../models/discriminator.js';
import type { ProgressHandler } from '../../models/progress.js';
import type { MethodOptions } from '../methods/definition.js';
import { type Method, methodNames } from '../methods.js';
import {
  choice,
  inCode,
  integer,
  number,
  numbers,
  type OptionEntry,
  type OptionTable,
  section,
  text,
  texts,
  toggle,
  where,
} from './entry.js';

type StreamOptions = Omit<MvpOptions & AciOptions, 'epsilon' | 'groups' | 'seed'>;

export interface CalibrationOptions extends ScoreOptions, MethodOptions, Partial<StreamOptions> {
  /** Default: `ps-w` given a target, else `ps`. An online method takes the source rows as its warm start. */
  method?: Method;
  /** The miss rate to stay under. Default 0.1. */
  epsilon?: number;
  /** Another name for `epsilon`. */
  alpha?: number;
  /**
   * Correct the model on about half of the labelled rows, and certify on the rest. The correction reads the model's
   * features where there are any; with 'outputs' it does not, so that it can later be given outputs alone.
   */
  adapt?: boolean | 'outputs';
  /** Says that the rows are independent, which answers the doubt `related-rows`. Names of units go beside `ys`. */
  units?: 'none';
  /** The real share of each class, such as `{ cat: 0.1, dog: 0.9 }`, or `even`, where the rows were not sampled by it. */
  classShares?: ClassShares;
  /** Doubts of the audit that you have looked into. They are not checked. */
  trust?: readonly Doubt[];
  /** The names of the groups. Default: those that the source rows carry. */
  groups?: readonly string[];
  /** One that was trained on neither calibration set. Default: rows are split off to train one. */
  discriminator?: Discriminator;
  /** Inner edges of the weight bins. Default: the discriminator's own, or else placed on rows that are split off. */
  binEdges?: readonly number[];
  /** How many bins to place. Default: about one for each 400 calibration rows, from 3 to 10. */
  bins?: number;
  /** Whether given weights are a discriminator's, and so no true ones. Default: told from their digits. */
  estimatedWeights?: boolean;
  /** An online method replays the source rows as they come. Default: shuffled, as rows often come sorted by class. */
  inTimeOrder?: boolean;
  onProgress?: ProgressHandler;
  onWarning?: WarningHandler;
}

const scores = () => new Map(taskKinds().flatMap((kind) => Object.entries(kindOf(kind).scores)));
const isAdapt = (value: unknown) => typeof value === 'boolean' || value === 'outputs';
const toRange = (word: string) => (word.split(',').length === 2 ? numbers('').parse?.(word) : undefined);
const areShares = (value: unknown) =>
  value === 'even' ||
  (Object(value) === value &&
    !Array.isArray(value) &&
    Object.values(Object(value)).every((share) => Number(share) === share && share >= 0 && share <= 1));

/** A class's name may hold a comma, and a share may be a percentage. */
function toShares(word: string): ClassShares | undefined {
  const pairs = [...word.matchAll(/\s*(.+?)\s*=\s*(\d*\.?\d+(?:e-\d+)?)(%?)\s*(?:,|$)/gy)];
  if (pairs.map(([whole]) => whole).join('') !== word || !word) return word === 'even' ? word : undefined;
  return Object.fromEntries(pairs.map(([, name, share, inPercent]) => [name, Number(share) / (inPercent ? 100 : 1)]));
}

const PER = ['class', 'group'];

/** Every option of calibrating, but for the parameters of scores. The compiler holds it to `CalibrationOptions`. */
export const OPTIONS = {
  ...section('Method', {
    method: choice(methodNames, 'how the threshold is found', { default: 'ps-w given a target, else ps' }),
    epsilon: number('the miss rate to stay under', { value: '<rate>', default: 0.1, check: checkProbability }),
    alpha: number('another name for --epsilon', { value: '<rate>' }),
    delta: number('the chance that the guarantee fails', { value: '<chance>', default: 0.05, check: checkProbability }),
    per: choice(PER, 'a threshold for each class or group', { check: (name, value) => checkChoice(name, value, PER) }),
    adapt: choice(['outputs'], 'correct the model on half of the labelled rows; "outputs" reads no features', {
      value: '[on]',
      holds: isAdapt,
      check(name, value) {
        if (!isAdapt(value)) throw invalidOption(name, 'true, false or "outputs"', value);
      },
    }),
    groups: texts('<name>', 'the groups that a row may name', { flag: false, default: 'those of the source rows' }),
    seed: integer('seed of every random choice', {
      default: DEFAULT_SEED,
      check: (name, value) => checkInteger(name, value, Number.MIN_SAFE_INTEGER),
    }),
  }),
  ...section('The rows', {
    units: choice(['none'], 'the rows are independent; the flag is --unit none', {
      flag: false,
      check(name, value) {
        if (value !== 'none')
          throw invalidOption(name, '"none", since the units of the rows go beside their ys', value);
      },
    }),
    classShares: text('<class=share,...>', 'the real mix of the classes, such as cat=0.1,dog=0.9, or "even"', {
      goesWith: 'sample',
      parse: toShares,
      expects: 'a share for each class, such as cat=0.1,dog=0.9, or "even"',
      holds: areShares,
      check(name, value) {
        if (!areShares(value))
          throw invalidOption(name, '"even", or a share from 0 to 1 for each class', JSON.stringify(value));
      },
    }),
    trust: choice(DOUBTS, 'a doubt about the rows that you have looked into', {
      value: '<doubt>',
      repeats: true,
      holds: Array.isArray,
      check(name, value) {
        if (!Array.isArray(value)) throw invalidOption(name, 'a list of doubts', value);
        for (const doubt of value as string[]) checkChoice('doubt', doubt, DOUBTS);
      },
    }),
  }),
  ...section('Score', {
    score: choice(() => [...scores().keys()], 'how an answer is judged', { default: 'lac, or what the outputs allow' }),
    nonEmpty: toggle('never return an empty set or interval'),
    minLabel: number('the least that a label can be, such as 0 for a count'),
    maxLabel: number('the most that a label can be'),
    oneSided: choice(ONE_SIDES, 'give only this end of an interval'),
    logLabel: toggle("the outputs are natural logarithms; results are in the label's own units"),
    scales: numbers("the unit of each target's errors", { default: 'fitted to the rows' }),
  }),
  ...section('Other promises', {
    control: choice(controls, 'promise this in place of coverage', { default: 'recall for multi-label' }),
    positive: text('<class>', 'the one class whose precision or recall is promised'),
    probabilities: choice(PROBABILITY_METHODS, 'correct the probabilities, on rows that are split off'),
    pValues: toggle("give every class's conformal p-value with each set"),
  }),
  ...section('Under a shift', {
    discriminator: text('<dir>', 'what weighs the rows, from "train discriminator"', {
      goesWith: 'weights',
      default: 'trained on rows split off',
    }),
    bins: integer('weight bins', { goesWith: 'bins', default: '3 to 10, by the rows', check: checkInteger }),
    binEdges: numbers('the inner edges of those bins', { goesWith: 'bins', flag: false }),
    smoothness: number('slack for weights that vary in a bin', { default: 0.001, check: checkNonNegative }),
    maxWeight: number('the bound on the weights', { default: 'from the target', check: checkPositive }),
    estimatedWeights: toggle("the given weights are a discriminator's", {
      goesWith: 'weights',
      default: 'if they look so',
      no: 'they are the true ratios',
    }),
  }),
  ...section('On a stream', {
    adaptive: toggle('follow the size of the latest errors', { default: 'for intervals', no: 'turn that off' }),
    series: text('<column>', 'each of its values is a series, with a scale and a group of its own'),
    range: numbers('the lowest and highest score', {
      value: '<low,high>',
      default: 'learned',
      parse: toRange,
      expects: 'two numbers, such as 0,1',
    }),
    warmUp: integer('how many labels the range of the scores is learned from', { default: '200 or more' }),
    stepSize: number('how fast thresholds move', { default: 'by the method' }),
    buckets: integer('the levels that a threshold can take', { default: 40 }),
    horizon: integer("the number of rounds to expect, for the paper's variant that knows it", { flag: false }),
    window: integer('how many recent scores it reads', { default: '100 or more' }),
    maxGroups: integer('also calibrate groups that appear later, up to n in all', { goesWith: 'stream' }),
    maxPending: integer('predictions that may wait for a label', { goesWith: 'stream', flag: false, default: 100_000 }),
    inTimeOrder: toggle('start from the source rows as they come, and not shuffled', { goesWith: 'stream' }),
  }),
} satisfies Record<Exclude<keyof CalibrationOptions, `on${'Progress' | 'Warning'}` | ScoreParameters>, OptionEntry>;

type ScoreParameters = 'lambda' | 'k' | 'rankWeight';

/** `OPTIONS` with the parameters that each score declares, or only some sections of that. */
export function optionTable(...sections: string[]): OptionTable {
  const parameters: OptionTable = {};
  for (const [score, definition] of scores()) {
    for (const [name, { help, default: usual, whole }] of parametersOf(definition)) {
      const helps = [parameters[name]?.help ?? [], `${score}: ${help} (default: ${usual})`].flat();
      parameters[name] = (whole ? integer : number)(helps.join('; '), { section: 'Score' });
    }
  }
  const all = { ...OPTIONS, ...parameters };
  return where(all, (entry) => sections.length === 0 || sections.includes(entry.section as string));
}

/** The options that shape a task, and so stand in its spec. */
export const taskOptions = () => optionTable('Score', 'Other promises');

/** Every function that takes options takes these too. */
export const HANDLERS = {
  onWarning: inCode('takes each warning, in place of the console'),
  onProgress: inCode('is told how far the work has come'),
};

/** What a predictor that starts from no rows takes. */
export function streamOptions(): OptionTable {
  const { method, epsilon, alpha, groups, seed } = OPTIONS;
  const { inTimeOrder: _, ...ofStreams } = optionTable('On a stream');
  const online = { choices: () => ONLINE_METHODS, default: 'mvp' };
  return { method: { ...method, ...online }, epsilon, alpha, groups, seed, ...ofStreams, ...taskOptions() };
}
