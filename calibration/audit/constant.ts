import { countEach, groupBy, quantileOf, sumOf } from '../arrays.js';
import { createRandom } from '../random.js';
import type { Task } from '../task.js';
import type { Truth } from '../tasks/types.js';
import type { Sample, SampledRow } from './sample.js';

const FEWEST_ROWS = 10;
const MOST_ROWS = 1000;
const NEAR_CHANCE_MARGIN = 0.1;
// A forecast of returns is rightly no better than a constant, so a regressor must be clearly worse.
const CLEARLY_WORSE = { ratio: 1.1, z: 3 };
const RANKING = { fewestRare: 50, partners: 8, margin: 0.02 };

/** A regressor's answer with no margin around it, and the truth. */
interface Miss {
  lower: number;
  upper: number;
  y: number;
  isExact: boolean;
}

/** Each row's most probable class, and its true one. */
export interface Guesses {
  guesses: readonly number[];
  labels: readonly Truth[];
}

const sizeOf = ({ lower, upper, y }: Omit<Miss, 'isExact'>) => Math.max(0, lower - y, y - upper);
const thinned = (rows: readonly SampledRow[]) => rows.filter((_, at) => at % Math.ceil(rows.length / MOST_ROWS) === 0);

/** One for each target. */
export function errorsOf(task: Task, { outputs = [], y }: SampledRow): Miss[] {
  const outcome = task.outcome(task.predict(outputs, 0), y);
  return (outcome.targets ?? [outcome]).flatMap(({ interval }) => {
    if (!interval) return [];
    const reach = Math.max(interval.upper - interval.y, interval.y - interval.lower);
    return { ...interval, isExact: reach <= 1e-6 * Math.abs(interval.y) + 1e-12 };
  });
}

/** Than both the median in size and the mean in square, since a model may aim at either. */
export function isWorseThanConstant(misses: readonly Omit<Miss, 'isExact'>[], ratio = CLEARLY_WORSE.ratio): boolean {
  const labels = misses.map(({ y }) => y);
  const [median, mean] = [quantileOf(Float64Array.from(labels).sort(), 0.5), sumOf(labels) / labels.length];
  const sizes = misses.map(sizeOf);
  const gaps = sizes.map((size, row) => size - ratio * Math.abs(labels[row] - median));
  const squares = sumOf(sizes.map((size) => size ** 2)) / sumOf(labels.map((y) => (y - mean) ** 2));
  const margin = ratio > 1 ? CLEARLY_WORSE.z * Math.hypot(...gaps) : 0;
  return new Set(labels).size > 1 && squares > ratio && sumOf(gaps) > margin;
}

/** Whether a regressor is a constant or worse, and whether it would be better if its outputs were logarithms. */
export function judgeRegressor({ rows, task }: Sample): { areLogarithms: boolean } | undefined {
  const outputs = thinned(rows).map((row) => Array.from(row.outputs ?? []));
  // Where every prediction is 0, the labels are the errors themselves.
  if (!task || outputs.every((row) => row.every((value) => value === 0))) return undefined;
  const isConstant = outputs.length >= FEWEST_ROWS && new Set(outputs.map(String)).size === 1;
  const misses = thinned(rows).map((row) => errorsOf(task, row));
  const targets = misses[0].map((_, target) => misses.map((row) => row[target]));
  const bad = targets.find((each) => isConstant || isWorseThanConstant(each));
  if (!bad) return undefined;
  const raised = bad.map(({ lower, upper, y }) => ({ lower: Math.exp(lower), upper: Math.exp(upper), y }));
  return { areLogarithms: bad.every(({ y }) => y > 0) && sumOf(raised.map(sizeOf)) < sumOf(bad.map(sizeOf)) / 1.5 };
}

/** The model's accuracy, if it is near that of guessing. */
export function accuracyNearChance({ guesses, labels }: Guesses, classes: number): number | undefined {
  const accuracy = guesses.filter((guess, row) => guess === labels[row]).length / guesses.length;
  const isNear = accuracy <= 1 / classes + NEAR_CHANCE_MARGIN * (1 - 1 / classes);
  return isNear && guesses.length >= FEWEST_ROWS ? accuracy : undefined;
}

/** Whether a class is no more probable in its own rows than in others. Where one class is common, accuracy hides that. */
export function ranksNoBetterThanChance({ rows: all, task }: Sample): boolean {
  const rows = thinned(all);
  const rare = rows.length - Math.max(...countEach(rows.map(({ y }) => String(y))).values());
  if (!task?.logProbabilities || rare < RANKING.fewestRare) return false;
  const logs = rows.map(({ outputs = [] }) => task.logProbabilities?.(outputs) ?? []);
  const truths = rows.map(({ y }) => [y].flat());
  const random = createRandom(0, 'partners');
  let [pairs, wins] = [0, 0];
  for (const [row, truth] of truths.entries()) {
    for (let turn = 0; turn < RANKING.partners; turn++) {
      const [label, other] = [truth[turn % truth.length], random.integer(rows.length)];
      if (label === undefined || truths[other].includes(label)) continue;
      pairs++;
      wins += logs[row][label] === logs[other][label] ? 0.5 : Number(logs[row][label] > logs[other][label]);
    }
  }
  return wins / pairs <= 0.5 + RANKING.margin;
}

/** A rare class may well be taken for a common one. But if that one is taken for a third, the names are out of order. */
export function chainOfMistakes({ guesses, labels }: Guesses): [number, number, number] | undefined {
  const mistakes = new Map<number, number>();
  for (const [label, rows] of groupBy(guesses.keys(), (row) => Number(labels[row]))) {
    for (const [guess, count] of countEach(rows.map((row) => guesses[row])))
      if (guess !== label && rows.length >= FEWEST_ROWS && count > rows.length / 2) mistakes.set(label, guess);
  }
  for (const [label, guess] of mistakes) if (mistakes.has(guess)) return [label, guess, Number(mistakes.get(guess))];
}
