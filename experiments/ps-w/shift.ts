import { countAtMost } from '../../calibration/bounds/search.js';
import type { Random } from '../../calibration/index.js';

/** A pool of rows that stands for a whole distribution, so that a threshold's error on it is known exactly. */
export interface Population {
  classes: number;
  /** The score of every label, row after row. */
  scores: Float64Array;
  /** The probability that each label is the true one, laid out as `scores`. */
  truth: Float32Array;
  /** The heuristic weight of each row. */
  weights: Float64Array;
}

export interface Shift {
  name: string;
  source: Population;
  target: Population;
  /** Of source rows outside the pool, to place the bin edges. */
  heldOutWeights: Float64Array;
}

export interface Calibration {
  scores: Float64Array;
  sourceWeights: Float64Array;
  targetWeights: Float64Array;
}

export interface Result {
  error: number;
  size: number;
  /** The share of target rows whose threshold is infinite. */
  trivial: number;
}

/** Independent draws, with replacement: `rows` labelled ones from the source, and as many unlabelled from the target. */
export function drawCalibration({ source, target }: Shift, rows: number, random: Random): Calibration {
  const [scores, sourceWeights, targetWeights] = [0, 1, 2].map(() => new Float64Array(rows));
  for (let place = 0; place < rows; place++) {
    const row = random.integer(source.weights.length);
    let cell = row * source.classes;
    const lastCell = cell + source.classes - 1;
    for (let left = random.uniform(); cell < lastCell && left >= source.truth[cell]; cell++) left -= source.truth[cell];
    scores[place] = source.scores[cell];
    sourceWeights[place] = source.weights[row];
    targetWeights[place] = target.weights[random.integer(target.weights.length)];
  }
  return { scores, sourceWeights, targetWeights };
}

/** The exact error and mean set size, on a population, of any one threshold. */
export function judgeOf({ scores, truth, weights }: Population): (threshold: number) => Result {
  const sorted = scores.slice().sort();
  const missedFrom = new Float64Array(sorted.length + 1);
  for (let cell = 0; cell < scores.length; cell++) {
    if (truth[cell] > 0) missedFrom[countAtMost(sorted, scores[cell]) - 1] += truth[cell];
  }
  for (let place = sorted.length - 1; place >= 0; place--) missedFrom[place] += missedFrom[place + 1];
  return (threshold) => {
    const inSets = countAtMost(sorted, threshold);
    const rows = weights.length;
    return { error: missedFrom[inSets] / rows, size: inSets / rows, trivial: Number(threshold === Infinity) };
  };
}

/** The same for a threshold that depends on the row's weight. */
export function judgeEach(
  { classes, scores, truth, weights }: Population,
  thresholdFor: (weight: number) => number,
): Result {
  let [missed, inSets, trivial] = [0, 0, 0];
  for (let row = 0; row < weights.length; row++) {
    const threshold = thresholdFor(weights[row]);
    if (threshold === Infinity) trivial++;
    for (let cell = row * classes; cell < (row + 1) * classes; cell++) {
      if (scores[cell] <= threshold) inSets++;
      else missed += truth[cell];
    }
  }
  return { error: missed / weights.length, size: inSets / weights.length, trivial: trivial / weights.length };
}

/** With each label scored by its rank, so that a threshold of k gives the top k labels. */
export function scoredByRank(population: Population): Population {
  const { classes, scores } = population;
  const ranks = scores.map((score, cell) => {
    const start = cell - (cell % classes);
    let rank = 1;
    for (let other = start; other < start + classes; other++) {
      if (scores[other] < score || (scores[other] === score && other < cell)) rank++;
    }
    return rank;
  });
  return { ...population, scores: ranks };
}
