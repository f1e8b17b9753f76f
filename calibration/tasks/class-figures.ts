import { groupBy } from '../arrays.js';
import { conformalPValues } from '../probabilities/p-values.js';
import type { ProbabilityRange } from '../probabilities/venn-abers.js';
import type { ClassificationTask } from './class-spec.js';
import { shortly } from './label-set.js';

const RANGE_FIELDS = ['probability', 'lower', 'upper'] as const;
const MOST_DESCRIBED = 5;

const byName = <Value>(labels: readonly string[], values: ArrayLike<Value>): Record<string, Value> =>
  Object.fromEntries(labels.map((label, at) => [label, values[at]]));

/** Adds the Venn-Abers range of both classes to each result. */
export function withRanges(
  task: ClassificationTask,
  rangesOf: (outputs: ArrayLike<number>) => ProbabilityRange[],
): ClassificationTask {
  const { labels } = task.spec;
  return {
    ...task,
    headings: [...task.headings, ...RANGE_FIELDS.map((field) => `${field}_${labels[1]}`)],
    predict: (outputs, threshold, turn) => ({
      ...task.predict(outputs, threshold, turn),
      ranges: byName(labels, rangesOf(outputs)),
    }),
    cells: (set) => [...task.cells(set), ...RANGE_FIELDS.map((field) => Number(set.ranges?.[labels[1]][field]))],
    describe(set) {
      const [lower, upper] = RANGE_FIELDS.slice(1).map((end) => shortly(Number(set.ranges?.[labels[1]][end])));
      return `${task.describe(set)}; the chance of ${labels[1]} is ${lower} to ${upper}`;
    },
  };
}

/** Adds every class's p-value to each result. */
export function withPValues(task: ClassificationTask): ClassificationTask {
  const { labels, calibrationScores = [], classScores } = task.spec;
  const pooled = conformalPValues(calibrationScores);
  const ofClasses = classScores?.map(conformalPValues);
  const pValueOf = (score: number, label: number) => (ofClasses?.[label] ?? pooled)(score);
  const sorted = (scores: readonly number[]) => Array.from(Float64Array.from(scores).sort());
  return {
    ...task,
    withScores(scores, truths) {
      const rows = truths && groupBy(scores.keys(), (row) => truths[row]);
      const apart = rows && labels.map((_, label) => sorted(rows.get(label)?.map((row) => scores[row]) ?? []));
      return { ...task.spec, calibrationScores: apart ? undefined : sorted(scores), classScores: apart };
    },
    headings: [...task.headings, ...labels.map((label) => `p_value_${label}`)],
    predict: (outputs, threshold, turn) => ({
      ...task.predict(outputs, threshold, turn),
      pValues: byName(labels, task.scores(outputs).map(pValueOf)),
    }),
    cells: (set) => [...task.cells(set), ...labels.map((label) => Number(set.pValues?.[label]))],
    describe(set) {
      const largest = Object.entries(set.pValues ?? {})
        .sort(([, left], [, right]) => right - left)
        .slice(0, MOST_DESCRIBED);
      return `${task.describe(set)}; p-values ${largest.map(([label, value]) => `${label} ${shortly(value)}`).join(', ')}`;
    },
  };
}
