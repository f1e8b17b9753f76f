import { adaptClassifier } from '../adapt/classifier.js';
import { storedNumber } from '../json-number.js';
import { createRandom } from '../random.js';
import { controls } from '../risk/risks.js';
import { CLASS_SCORE_TABLE, classScores } from '../scores/class-scores.js';
import { scoreEachClass } from '../scores/own-score.js';
import { checkProbabilities, indexOfLargest, logProbabilities } from '../scores/probabilities.js';
import { byProbability } from '../scores/ranked.js';
import { checkRow } from './check-row.js';
import { withControl } from './class-control.js';
import { summarize } from './class-features.js';
import { withPValues, withRanges } from './class-figures.js';
import { createLabelParser, readClassLabel } from './class-labels.js';
import { PROBABILITY_METHODS, probabilityFits, trustedProbabilities } from './class-probabilities.js';
import {
  type ClassificationSpec,
  type ClassificationTask,
  type ClassifierOutputs,
  type ClassScoreOptions,
  checkSpec,
  chooseClassificationSpec,
} from './class-spec.js';
import { classificationColumns } from './columns/classes.js';
import { LABEL_SET_FORMS, labelSetOf } from './label-set.js';
import { type KindOf, nameRow, type Threshold } from './types.js';

export type { ClassificationSpec };

/** One true class for each row, and a set of classes as the result. */
export const classification: KindOf<ClassificationTask, ClassifierOutputs, ClassScoreOptions> = {
  scores: CLASS_SCORE_TABLE,
  hasClasses: true,
  words: { result: 'set', one: 'a set', size: 'set size', shortSize: 'size', everything: 'holds every label' },
  schema: (z) =>
    z.object({
      kind: z.literal('classification'),
      labels: z.array(z.string()),
      output: z.enum(['logits', 'probabilities']),
      score: z.custom<ClassificationSpec['score']>((score) => Object.hasOwn(CLASS_SCORE_TABLE, Object(score).name)),
      independent: z.boolean().optional(),
      singleOutput: z.boolean().optional(),
      backgroundClass: z.int().optional(),
      nonEmpty: z.boolean().optional(),
      seed: z.int().optional(),
      control: z.enum(controls()).optional(),
      positive: z.int().optional(),
      probabilities: z.enum(PROBABILITY_METHODS).optional(),
      temperature: z.number().optional(),
      vennAbers: z.record(z.enum(['scores', 'counts', 'positives']), z.array(z.number())).optional(),
      pValues: z.boolean().optional(),
      calibrationScores: z.array(storedNumber(z)).optional(),
      classScores: z.array(z.array(storedNumber(z))).optional(),
      draws: z.enum(['by-turn', 'none']).optional(),
    }),
  choose: chooseClassificationSpec,
  readLabel: readClassLabel,
  table: classificationColumns,
  create(spec) {
    const task = spec.pValues ? withPValues(createClassificationTask(spec)) : createClassificationTask(spec);
    return (spec.control ?? spec.positive) === undefined ? task : withControl(task);
  },
};

function createClassificationTask(spec: ClassificationSpec): ClassificationTask {
  checkSpec(spec);
  const { labels, output, score, singleOutput, backgroundClass, nonEmpty, seed, ownScore, probabilities } = spec;
  const width = singleOutput ? 1 : labels.length + (backgroundClass === undefined ? 0 : 1);
  const meaning = singleOutput
    ? 'a single sigmoid'
    : `one for each of the ${labels.length} labels${backgroundClass === undefined ? '' : ', and the background'}`;

  const readGiven = (outputs: ArrayLike<number>) => logProbabilities(outputPerLabel(outputs, spec), output);
  const { read, ranges } = trustedProbabilities(spec, readGiven);
  const randomized = CLASS_SCORE_TABLE[score.name].randomized && spec.draws !== 'none';
  const scoresOf = (outputs: ArrayLike<number>, turn = 0, logs = read(outputs)) =>
    ownScore
      ? scoreEachClass(ownScore, logs)
      : classScores(logs, score, randomized ? drawFor(outputs, seed, spec.draws ? turn : 0) : 0);

  function members(outputs: ArrayLike<number>, threshold: Threshold, turn?: number, logs = read(outputs)): number[] {
    const scores = scoresOf(outputs, turn, logs);
    const inside: number[] = [];
    for (let label = 0; label < scores.length; label++) {
      if (scores[label] <= (typeof threshold === 'number' ? threshold : threshold[label])) inside.push(label);
    }
    return nonEmpty && inside.length === 0 ? [indexOfLargest(logs)] : inside;
  }

  const task: ClassificationTask = {
    spec,
    width,
    meaning: output,
    classes: labels,
    outputNames: labels,
    ...LABEL_SET_FORMS,
    corrections: {
      ...(probabilities && probabilityFits(spec, readGiven)),
      adapt: adaptClassifier({ read: readGiven, write: (logs) => outputsOf(logs, spec) }),
    },
    unfitted: (spec.temperature ?? spec.vennAbers) ? undefined : probabilities,
    withoutFits: probabilities && { ...spec, temperature: undefined, vennAbers: undefined },
    check(outputs, row) {
      checkRow(outputs, row, { width, meaning, minusInfinity: output === 'logits' });
      if (output === 'probabilities') checkProbabilities(outputs, nameRow(row), spec.independent);
    },
    tabulate: (outputs) => outputPerLabel(outputs, spec),
    features: (outputs) => summarize(readGiven(outputs)),
    parseLabel: createLabelParser(labels),
    showLabel: (y) => labels[y],
    logProbabilities: read,
    scores: (outputs) => scoresOf(outputs),
    score: (outputs, y, turn) => scoresOf(outputs, turn)[y],
    withoutDraws: randomized ? { ...spec, draws: 'none' } : undefined,
    predict(outputs, threshold, turn) {
      const logs = read(outputs);
      return labelSetOf(members(outputs, threshold, turn, logs).sort(byProbability(logs)), labels, logs);
    },
    covers: (outputs, y, threshold, turn) => members(outputs, threshold, turn).includes(y),
    bestGuess: (outputs) => indexOfLargest(read(outputs)),
    sweep(outputs, y) {
      const scores = scoresOf(outputs);
      return (threshold) => {
        let size = 0;
        for (let label = 0; label < scores.length; label++) if (scores[label] <= threshold) size++;
        if (size === 0 && nonEmpty) return { size: 1, covered: indexOfLargest(read(outputs)) === y };
        return { size, covered: scores[y] <= threshold };
      };
    },
    outcome: (_set, label) => ({ label }),
    forecasts(outputs, y) {
      const logs = read(outputs);
      const label = logs.length === 2 ? 1 : indexOfLargest(logs);
      return [[Math.exp(logs[label]), label === y]];
    },
  };
  return ranges ? withRanges(task, ranges) : task;
}

/** The outputs, laid out as the model's, that stand for these log-probabilities. */
function outputsOf(logs: Float64Array, { output, singleOutput, backgroundClass }: ClassificationSpec): Float64Array {
  if (singleOutput) return Float64Array.of(output === 'logits' ? logs[1] - logs[0] : Math.exp(logs[1]));
  const all =
    backgroundClass === undefined ? logs : Float64Array.from([...logs].toSpliced(backgroundClass, 0, -Infinity));
  return output === 'logits' ? all : all.map(Math.exp);
}

/** The outputs without the background class, and a single sigmoid as two. */
function outputPerLabel(outputs: ArrayLike<number>, spec: ClassificationSpec): ArrayLike<number> {
  if (spec.singleOutput) return [spec.output === 'logits' ? 0 : Math.max(0, 1 - outputs[0]), outputs[0]];
  if (spec.backgroundClass === undefined) return outputs;
  const kept = new Float64Array(outputs).copyWithin(spec.backgroundClass, spec.backgroundClass + 1).subarray(0, -1);
  if (spec.output === 'logits') return kept.some(Number.isFinite) ? kept : kept.fill(0);
  if (spec.independent) return kept;
  const total = kept.reduce((sum, probability) => sum + probability, 0);
  return total > 0 ? kept.map((probability) => probability / total) : kept.fill(1 / kept.length);
}

/**
 * A row's u comes from the seed and the row itself. A running stream would start again in every process, so a
 * program that predicts one row per run would always get the same u, and lose its coverage.
 */
function drawFor(outputs: ArrayLike<number>, seed: number | undefined, turn: number): number {
  let hash = 0;
  for (const bits of new Int32Array(new Float32Array(outputs).buffer)) {
    hash = Math.imul(hash ^ bits, 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return createRandom(seed, 'score', hash, ...(turn > 0 ? [turn] : [])).uniform();
}
