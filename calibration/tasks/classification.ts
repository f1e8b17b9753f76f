import { checkChoice, checkInteger, checkNonNegative, invalidOption } from '../checks.js';
import { createRandom } from '../random.js';
import { byProbability, CLASS_SCORES, type ClassScore, classScores, isRandomized } from '../scores/class-scores.js';
import { checkProbabilities, indexOfLargest, logProbabilities, type OutputKind } from '../scores/probabilities.js';
import { checkRow } from './check-row.js';
import { checkClassNames, createLabelParser } from './class-labels.js';
import { nameRow, type TaskOf, type Threshold } from './types.js';

export interface ClassificationSpec {
  kind: 'classification';
  labels: string[];
  output: OutputKind;
  score: ClassScore;
  /** The model has one output, which speaks for the second of two labels. */
  singleOutput?: boolean;
  /** The index of an output that is no class. The others are renormalised without it. */
  backgroundClass?: number;
  /** Put the most probable label into a set that would be empty. */
  nonEmpty?: boolean;
  /** Of the draw u in `aps` and `raps`. */
  seed?: number;
}

/** Most probable first. */
export interface LabelSet {
  labels: string[];
  probabilities: number[];
}

export interface ClassificationTask extends TaskOf<ClassificationSpec, LabelSet> {
  /** One for each label. */
  logProbabilities(outputs: ArrayLike<number>): Float64Array;
  /** One for each label. */
  scores(outputs: ArrayLike<number>): Float64Array;
}

export function createClassificationTask(spec: ClassificationSpec): ClassificationTask {
  checkSpec(spec);
  const { labels, output, score, singleOutput, backgroundClass, nonEmpty, seed } = spec;
  const width = singleOutput ? 1 : labels.length + (backgroundClass === undefined ? 0 : 1);
  const meaning = singleOutput
    ? 'a single sigmoid'
    : `one for each of the ${labels.length} labels${backgroundClass === undefined ? '' : ', and the background'}`;

  const read = (outputs: ArrayLike<number>) => logProbabilities(outputPerLabel(outputs, spec), output);
  const scoresOf = (outputs: ArrayLike<number>, logs = read(outputs)) =>
    classScores(logs, score, isRandomized(score) ? drawFor(outputs, seed) : undefined);

  function members(outputs: ArrayLike<number>, threshold: Threshold, logs = read(outputs)): number[] {
    const scores = scoresOf(outputs, logs);
    const inside: number[] = [];
    for (let label = 0; label < scores.length; label++) {
      if (scores[label] <= (typeof threshold === 'number' ? threshold : threshold[label])) inside.push(label);
    }
    return nonEmpty && inside.length === 0 ? [indexOfLargest(logs)] : inside;
  }

  return {
    spec,
    width,
    check(outputs, row) {
      checkRow(outputs, row, { width, meaning, minusInfinity: output === 'logits' });
      if (output === 'probabilities') checkProbabilities(outputs, nameRow(row));
    },
    parseLabel: createLabelParser(labels),
    logProbabilities: read,
    scores: (outputs) => scoresOf(outputs),
    score: (outputs, y) => scoresOf(outputs)[y],
    predict(outputs, threshold) {
      const logs = read(outputs);
      const ranked = members(outputs, threshold, logs).sort(byProbability(logs));
      return {
        labels: ranked.map((label) => labels[label]),
        probabilities: ranked.map((label) => Math.exp(logs[label])),
      };
    },
    covers: (outputs, y, threshold) => members(outputs, threshold).includes(y),
    sizeOf: (set) => set.labels.length,
  };
}

function checkSpec({ labels, output, score, singleOutput, backgroundClass }: ClassificationSpec): void {
  checkClassNames(labels);
  checkChoice('output', output, ['logits', 'probabilities']);
  checkChoice('classification score', score.name, CLASS_SCORES);
  if (score.name === 'raps') {
    checkNonNegative('lambda', score.lambda);
    checkInteger('k', score.k, 0);
  }
  if (singleOutput && labels.length !== 2)
    throw invalidOption('the number of labels', '2 for a single output', labels.length);
  if (backgroundClass === undefined) return;
  if (!Number.isInteger(backgroundClass) || backgroundClass < 0 || backgroundClass > labels.length) {
    throw invalidOption('backgroundClass', `an output's index, from 0 to ${labels.length}`, backgroundClass);
  }
}

/** The outputs without the background class, and a single sigmoid as two. */
export function outputPerLabel(outputs: ArrayLike<number>, spec: ClassificationSpec): ArrayLike<number> {
  if (spec.singleOutput) return [spec.output === 'logits' ? 0 : Math.max(0, 1 - outputs[0]), outputs[0]];
  if (spec.backgroundClass === undefined) return outputs;
  const kept = new Float64Array(outputs).copyWithin(spec.backgroundClass, spec.backgroundClass + 1).subarray(0, -1);
  if (spec.output === 'logits') return kept.some(Number.isFinite) ? kept : kept.fill(0);
  const total = kept.reduce((sum, probability) => sum + probability, 0);
  return total > 0 ? kept.map((probability) => probability / total) : kept.fill(1 / kept.length);
}

/**
 * A row's u comes from the seed and the row itself. A running stream would start again in every process, so a
 * program that predicts one row per run would always get the same u, and lose its coverage.
 */
function drawFor(outputs: ArrayLike<number>, seed: number | undefined): number {
  let hash = 0;
  for (const bits of new Int32Array(new Float32Array(outputs).buffer)) {
    hash = Math.imul(hash ^ bits, 0x9e3779b1);
    hash ^= hash >>> 15;
  }
  return createRandom(seed, 'score', hash).uniform();
}
