import { show } from '../checks.js';
import { ConformalError } from '../errors.js';
import { risksOf } from '../risk/risks.js';
import { indexOfLargest } from '../scores/probabilities.js';
import type { ClassificationSpec, ClassificationTask } from './class-spec.js';
import { labelSetOf } from './label-set.js';
import { riskOf } from './risk-of.js';
import type { Control, Threshold } from './types.js';

const invalid = (message: string) => new ConformalError('INVALID_OPTION', message);

function checkControl({ control, positive, nonEmpty, score, labels }: ClassificationSpec): Control {
  if (!control)
    throw invalid('The option "positive" needs "control": say whether to promise its precision or its recall.');
  const [, risk] = risksOf('classification').find(([, { measure }]) => measure === control) ?? [];
  if (risk?.needs === 'positive' && positive === undefined) {
    throw invalid(
      `${control[0].toUpperCase()}${control.slice(1)} of which class? Name it with the option "positive", such as ${show(labels.at(-1))}. ` +
        'If a row can have several labels, the task is multi-label.',
    );
  }
  if (nonEmpty) throw invalid(`Control of ${control} gives no label where it is not sure. Drop nonEmpty.`);
  // The others score the best label by its rank or by a random draw, which says nothing of how sure the model is.
  if (score.name !== 'lac')
    throw invalid(`Control of ${control} goes by probability, and takes no score "${score.name}".`);
  return control;
}

/** Makes a classifier give one label or none: its best guess, or else the `positive` class. */
export function withControl(task: ClassificationTask): ClassificationTask {
  const control = checkControl(task.spec);
  const { positive, labels } = task.spec;
  const candidate = (outputs: ArrayLike<number>) => positive ?? indexOfLargest(task.logProbabilities(outputs));

  function answer(outputs: ArrayLike<number>, threshold: Threshold): number[] {
    const label = candidate(outputs);
    return task.score(outputs, label) <= Number(threshold) ? [label] : [];
  }

  const named = positive === undefined ? undefined : labels[positive];
  const risk = riskOf(task.spec.kind, control, {
    scores: task.scores,
    given: answer,
    answer: candidate,
    positive: named,
  });
  return {
    ...task,
    risk,
    sweep: undefined,
    predict: (outputs, threshold) => ({
      ...task.predict(outputs, -Infinity),
      ...labelSetOf(answer(outputs, threshold), labels, task.logProbabilities(outputs)),
    }),
    covers: (outputs, y, threshold) => answer(outputs, threshold)[0] === y,
    // Precision is told by the class that was given, since all that is known of an answer is that class.
    outcome: (set, y) => ({ label: control === 'precision' ? set.labels[0] : y }),
    describe: (set) => task.describe(set).replace(/^an empty set/, 'no answer'),
  };
}
