import { percent, promiseThat } from '../batch/wording.js';
import { show } from '../checks.js';
import { claiming } from '../claim.js';
import type { RiskDefinition } from './definition.js';
import { missedShareSteps, wrongShareSteps } from './loss-curve.js';

// The scores of the probabilities 0.5, 0.9 and 0.99. A rare class has too few pilot rows to place the starts.
const SURE_OF_A_CLASS = [0.5, 0.9, 0.99].map((probability) => -Math.log(probability));

const shareIn = (some: readonly number[], others: readonly number[]) =>
  some.filter((label) => others.includes(label)).length / some.length;

const promising = (epsilon: number, delta: number | undefined, what: string) =>
  claiming(promiseThat(delta, `at least ${percent(1 - epsilon)} of the new rows that ${what}`));

const missedShare: RiskDefinition = {
  task: 'multi-label',
  measure: 'recall',
  of: (given, truth) => (truth.length === 0 ? 1 : shareIn(truth, given)),
  steps: (scores, truth) => missedShareSteps(truth.map((label) => scores[label])),
  certify: ({ steps, epsilon, delta }, { certifyMissedShares }) => certifyMissedShares(steps, epsilon, delta),
};

const missedShareIfLabelled: RiskDefinition = {
  ...missedShare,
  control: 'recall-if-labelled',
  of: (given, truth) => (truth.length === 0 ? null : shareIn(truth, given)),
  certify({ steps, epsilon, delta }, { certifyMissedShares }) {
    const labelled = steps.filter(({ length }) => length > 0);
    const certificate = certifyMissedShares(labelled, epsilon, delta, 'new rows that have a true label');
    const only = `Only the ${labelled.length} of ${steps.length} rows that have a true label count.`;
    return certificate.trivial ? { ...certificate, advice: [...certificate.advice, only] } : certificate;
  },
};

const wrongShare: RiskDefinition = {
  task: 'multi-label',
  measure: 'precision',
  of: (given, truth) => (given.length === 0 ? 1 : shareIn(given, truth)),
  steps: wrongShareSteps,
  certify: ({ steps, epsilon, delta }, { certifyWrongShares }) => certifyWrongShares(steps, epsilon, delta),
};

const wrongAnswer: RiskDefinition = {
  task: 'classification',
  measure: 'precision',
  needs: 'delta',
  of: (given, truth) => (given.length === 0 ? null : shareIn(given, truth)),
  steps: (scores, [y], answer) => [{ score: scores[answer], change: Number(answer !== y) }],
  certify({ steps, positive, epsilon, delta, seed }, { controlPrecision }) {
    const scores = steps.map(([{ score }]) => score);
    const correct = steps.map(([{ change }]) => change === 0);
    const starts = positive === undefined ? undefined : SURE_OF_A_CLASS;
    const certificate = controlPrecision({ scores, correct, epsilon, delta: delta as number, seed, starts });
    if (positive === undefined) return certificate;
    return { ...certificate, ...promising(epsilon, delta, `are given the label ${show(positive)} truly have it`) };
  },
};

const missedClass: RiskDefinition = {
  task: 'classification',
  measure: 'recall',
  needs: 'positive',
  of: (given, [y], answer) => (y === answer ? given.length : null),
  steps: (scores, [y], answer) => (y === answer ? [{ score: scores[y], change: -1 }] : []),
  certify({ steps, positive, epsilon, delta }, { certifyWithoutShift }) {
    const scores = steps.flat().map(({ score }) => score);
    const certificate = certifyWithoutShift(delta === undefined ? 'split' : 'ps', scores, epsilon, delta);
    const only = `Only the ${scores.length} of ${steps.length} rows whose label is ${show(positive)} count.`;
    const advice = certificate.trivial ? [...certificate.advice, only] : certificate.advice;
    const promise = promising(epsilon, delta, `truly have the label ${show(positive)} are given it`);
    return { ...certificate, advice, ...promise };
  },
};

/** What can be promised in place of coverage, by the name of its loss. Flags, tasks and methods read this table. */
export const RISKS = {
  'missed-share': missedShare,
  'missed-share-if-labelled': missedShareIfLabelled,
  'wrong-share': wrongShare,
  'wrong-answer': wrongAnswer,
  'missed-class': missedClass,
};

export type Loss = keyof typeof RISKS;

export const risksOf = (task: string) =>
  (Object.entries(RISKS) as [Loss, RiskDefinition][]).filter(([, risk]) => risk.task === task);

/** The values of the option `control`. */
export const controls = () => [...new Set(Object.values(RISKS).map(({ measure, control = measure }) => control))];
export const measures = () => [...new Set(Object.values(RISKS).map(({ measure }) => measure))];
