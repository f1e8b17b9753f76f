import { ConformalError } from '../../calibration/errors.js';
import { RISKS } from '../../calibration/risk/risks.js';
import { kindOf, type Task, type TaskKind } from '../../calibration/task.js';
import { type Method, methodOf, methodsTaking } from '../methods.js';
import type { WorkingPlan } from '../options/plan.js';

/** Refuses a method whose theorem is not about what the task promises, rather than run it on a borrowed claim. */
export function checkPromise({ risk, withScores }: Task, method: Method, per?: string): void {
  const { options } = methodOf(method);
  function refuse(what: string, under: string, cure: string): never {
    throw new ConformalError('NO_GUARANTEE', `There is no guarantee for ${what} ${under}. ${cure}`);
  }
  if (withScores && !options.includes('pValues')) {
    refuse(
      'p-values',
      `under ${method}`,
      `They are for ${methodsTaking('pValues')}, whose calibration rows are like new ones.`,
    );
  }
  if (!risk) return;
  const needsDelta = RISKS[risk.loss].needs === 'delta';
  if (!options.includes('control') || (needsDelta && !options.includes('delta'))) {
    refuse(
      `control of ${risk.measure}`,
      `under ${method}`,
      `It is for ${needsDelta ? 'ps' : methodsTaking('control')}, on labelled rows that are like new ones.`,
    );
  }
  if (per) refuse(`control of ${risk.measure}`, `with a threshold per ${per}`, `Calibrate each ${per} by itself.`);
}

export function checkClasses(kind: TaskKind, { method, options: { per }, needs }: WorkingPlan): void {
  if (!needs.classes || kindOf(kind).hasClasses) return;
  const message = `A regressor has no classes, which ${per ? 'a threshold per class' : method} needs.`;
  throw new ConformalError('INVALID_OPTION', message);
}
