import { checkChoice } from '../checks.js';
import { risksOf } from '../risk/risks.js';
import type { Control, Risk, Threshold, Truth } from './types.js';

/** What a risk needs of a task whose results are sets of labels. */
interface LabelReading {
  scores(outputs: ArrayLike<number>): ArrayLike<number>;
  given(outputs: ArrayLike<number>, threshold: Threshold): number[];
  /** The one label that may be given, where there is only one. */
  answer?(outputs: ArrayLike<number>): number;
  positive?: string;
}

/** The risk that `control` names for this kind of task. Its `measures` has the kind's other risks too. */
export function riskOf(kind: string, control: Control, { scores, given, answer, positive }: LabelReading): Risk<Truth> {
  const risks = risksOf(kind);
  const names = risks.map(([, { measure, control = measure }]) => control);
  checkChoice('control', control, names);
  const [loss, own] = risks[names.indexOf(control)];
  const others = risks.filter(([, risk]) => !risk.control && (risk.needs !== 'positive' || positive !== undefined));
  const measured = [...others.map(([, risk]) => risk), own];
  return {
    measure: own.measure,
    loss,
    positive,
    steps: (outputs, y) => own.steps(scores(outputs), [y].flat(), answer?.(outputs) ?? -1),
    measures(outputs, y, threshold) {
      const [labels, truth, only] = [given(outputs, threshold), [y].flat(), answer?.(outputs) ?? -1];
      const figures: Record<string, number | null> = {};
      for (const { measure, of } of measured) figures[measure] = of(labels, truth, only);
      figures.answeredShare = Number(labels.length > 0);
      return figures;
    },
  };
}
