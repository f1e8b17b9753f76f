import {
  checkChoice,
  checkInteger,
  checkNonNegative,
  checkPositive,
  checkProbability,
} from '../../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../calibration/errors.js';
import { DEFAULT_SEED } from '../../calibration/random.js';
import type { ScoreOptions } from '../../calibration/tasks/choose-spec.js';
import type { Discriminator } from '../../models/discriminator.js';
import type { ProgressHandler } from '../../models/progress.js';
import type { TaskKind } from '../../models/wrap.js';
import { isOneOf, METHODS, type Method, ONLINE_METHODS, SHIFT_METHODS } from '../methods.js';

export interface CalibrationOptions extends ScoreOptions {
  /** Default: `ps-w` given a target, else `ps`. An online method takes the source rows as its warm start. */
  method?: Method;
  /** The miss rate to stay under. Default 0.1. */
  epsilon?: number;
  /** The chance that the guarantee fails. Default 0.05. */
  delta?: number;
  /** A threshold for each class, or for each of disjoint groups. For `split` and `ps`. */
  per?: 'class' | 'group';
  /** The names of the groups. Default: those that the source rows carry. */
  groups?: readonly string[];
  /** One that was trained on neither calibration set. Default: rows are split off to train one. */
  discriminator?: Discriminator;
  /** Inner edges of the weight bins. Default: the discriminator's own, or else placed on rows that are split off. */
  binEdges?: readonly number[];
  /** How many bins to place. Default: about one for each 400 calibration rows, from 3 to 10. */
  bins?: number;
  /** The slack E of `ps-w` for weights that vary within a bin. Default 0.001. */
  smoothness?: number;
  /** The largest weight that any row can have, for `ps-c` and `ps-r`. Default: estimated from the data. */
  maxWeight?: number;
  /** The bounds of the scores, for an online method. Default: their scale is learned. */
  range?: readonly [number, number];
  /** An online method replays the source rows as they come. Default: shuffled, as rows often come sorted by class. */
  inTimeOrder?: boolean;
  onProgress?: ProgressHandler;
  onWarning?: WarningHandler;
}

type Defaulted = 'method' | 'epsilon' | 'delta' | 'seed' | 'onWarning';
export type Settings = CalibrationOptions & Required<Pick<CalibrationOptions, Defaulted>>;

const invalid = (message: string) => new ConformalError('INVALID_OPTION', message);

/** Checks all that can be checked before the model runs. */
export function settle(options: CalibrationOptions, kind: TaskKind, hasTarget: boolean): Settings {
  const { method = hasTarget ? 'ps-w' : 'ps', epsilon = 0.1, delta = 0.05, seed = DEFAULT_SEED } = options;
  const { per, bins, smoothness, maxWeight, onWarning = warnOnConsole } = options;
  checkChoice('method', method, METHODS);
  checkProbability('epsilon', epsilon);
  checkProbability('delta', delta);
  checkInteger('seed', seed, Number.MIN_SAFE_INTEGER);
  if (bins !== undefined) checkInteger('bins', bins);
  if (smoothness !== undefined) checkNonNegative('smoothness', smoothness);
  if (maxWeight !== undefined) checkPositive('maxWeight', maxWeight);
  if (per !== undefined) checkChoice('per', per, ['class', 'group']);
  if (per && !isOneOf(method, ['split', 'ps'])) {
    throw invalid(`A threshold per ${per} works with the methods split and ps, not with ${method}.`);
  }
  if (kind === 'regression' && (per === 'class' || method === 'top-k')) {
    throw invalid(`A regressor has no classes, which ${per ? 'a threshold per class' : 'top-k'} needs.`);
  }
  if (method === 'top-k' && (options.score ?? 'rank') !== 'rank')
    throw invalid('top-k ranks the labels, and takes no score.');
  if (!hasTarget && isOneOf(method, ['ps-w', 'ps-m', 'ps-match'])) {
    throw invalid(`${method} needs a target: unlabelled rows from where the model will run.`);
  }
  if (!hasTarget && method === 'ps-c' && maxWeight === undefined) {
    throw invalid('ps-c needs a bound on the weights: give maxWeight, or a target to estimate it from.');
  }
  if (hasTarget && !isOneOf(method, [...SHIFT_METHODS, ...ONLINE_METHODS])) {
    onWarning({
      code: 'TARGET_IGNORED',
      message: `${method} ignores the target, and its guarantee holds for the source only. Use ps-w for a guarantee on the target.`,
    });
  }
  return { ...options, method, epsilon, delta, seed, onWarning, score: method === 'top-k' ? 'rank' : options.score };
}
