import { checkChoice } from './checks.js';
import { ConformalError, type WarningHandler } from './errors.js';
import type { OwnScore } from './scores/own-score.js';
import type { PromiseOptions } from './tasks/class-spec.js';
import { classification } from './tasks/classification.js';
import type { LabelLimits } from './tasks/label-limits.js';
import type { LabelSet } from './tasks/label-set.js';
import { multiLabel } from './tasks/multi-label.js';
import { multiTarget } from './tasks/multi-target.js';
import { type PredictionInterval, regression } from './tasks/regression.js';
import type { KindOf, TaskOf, Truth } from './tasks/types.js';

/** Every kind of task. Flags, checks, bundles, reports and the server all read this table. */
export const TASK_KINDS = { classification, regression, 'multi-target': multiTarget, 'multi-label': multiLabel };

type Kinds = typeof TASK_KINDS;
type AllOf<Union> = (Union extends unknown ? (part: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

export type TaskKind = keyof Kinds;
type TaskFor<Kind extends TaskKind> = ReturnType<Kinds[Kind]['create']>;
export type PredictionOf<Kind extends TaskKind> = ReturnType<TaskFor<Kind>['predict']>;
/** Plain data that describes a task, for `createTask`. */
export type TaskSpec = TaskFor<TaskKind>['spec'];
/** The answer for one row, such as a set of labels or an interval. */
export type Prediction = PredictionOf<TaskKind>;
/** Turns a model's outputs into scores, and a threshold into a set or an interval. */
export type Task<Result extends Prediction = Prediction> = TaskOf<TaskSpec, Result, TruthOf<Result>>;
type TruthOf<Result> = [Result] extends [LabelSet] | [PredictionInterval] ? number : Truth;

/** What a model or a caller declares of the outputs. */
export type OutputDescription = AllOf<Parameters<Kinds[TaskKind]['choose']>[0]>;

export interface ScoreOptions extends LabelLimits, PromiseOptions {
  /** Default: `lac` for a classifier; for a regressor `cqr`, `normalized` or `absolute`, as its outputs allow. */
  score?: ScoreNameOf<TaskSpec['score']> | OwnScore;
  /** The penalty of `raps` for each rank past `k`. Default 0.01. */
  lambda?: number;
  /** The ranks that `raps` leaves free. Default 5. */
  k?: number;
  /** What each rank adds to the score `saps`. Default 0.2. */
  rankWeight?: number;
  /** The unit of each of several targets' errors. Default: fitted on rows that are split off. */
  scales?: readonly number[];
  /** Never return an empty set. It only adds to sets, so every lower bound on coverage still holds. */
  nonEmpty?: boolean;
  seed?: number;
}
type ScoreNameOf<Score> = Score extends { name: infer Name } ? Name : Score;

export const taskKinds = () => Object.keys(TASK_KINDS) as TaskKind[];
export const kindOf = (kind: TaskKind) => TASK_KINDS[kind] as KindOf<Task, OutputDescription, ScoreOptions>;

/**
 * Makes the object that turns a model's outputs into scores, and a threshold into a set or an interval.
 *
 * Joins a kind of model output to a score. Any task works with any calibration method.
 *
 * @example
 * createTask({ kind: 'regression', score: 'absolute', columns: ['prediction'] }).outputNames; // ['prediction']
 */
export function createTask<Spec extends TaskSpec>(spec: Spec): TaskSpec extends Spec ? Task : TaskFor<Spec['kind']>;
export function createTask(spec: TaskSpec): Task {
  return kindOf(spec.kind).create(spec);
}

/** Whether a model that is wrapped as `given` can serve the kind. */
export const serves = (given: TaskKind, kind: TaskKind): boolean =>
  kind === given || kindOf(kind).widens?.kind === given;

interface Choosing extends ScoreOptions {
  /** A kind that is named is never changed on a guess. */
  task?: TaskKind;
  onWarning?: WarningHandler;
}

/** The kind that the options name, or else the first that has their score. */
export function askedKind({ task, score }: Choosing): TaskKind | undefined {
  if (task !== undefined) checkChoice('task', task, taskKinds());
  return task ?? taskKinds().find((kind) => Object.hasOwn(kindOf(kind).scores, String(score)));
}

/** The kinds that a model or a table of the kind `given` may turn out to be, the widest first. */
export const kindsToTry = (given: TaskKind | undefined, { task }: Choosing): TaskKind[] =>
  taskKinds()
    .filter((kind) => !given || kind === given || (serves(given, kind) && !(task && kindOf(kind).widens?.doubt)))
    .reverse();

/** The task for outputs as they are described, and as `sample` and `labels`, their first rows, show them to be. */
export function chooseTask(
  given: TaskKind,
  description: OutputDescription,
  options: Choosing,
  sample: readonly ArrayLike<number>[],
  labels: readonly unknown[] = [],
): Task {
  const kind = kindsToTry(given, options).find((wider) => kindOf(wider).widens?.wanted(description, labels)) ?? given;
  const { widens, choose } = kindOf(kind);
  if (kind !== given && widens?.doubt) options.onWarning?.({ code: 'ASSUMED_TASK', message: widens.doubt });
  const chosen = {
    ...options,
    ...(typeof options.score === 'function' && { score: undefined, ownScore: options.score }),
  };
  const spec = choose(description, chosen, sample);
  // To pass over one of these would keep another promise than the one that was asked for.
  for (const [name, what] of Object.entries({
    control: 'option "control"',
    positive: 'option "positive"',
    ownScore: 'score function',
  })) {
    if (Reflect.get(chosen, name) === undefined || name in spec) continue;
    throw new ConformalError('INVALID_OPTION', `The task "${kind}" takes no ${what}. Leave it out.`);
  }
  return createTask(spec);
}
