import { coverageOf } from '../../calibration/metrics/coverage.js';
import { kindOf } from '../../calibration/task.js';
import type { Evaluation } from '../evaluate.js';
import { counted, formatShare, formatTarget } from './format.js';

/** Above this share of infinite results, coverage says little about the model. */
const MANY_INFINITE = 0.05;
const MOST_NAMED = 3;

export interface Verdict {
  tone: 'good' | 'unsure' | 'bad';
  heading: string;
  reason: string;
}

/** `measure` is what is promised, and `Measure` the same at the start of a sentence. */
export function wordsFor({ kind, measure }: Evaluation) {
  const promised = measure ?? 'coverage';
  return { ...kindOf(kind).words, measure: promised, Measure: promised[0].toUpperCase() + promised.slice(1) };
}

/** What the measured coverage says of the target, in plain words. */
export function verdictOn(evaluation: Evaluation, trivial = false): Verdict {
  const { coverage, interval, epsilon, infiniteShare, observed } = evaluation;
  const { result, one, everything, measure, Measure } = wordsFor(evaluation);
  const target = formatTarget(1 - epsilon);
  const inUnits = evaluation.units
    ? `, with each unit counted once (they are worth ${evaluation.units} independent rows)`
    : '';
  const held = evaluation.measure
    ? `${Measure} was ${formatShare(coverage)} on ${counted(observed, 'row')}${inUnits}`
    : `${formatShare(coverage)} of the ${counted(observed, result)} held the truth${inUnits}`;
  if (measure === 'precision' && evaluation.answeredShare === 0) {
    return { tone: 'unsure', heading: 'No label was given.', reason: 'So none was wrong, and none was of use.' };
  }
  if (evaluation.measure && observed === 0) {
    return { tone: 'unsure', heading: 'Nothing to judge.', reason: 'No row has the label that the promise is about.' };
  }
  if (interval && interval.upper < 1 - epsilon) {
    return {
      tone: 'bad',
      heading: 'Below the target.',
      reason: `${held}, which is under ${target} by more than chance explains.`,
    };
  }
  if (trivial || Number(infiniteShare) > MANY_INFINITE) {
    const heading = infiniteShare === 1 ? `The ${result}s say nothing.` : `Some ${result}s say nothing.`;
    const reason = `${held}, but ${formatShare(infiniteShare)} had no finite threshold. Such ${one} ${everything}, and cannot miss.`;
    if (Number(infiniteShare) > 0) return { tone: 'unsure', heading, reason };
  }
  const short = groupsThatFallShort(evaluation);
  if (short.length > 0) {
    const others = short.length > MOST_NAMED ? ` and ${short.length - MOST_NAMED} more` : '';
    const reason = `${held}, but ${measure} is under ${target} by more than chance in ${short.slice(0, MOST_NAMED).join(', ')}${others}.`;
    return { tone: 'unsure', heading: 'Not in every group.', reason };
  }
  const heading = Number(coverage) >= 1 - epsilon ? 'The target is met.' : 'Within chance of the target.';
  return { tone: 'good', heading, reason: `${held}, against a target of ${target}.` };
}

/** The groups share one allowance for chance, or one of many would nearly always be named. */
function groupsThatFallShort({ byGroup, confidence, epsilon }: Evaluation): string[] {
  const shared = 1 - (1 - confidence) / byGroup.length;
  return byGroup
    .filter(({ covered, observed, coverage, units }) => {
      const { interval } = units
        ? coverageOf(Math.min(units, Number(coverage) * units), units, shared)
        : coverageOf(covered, observed, shared);
      return (interval?.upper ?? 1) < 1 - epsilon;
    })
    .map(({ name }) => name);
}

/** A promise about one class says nothing of the others, so they are not listed. */
export const classesOf = ({ byClass, measure }: Evaluation) =>
  byClass.filter(({ observed }) => !measure || observed > 0);
