import type { Certificate } from '../batch/certificate.js';
import { checkPacOptions, type PacOptions } from '../batch/inputs.js';
import { ASSUMES_NO_SHIFT, percent, promiseThat } from '../batch/wording.js';
import { rowsNeeded } from '../bounds/miss-budget.js';
import { checkNumbers, checkSameLength, invalidOption } from '../checks.js';
import { claiming } from '../claim.js';
import { createRandom, shuffledIndices } from '../random.js';
import { type Answer, learnThenTest } from './learn-then-test.js';
import { ascending } from './loss-curve.js';
import { certifyPrecision } from './wording.js';

/** The options of `controlPrecision`. */
export interface PrecisionOptions extends PacOptions {
  /** The score of the answer that each calibration row would get. Larger is less sure. */
  scores: ArrayLike<number>;
  /** Whether that answer is right. */
  correct: readonly boolean[];
  /**
   * Scores at which to start testing, fixed without a look at the rows. One of the pilot's lowest scores joins them.
   * Default: scores from all over the pilot, which suits answers that are given to most rows.
   */
  starts?: readonly number[];
  /** Of the choice of pilot rows. */
  seed?: number;
}

const ROWS_PER_PILOT_ROW = 20;
const MOST_STARTS = 4;
/** The first start answers this many times the rows that a test with no error needs. */
const FIRST_START = 3;
const START_BESIDE_FIXED = 2;
const LEAST_STEP = 3;

/**
 * The largest threshold that can be shown to give answers of which at least 1 − ε are right.
 *
 * @example
 * const scores = Array.from({ length: 500 }, (_, row) => row / 500);
 * controlPrecision({ scores, correct: scores.map((score) => score < 0.7), epsilon: 0.1, delta: 0.05 }).threshold;
 */
export function controlPrecision(options: PrecisionOptions): Certificate {
  const { scores, correct, epsilon, delta, seed } = options;
  checkPacOptions(options);
  if (!Array.isArray(correct) || correct.some((value) => typeof value !== 'boolean')) {
    throw invalidOption('correct', 'an array with true or false for each row', correct);
  }
  checkSameLength({ scores, correct });
  if (options.starts) checkNumbers('starts', options.starts);
  const answers = correct.map((right, row) => ({ score: scores[row], correct: right }));
  const { tested, starts } = planTests(answers, rowsNeeded(epsilon, delta), seed, options.starts);
  const { threshold, answered, wrong } = learnThenTest(tested, starts, epsilon, delta);
  return certifyPrecision(
    {
      method: 'ps',
      ...claiming(promiseThat(delta, `at least ${percent(1 - epsilon)} of the answers given on new rows are right`)),
      assumptions: [...ASSUMES_NO_SHIFT],
      epsilon,
      delta,
      counts: { source: answers.length, pilot: answers.length - tested.length, kept: answered, missed: wrong },
      threshold,
      advice: [],
    },
    Math.ceil((rowsNeeded(epsilon, delta) * ROWS_PER_PILOT_ROW) / (ROWS_PER_PILOT_ROW - 1)),
  );
}

/**
 * Sets pilot rows aside, whose scores are the starting points. Starts that were fixed probabilities would be wasted
 * on a model that is sure of nearly everything, or of nothing.
 */
export function planTests(answers: readonly Answer[], needed: number, seed?: number, fixed?: readonly number[]) {
  const shuffled = shuffledIndices(answers.length, createRandom(seed, 'precision pilot')).map((row) => answers[row]);
  const size = Math.ceil(answers.length / ROWS_PER_PILOT_ROW);
  const pilot = shuffled
    .slice(0, size)
    .map(({ score }) => score)
    .filter((score) => score < Infinity)
    .sort(ascending);
  const tested = shuffled.slice(size);
  const lowest = pilot[Math.ceil((START_BESIDE_FIXED * needed) / ROWS_PER_PILOT_ROW) - 1];
  if (fixed) return { tested, starts: lowest === undefined ? [...fixed] : [...fixed, lowest] };
  const span = Math.max(1, pilot.length / Math.ceil((FIRST_START * needed) / ROWS_PER_PILOT_ROW));
  const steps = Math.min(MOST_STARTS - 1, Math.ceil(Math.log(span) / Math.log(LEAST_STEP)));
  const ranks = Array.from({ length: steps + 1 }, (_, step) =>
    Math.round(pilot.length / span ** (step / (steps || 1))),
  );
  return { tested, starts: pilot.length > 0 ? ranks.map((rank) => pilot[rank - 1]) : [] };
}
