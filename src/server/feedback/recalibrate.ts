import { counted } from '../../../calibration/batch/wording.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import type { Finding } from '../../../calibration/findings.js';
import { createTask } from '../../../calibration/task.js';
import type { ProgressHandler } from '../../../models/progress.js';
import type { LoadedBundle } from '../../bundle/unpack.js';
import { runCalibration } from '../../calibrate/run.js';
import { batchesFromOutputs } from '../../data/output-batches.js';
import { checkBundleFolder, saveBundle } from '../../jobs/bundle.js';
import { isForShift, isOnline, methodOf } from '../../methods.js';
import { checkNames } from '../../options/jobs.js';
import { parsePlan } from '../../options/plan.js';
import type { Predictor } from '../../predictor/predictor.js';
import { folderOf, loadCalibration } from '../bundle-folders.js';
import { originOf } from '../ledger/register.js';
import { timeOf } from '../ledger/timeline.js';
import { type Choice, chooseRows } from './choose-rows.js';
import { type FeedbackOptions, labelAsGiven, readFeedback, unitsOf } from './read.js';

/** The options of `recalibrate`. */
export interface RecalibrateOptions extends FeedbackOptions {
  /** The folder of the new bundle. */
  out: string;
  /** Spend some of the rows on a correction of the outputs, which makes sets smaller after a shift. */
  adapt?: boolean;
  /** Default: the old bundle's. */
  seed?: number;
  onProgress?: ProgressHandler;
  onWarning?: WarningHandler;
  /** Told which rows and which method were chosen. */
  onNote?: (message: string) => void;
}

// Feedback comes in the real mix of classes, with its own units and doubts, and its outputs have been adapted already.
const OF_THE_OLD_ROWS = { classShares: undefined, units: undefined, trust: undefined, adapt: undefined };

const UNITS_NOT_SENT =
  'The old bundle was calibrated by units, and the feedback names none, so its rows may be related. Send "units" with each prediction.';

const WHICH_ROWS: Record<Choice['rule'], string> = {
  last: 'predicted last',
  'since-swap': 'that the store keeps of this bundle, which has raised no alarm',
  'after-alarm': 'predicted after the alarm',
  'since-fall': 'predicted since coverage began to fall, as few have come after the alarm',
};

/**
 * Makes a new bundle from the latest labels that a server was sent, with the old bundle's model and plan.
 * The server may go on running. It gives the new certificate.
 *
 * @example
 * const certificate = await recalibrate({ bundle: 'served', store: 'store.sqlite', out: 'served-2', last: 200 });
 */
export async function recalibrate(options: RecalibrateOptions): Promise<Predictor['certificate']> {
  checkNames('recalibrate', options);
  const { out, last, onWarning = warnOnConsole } = options;
  if (folderOf(out) === folderOf(options.bundle))
    throw new ConformalError(
      'INVALID_OPTION',
      `Give --out a new folder. Servers still run ${out}, and it is your way back.`,
    );
  await checkBundleFolder(out);
  const old = await loadCalibration(options.bundle);
  const modelFiles = await old.readModelFiles?.();
  const feedback = await readFeedback(old, options);
  const choice = chooseRows(feedback, { epsilon: old.certificate.epsilon, last });
  if (choice.rows.length === 0)
    throw new ConformalError(
      'NO_DATA',
      'This bundle has had no label yet. To use those of the bundles before it, give --last.',
    );
  const predictor = await calibrateOn(old, choice, options, feedback.state?.calibrator?.groups);
  if (predictor.certificate.trivial && last === undefined) {
    throw new ConformalError(
      'NO_DATA',
      `Only ${counted(choice.rows.length)} can be used, which would rule nothing out. Wait for more labels, or take older ones with --last.`,
    );
  }
  warnOfChoice(choice, old, onWarning);
  // Corrected outputs no longer mean what the old bundle's did.
  const origin = predictor.corrections.length === old.corrections.length ? originOf(old) : undefined;
  await saveBundle(predictor, out, {
    provenance: { ...old.provenance, origin },
    modelFiles,
    onWarning,
  });
  return predictor.certificate;
}

function calibrateOn(old: LoadedBundle, choice: Choice, options: RecalibrateOptions, groups = old.groups) {
  const { rows, rule } = choice;
  const { corrections, input } = old;
  const { onNote } = options;
  const task = createTask((!old.plan.options.scales && old.task.withoutFits) || old.task.spec);
  const plan = planAfter(old, groups, options);
  const [from, to] = [rows[0], rows[rows.length - 1]].map(({ issuedAt }) => timeOf(issuedAt));
  onNote?.(`Using the ${counted(rows.length)} ${WHICH_ROWS[rule]}: from ${from} to ${to}.`);
  if (plan.method !== old.plan.method)
    onNote?.(
      `Feedback comes from where the model runs, so no shift is left for ${old.plan.method} to correct. Using ${plan.method}.`,
    );
  const calibrated = new Set(groups);
  const source = batchesFromOutputs(task.spec.kind, {
    outputs: rows.map(({ outputs }) => outputs),
    ys: rows.map(({ label }) => labelAsGiven(task, label)),
    units: unitsOf(rows),
    groups: rows.map((row) => row.groups.filter((name) => calibrated.has(name))),
  });
  const lacksUnits = old.mode === 'batch' && 'units' in old.certificate.counts && !unitsOf(rows);
  if (lacksUnits) plan.onWarning({ code: 'NO_UNITS', message: UNITS_NOT_SENT });
  const ofUnits = lacksUnits ? [{ reason: 'related-rows' as const, advice: UNITS_NOT_SENT }] : [];
  const findings = () => (old.mode === 'batch' ? [...findingsOf(choice, old), ...ofUnits] : []);
  return runCalibration({ kind: task.spec.kind, description: {}, task, input, source, corrections, findings }, plan);
}

/** The old plan, for labelled rows of its target, which need no weights. Its corrections are in the stored outputs. */
function planAfter({ plan }: LoadedBundle, groups: readonly string[], options: RecalibrateOptions) {
  const { adapt, seed = plan.options.seed, onProgress, onWarning = warnOnConsole } = options;
  const unshifted = methodOf(plan.method).options.includes('delta') ? 'ps' : 'split';
  const method = isForShift(plan.method) ? unshifted : plan.method;
  const changes = { method, groups, seed, inTimeOrder: isOnline(method) || undefined, onProgress };
  // Nobody needs to hear that the options for a shift now have no use.
  const next = parsePlan({ ...plan.options, ...changes, ...OF_THE_OLD_ROWS, onWarning() {} });
  return { ...next, options: { ...next.options, adapt }, onWarning };
}

const unfair = ({ rows, beforeAlarm }: Choice) =>
  `${beforeAlarm} of the ${counted(rows.length)} had come before the alarm, which fires on a run of misses, so they are no fair sample.`;

function findingsOf(choice: Choice, old: LoadedBundle): Finding[] {
  const assumption =
    'The feedback is an unselected sample: whether a label was sent, and how soon, did not depend on the row or on its result.';
  const chosen: Finding = {
    reason: 'chosen-after-alarm',
    assumption: `${unfair(choice)} This is taken to do no harm.`,
  };
  // New rows mend every other fault of the old claim, but not one of the model.
  const ofModel = old.certificate.claim.reasons.flatMap((reason) => (reason === 'stateful-model' ? { reason } : []));
  return [...ofModel, { reason: 'unselected-feedback', assumption }, ...(choice.beforeAlarm > 0 ? [chosen] : [])];
}

function warnOfChoice(choice: Choice, old: LoadedBundle, onWarning: WarningHandler): void {
  if (choice.beforeFall > 0) {
    onWarning({
      code: 'STALE_ROWS',
      message: `About ${choice.beforeFall} of the ${counted(choice.rows.length)} are from before coverage fell, so the new bundle may miss its target too. Give a smaller --last, or none.`,
    });
  }
  // An online method's promise does not rest on the rows that it starts from.
  if (old.mode === 'online' || choice.beforeAlarm === 0) return;
  const message = `${unfair(choice)} Recalibrate again, without --last, when more labels have come.`;
  onWarning({ code: 'CHOSEN_AFTER_ALARM', message });
}
