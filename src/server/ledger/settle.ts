import { stepAlarm } from '../../../calibration/alarm.js';
import { groupBy } from '../../../calibration/arrays.js';
import { show } from '../../../calibration/checks.js';
import { ConformalError } from '../../../calibration/errors.js';
import { decodeNumber } from '../../../calibration/json-number.js';
import { createRandom } from '../../../calibration/random.js';
import { lossOf, type Truth } from '../../../calibration/tasks/types.js';
import { unitKey } from '../../../models/data/units.js';
import { judgeRound } from '../../predictor/rounds.js';
import { replyTo } from '../http/errors.js';
import type { FeedbackReply } from '../http/reply-schemas.js';
import { isLabel, LABEL_FORMS } from '../http/request-schemas.js';
import type { LabelledRow } from '../store/labelled.js';
import type { PendingPrediction } from '../store/predictions.js';
import { markAlarm, periodOf } from './history.js';
import { isId, timeOfId } from './issue.js';
import { issuerOf, type Operation, readIssued, type Session } from './session.js';
import { classTally, groupTally, type LabelTally, labelsOf } from './state.js';

const UNITS_REMEMBERED = 20_000;

interface Feedback {
  feedback: { id: string; label?: unknown }[];
  /** Take the labels that can be taken, and say of each other one why not. Otherwise all are taken, or none. */
  partial?: boolean;
}

/** Judges each label by the bundle and the threshold that its prediction was issued with. */
export const settling = ({ feedback, partial }: Feedback): Operation<FeedbackReply> => ({
  rows: feedback.length,
  ids: feedback.map(({ id }) => id).filter(isId),
  prepare(session) {
    const fresh = new Map<string, { prediction: PendingPrediction; y: Truth }>();
    const outcome = partial ? '' : ' No label of this request was stored. To store the others, send "partial": true.';

    function accept({ id, label }: Feedback['feedback'][number], row: number): void {
      if (!isLabel(label))
        throw new ConformalError('INVALID_REQUEST', `The label of row ${row} must be ${LABEL_FORMS}.`);
      const prediction = session.found.get(id);
      if (!prediction || prediction.expiresAt <= session.now)
        throw new ConformalError('UNKNOWN_ID', `The id ${show(id)} of row ${row} is unknown or has expired.${outcome}`);
      const y = session.eraAt(readIssued(prediction).era).served.predictor.task.parseLabel(label, row);
      if (JSON.stringify(prediction.verdict?.label ?? fresh.get(id)?.y ?? y) !== JSON.stringify(y)) {
        throw new ConformalError(
          'LABEL_CONFLICT',
          `The id ${show(id)} of row ${row} already has another label than ${show(label)}, and a label cannot be changed.${outcome}`,
        );
      }
      if (!prediction.verdict) fresh.set(id, { prediction, y });
    }

    const refusals = new Map<number, ReturnType<typeof replyTo>>();
    for (const [row, item] of feedback.entries()) {
      try {
        accept(item, row);
      } catch (error) {
        if (!partial || !(error instanceof ConformalError)) throw error;
        refusals.set(row, replyTo(error));
      }
    }
    return () => {
      // In the order of issue: a batch sorted by label would bunch its misses, and could set off the alarm.
      const ordered = [...fresh.values()].sort((one, other) => one.prediction.sequence - other.prediction.sequence);
      const heard = heardAmong(
        session,
        ordered.map(({ prediction }) => prediction),
      );
      for (const { prediction, y } of ordered) settleRow(session, prediction, y, heard.has(prediction));
      return {
        recorded: fresh.size,
        repeated: feedback.length - fresh.size - refusals.size,
        refused: partial ? refusals.size : undefined,
        feedback: feedback.map(({ id }, row) => {
          const { status = 200, error } = refusals.get(row) ?? {};
          const covered = error ? undefined : session.found.get(id)?.verdict?.covered;
          return { id, covered, status: partial ? status : undefined, error };
        }),
      };
    };
  },
});

/**
 * A unit's rows tend to miss together, which an alarm would take for a run of bad luck. So it hears one of them, chosen
 * at random among the first whose labels come.
 */
function heardAmong(session: Session, predictions: PendingPrediction[]): Set<PendingPrediction> {
  const issued = predictions.map(readIssued);
  const sets = groupBy(issued.keys(), (row) =>
    issued[row].unit === undefined ? row : `${issued[row].era} ${issued[row].unit}`,
  );
  const heard = [...sets.values()].flatMap((rows) => {
    const { era, unit } = issued[rows[0]];
    if (unit === undefined) return predictions[rows[0]];
    const [{ units }, key] = [session.eraAt(era).state, unitKey(unit)];
    if (units.has(key)) return [];
    units.put(key, 1);
    if (units.size > UNITS_REMEMBERED) units.put(String(units.keys().next().value), null);
    return predictions[rows[createRandom(0, 'heard', key).integer(rows.length)]];
  });
  return new Set(heard);
}

function settleRow(session: Session, prediction: PendingPrediction, y: Truth, isHeard: boolean): void {
  const { now } = session;
  const { id, sequence, outputs } = prediction;
  const { era, groups, unit, threshold, ticket } = readIssued(prediction);
  const loaded = session.eraAt(era);
  const issuer = issuerOf(loaded);
  const issued =
    threshold === undefined && issuer.thresholdFor
      ? issuer.thresholdFor({ groups: groups.filter(loaded.served.isCalibrated) })
      : decodeNumber(threshold);
  const covered = judgeRound(issuer, { outputs, threshold: issued, ticket }, y);
  const { risk } = issuer.task;
  const loss = risk ? lossOf(risk, outputs, y, issued) : Number(!covered);
  const turn = labelsOf(groupTally(loaded.state, 'all')) + 1;
  const row = { era, sequence, turn, issuedAt: timeOfId(id), labelledAt: now, groups, unit, label: y, loss, outputs };
  countLabel(session, row, isHeard);
  session.labelled.push(row);

  // Kept for a further term, so that a retry is still answered 200 when the label came at the last moment.
  const expiresAt = now + session.ttlMs;
  session.found.set(id, { ...prediction, expiresAt, verdict: { label: y, covered } });
  session.settled.push({ id, expiresAt, label: y, covered });
}

function countLabel(
  session: Session,
  { era, sequence, turn, groups, label, loss }: LabelledRow,
  isHeard: boolean,
): void {
  const { now, own } = session;
  const { served, state } = session.eraAt(era);
  const { levels, classes, epsilon } = served;
  if (loss === null) {
    for (const name of ['all', ...groups]) groupTally(state, name).uncounted++;
    return;
  }
  const count = (tally: LabelTally, level: number, whose: Session['fired'][number]) => {
    const wasFiring = tally.alarm.firing;
    tally.covered += 1 - loss;
    if (isHeard) tally.alarm = stepAlarm(tally.alarm, loss, { epsilon, level });
    else tally.unheard++;
    if (wasFiring || !tally.alarm.firing) return;
    tally.firedAt = now;
    tally.firedOn = { sequence, turn };
    markAlarm(state, { at: now, sequence, ...whose });
    session.fired.push(era === own.era ? whose : { ...whose, era });
  };
  count(groupTally(state, 'all'), levels.overall, { group: 'all' });
  for (const group of groups) count(groupTally(state, group), levels.each, { group });
  if (classes && typeof label === 'number') count(classTally(state, label), levels.each, { class: classes[label] });
  const period = periodOf(state, sequence);
  if (!period) return;
  period.observed++;
  period.covered += 1 - loss;
}
