import { checkChoice } from '../../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../calibration/errors.js';
import { epsilonOf } from '../../calibration/known-options.js';
import type { OnlineCalibrator } from '../../calibration/online/types.js';
import { type OutputDescription, type Task, type TaskKind, taskKinds } from '../../calibration/task.js';
import type { Needs } from '../methods/definition.js';
import {
  isForShift,
  isOnline,
  type Method,
  methodNames,
  methodOf,
  methodsTaking,
  type OnlineMethod,
} from '../methods.js';
import { type CalibrationOptions, OPTIONS, optionTable, streamOptions, taskOptions } from './calibration.js';
import { inCode, type OptionEntry, type OptionTable, valuesIn, without } from './entry.js';

type NoData = 'discriminator' | 'onProgress' | 'onWarning';

export interface PlanOptions extends Omit<CalibrationOptions, 'method' | 'alpha' | NoData> {
  epsilon: number;
}

/** How a predictor was calibrated, as plain data. Bundles and states keep it, and `recalibrate` follows it. */
export interface Plan {
  task: TaskKind;
  method: Method;
  /** Those that were given, and the defaults that were in force. */
  options: PlanOptions;
}

/** A plan that is being carried out. The rows may still have to settle its task. */
export interface WorkingPlan extends Omit<Plan, 'task'>, Pick<CalibrationOptions, NoData> {
  task?: TaskKind;
  options: PlanOptions & { seed: number };
  needs: Needs;
  onWarning: WarningHandler;
}

/** What a caller declares of outputs that come without their model. */
export const DESCRIPTION = {
  labels: inCode('the names of the classes'),
  output: inCode('logits or probabilities'),
  independent: inCode('the probabilities are separate sigmoids'),
  backgroundClass: inCode('the index of an output that is no class'),
  columns: inCode("what each of a regressor's outputs is"),
  targets: inCode('the names of several targets'),
} satisfies Record<keyof OutputDescription, OptionEntry>;

const invalid = (message: string) => new ConformalError('INVALID_OPTION', message);
const unused = (name: string, why: string) => ({
  code: 'UNUSED_OPTION' as const,
  message: `${name} is ignored: ${why}.`,
});

/** Checks all that can be checked before a row is read. Options that the method has no use for are left out. */
export function parsePlan(given: CalibrationOptions & { task?: TaskKind }, hasTarget = false): WorkingPlan {
  const { task, method = hasTarget ? 'ps-w' : 'ps', discriminator, onProgress, onWarning = warnOnConsole } = given;
  const table = optionTable();
  const asked = valuesIn(without(table, 'method', 'alpha'), { ...valuesIn(table, given), epsilon: epsilonOf(given) });
  checkChoice('method', method, methodNames());
  for (const [name, value] of Object.entries(asked)) table[name].check?.(name, value as never);
  const needs = needsOf(method, given, hasTarget);
  const { options: taken, score = given.score } = methodOf(method);
  if ((given.score ?? score) !== score) throw invalid(`${method} works on the score "${score}", and takes no other.`);

  const has = { ...needs, stream: isOnline(method), sample: !isOnline(method) && given.per !== 'class' };
  function whyUnused(name: string): string | undefined {
    const { goesWith } = table[name];
    if (goesWith === 'sample' && !has.sample)
      return `${has.stream ? method : 'a threshold per class'} holds under any mix`;
    if (goesWith && !has[goesWith])
      return goesWith === 'stream' ? `${method} is no online method` : `${method} uses no ${goesWith} here`;
    // A method that cannot keep what a task promises refuses it, once the task is known.
    if (!methodsTaking(name) || taken.includes(name) || name in taskOptions()) return undefined;
    return `it is for ${methodsTaking(name)}, not for ${method}`;
  }
  const defaults = ['epsilon', 'seed', ...taken.filter((name) => typeof table[name]?.default === 'number')];
  const options = Object.fromEntries(defaults.map((name) => [name, table[name].default]));
  for (const [name, value] of Object.entries(asked)) {
    const why = whyUnused(name);
    if (why) onWarning(unused(name, why));
    // An online method refuses a range that it cannot keep to.
    if (name !== 'discriminator' && (!why || (name === 'range' && has.stream))) options[name] = value;
  }
  const chosen = { ...options, score } as WorkingPlan['options'];
  return { task, method, options: chosen, needs, discriminator, onProgress, onWarning };
}

/** The plan of a stream that starts from no rows. Its calibrator refuses what its method does not take. */
export function streamPlan(given: CalibrationOptions): { method: OnlineMethod; options: PlanOptions } {
  const epsilon = epsilonOf(given) ?? OPTIONS.epsilon.default;
  const { method = 'mvp', alpha: _, ...options } = { ...valuesIn(streamOptions(), given), epsilon };
  if (given.probabilities)
    (given.onWarning ?? warnOnConsole)(unused('probabilities', 'a stream has no rows to fit them on'));
  return { method: method as OnlineMethod, options: options as PlanOptions };
}

function needsOf(method: Method, given: CalibrationOptions, hasTarget: boolean): Needs {
  const { per, adapt, probabilities, discriminator, onWarning = warnOnConsole } = given;
  const definition = methodOf(method);
  if (adapt && probabilities)
    throw invalid('adapt corrects the probabilities too. Give it or "probabilities", not both.');
  if (per && !definition.options.includes('per'))
    throw invalid(`A threshold per ${per} works with the methods ${methodsTaking('per')}, not with ${method}.`);
  if (isOnline(method)) return { weights: hasTarget || discriminator !== undefined };
  const needs = definition.needs?.(given, hasTarget) ?? {};
  if (needs.target && !hasTarget)
    throw invalid(`${method} needs a target: unlabelled rows from where the model will run.`);
  if (hasTarget && !isForShift(method)) {
    const message = `${method} ignores the target, and its guarantee holds for the source only. Use ps-w for a guarantee on the target.`;
    onWarning({ code: 'TARGET_IGNORED', message });
  }
  return needs;
}

/** What a spec holds under the names of options. */
function optionsInSpec({ spec }: Task): Record<string, unknown> {
  const { name, ...parameters } = typeof spec.score === 'string' ? { name: spec.score } : spec.score;
  return { ...spec, ...parameters, score: name };
}

/** An option that shaped the task stands in its spec. */
export function warnOfUnusedByTask(given: object, task: Task, onWarning: WarningHandler): void {
  const used = optionsInSpec(task);
  for (const [name, value] of Object.entries(valuesIn({ ...taskOptions(), ...DESCRIPTION }, given))) {
    if (value === false || name in used) continue;
    onWarning(unused(name, `${task.spec.kind} with the score ${used.score} has no use for it`));
  }
}

/** What the result of a method shows of how it was asked for. */
export type Held = Partial<PlanOptions> & { method: Method };

export function heldBy(calibrator: OnlineCalibrator): Held {
  const { method, adaptive } = calibrator;
  const { epsilon, maxGroups, maxPending, engine, scale } = calibrator.save();
  const all = { ...engine, ...('mapping' in engine && engine.mapping), adaptive, series: scale?.series };
  const taken = methodOf(method).options.map((name) => [name, Reflect.get(all, name)]);
  return { method, epsilon, maxGroups, maxPending, ...Object.fromEntries(taken) };
}

/** The plan that a predictor keeps: what was asked for, over what its task and its method hold. */
export function completePlan(task: Task, { method, ...held }: Held, asked?: Pick<Plan, 'method' | 'options'>): Plan {
  // A spec holds the index of the positive class, and scales that may have been fitted.
  const { positive, scales: _, ...ofTask } = optionsInSpec(task);
  const table = optionTable();
  const all = {
    ...ofTask,
    ...held,
    ...valuesIn(table, asked?.options ?? {}),
    positive: task.classes?.[Number(positive)],
  };
  return { task: task.spec.kind, method: asked?.method ?? method, options: storable(all, table) as PlanOptions };
}

export const storable = (values: object, table: OptionTable): object =>
  Object.fromEntries(Object.entries(valuesIn(table, values)).filter(([name, value]) => table[name].holds(value)));

/** Whether each of the stored values is an option of the table, and of its type. */
export const areOptions = (stored: unknown, table: OptionTable): boolean =>
  typeof stored === 'object' &&
  stored !== null &&
  Object.keys(storable(stored, table)).length === Object.keys(stored).length;

export function isPlan(stored: unknown): boolean {
  const { task, method, options } = Object(stored);
  const named = taskKinds().includes(task) && methodNames().includes(method);
  return named && areOptions(options, optionTable()) && options.epsilon !== undefined;
}
