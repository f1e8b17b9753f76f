import { checkChoice, show } from '../checks.js';
import { ConformalError } from '../errors.js';
import { controls } from '../risk/risks.js';
import { lac } from '../scores/lac.js';
import { indexOfLargest, type OutputKind } from '../scores/probabilities.js';
import { byProbability } from '../scores/ranked.js';
import { checkRow } from './check-row.js';
import { ClassIndex, checkClassNames } from './class-labels.js';
import type { ClassifierOutputs } from './class-spec.js';
import { labelListColumns } from './columns/label-lists.js';
import { createLabelListParser, holdsList } from './label-lists.js';
import { LABEL_SET_FORMS, type LabelSet, labelSetOf } from './label-set.js';
import { riskOf } from './risk-of.js';
import { type Control, type KindOf, nameRow, type TaskOf, type Threshold } from './types.js';

/** Describes a task in which a row may have several true labels. */
export interface MultiLabelSpec {
  kind: 'multi-label';
  labels: string[];
  /** Each output speaks for its own label: a logit goes through a sigmoid, and probabilities need not sum to 1. */
  output: OutputKind;
  score: { name: 'lac' };
  control: Control;
  nonEmpty?: boolean;
}

export type MultiLabelTask = TaskOf<MultiLabelSpec, LabelSet, readonly number[]>;

export interface MultiLabelOptions {
  control?: Control;
  score?: string;
  nonEmpty?: boolean;
}

const isProbability = (value: number) => value >= 0 && value <= 1 + 1e-4;
const refused = (what: string) => new ConformalError('INVALID_OPTION', `Multi-label sets ${what}.`);

/** Any number of true classes for each row, and a set of classes whose recall or precision is promised. */
export const multiLabel: KindOf<MultiLabelTask, ClassifierOutputs, MultiLabelOptions> = {
  scores: { lac },
  hasClasses: true,
  widens: {
    kind: 'classification',
    wanted({ labels = [] }, truths) {
      const known = new Set(labels.map((name) => name.normalize('NFC')));
      // Fractions are soft labels, not a list of classes.
      const isWhole = (value: unknown) => typeof value !== 'number' || Number.isInteger(value);
      return truths.some((truth) =>
        typeof truth === 'string' ? holdsList(truth, known) : Array.isArray(truth) && truth.every(isWhole),
      );
    },
    doubt: 'Some rows do not have exactly one label, so the task is taken to be multi-label. Name the task to be sure.',
  },
  words: { result: 'set', one: 'a set', size: 'set size', shortSize: 'size', everything: 'holds every label' },
  schema: (z) =>
    z.object({
      kind: z.literal('multi-label'),
      labels: z.array(z.string()),
      output: z.enum(['logits', 'probabilities']),
      score: z.object({ name: z.literal('lac') }),
      control: z.enum(controls()),
      nonEmpty: z.boolean().optional(),
    }),
  choose({ labels, output, backgroundClass }, { control = 'recall', score = 'lac', nonEmpty }, sample) {
    if (score !== 'lac') throw refused(`judge each label by its own probability, and take no score ${show(score)}`);
    if (backgroundClass !== undefined) throw refused('have no background class');
    const width = sample[0]?.length ?? 0;
    if (labels && labels.length !== width) {
      throw new ConformalError('LENGTH_MISMATCH', `There are ${labels.length} labels, but ${width} outputs.`);
    }
    // By majority, so that one damaged row is reported and does not turn them all into logits.
    const fitting = sample.filter((row) => Array.from(row ?? []).every(isProbability)).length;
    return {
      kind: 'multi-label',
      labels: labels ? [...labels] : Array.from({ length: width }, (_, index) => String(index)),
      output: output ?? (fitting >= 0.9 * sample.length ? 'probabilities' : 'logits'),
      score: { name: 'lac' },
      control,
      nonEmpty,
    };
  },
  readLabel: (value, inTensor) => (inTensor && typeof value === 'number' ? new ClassIndex(value) : value),
  table: labelListColumns,
  create: createMultiLabelTask,
};

const logSigmoid = (logit: number) => Math.min(logit, 0) - Math.log1p(Math.exp(-Math.abs(logit)));

function createMultiLabelTask(spec: MultiLabelSpec): MultiLabelTask {
  const { labels, output, control, nonEmpty } = spec;
  checkClassNames(labels);
  checkChoice('output', output, ['logits', 'probabilities']);
  if (nonEmpty && control === 'precision') throw refused('cannot promise precision and never be empty. Drop nonEmpty');
  const shape = { width: labels.length, meaning: `one for each of the ${labels.length} labels` };

  const read = (outputs: ArrayLike<number>) =>
    Float64Array.from(outputs, output === 'logits' ? logSigmoid : (value) => Math.log(Math.min(1, value)));
  const scoresOf = (outputs: ArrayLike<number>) => lac.of(read(outputs), {}, 1);

  function members(logs: Float64Array, threshold: Threshold): number[] {
    const inside = [...logs.keys()].filter((label) => -logs[label] <= Number(threshold));
    return nonEmpty && inside.length === 0 ? [indexOfLargest(logs)] : inside;
  }

  const given = (outputs: ArrayLike<number>, threshold: Threshold) => members(read(outputs), threshold);
  const risk = riskOf(spec.kind, control, { scores: scoresOf, given });

  return {
    spec,
    ...LABEL_SET_FORMS,
    width: labels.length,
    meaning: output,
    classes: labels,
    outputNames: labels,
    check(outputs, row) {
      checkRow(outputs, row, { ...shape, minusInfinity: output === 'logits' });
      const stray = output === 'probabilities' ? Array.from(outputs).find((value) => !isProbability(value)) : undefined;
      if (stray === undefined) return;
      throw new ConformalError(
        'NOT_PROBABILITIES',
        `The outputs are taken as probabilities, but ${nameRow(row)} holds ${stray}. If they are logits, declare them as logits.`,
      );
    },
    tabulate: (outputs) => outputs,
    logProbabilities: read,
    features: (outputs) => read(outputs).map(Math.exp),
    parseLabel: createLabelListParser(labels),
    showLabel: (y) => y.map((label) => labels[label]).join('|'),
    score(outputs, y) {
      const scores = scoresOf(outputs);
      return Math.max(0, ...y.map((label) => scores[label]));
    },
    predict(outputs, threshold) {
      const logs = read(outputs);
      return labelSetOf(members(logs, threshold).sort(byProbability(logs)), labels, logs);
    },
    covers: (outputs, y, threshold) => (risk.measures(outputs, y, threshold)[risk.measure] ?? 1) === 1,
    outcome(set, y) {
      const given = set.labels.map((name) => labels.indexOf(name));
      const [judged, others] = risk.measure === 'recall' ? [y, given] : [given, y];
      return { classes: judged.map((label) => ({ label, covered: others.includes(label) })) };
    },
    forecasts: (outputs, y) => Array.from(read(outputs), (log, label) => [Math.exp(log), y.includes(label)]),
    risk,
  };
}
