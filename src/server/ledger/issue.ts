import { randomUUID } from 'node:crypto';
import { encodeNumber } from '../../../calibration/json-number.js';
import { type Ticket, ticketThreshold } from '../../../calibration/online/index.js';
import type { Prediction } from '../../../calibration/task.js';
import type { Threshold } from '../../../calibration/tasks/types.js';
import type { OutputRow } from '../../predictor/core.js';
import type { PredictReply } from '../http/reply-schemas.js';
import type { Issued, Operation, Session } from './session.js';
import { binOfSize } from './sizes.js';
import { groupTally } from './state.js';
import type { Terms } from './terms.js';

export interface RowToIssue extends OutputRow {
  /** Known, each once, and without `all`. */
  groups: string[];
}

export const isId = (text: string): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(text);

/** A UUID of version 7: unguessable, but in time order, which keeps writes to the index together. */
function newId(now: number): string {
  const time = now.toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

const calibratedGroups = ({ predictor }: Terms, groups: string[]) =>
  groups.filter((name) => predictor.groups.includes(name));

/** Gives each row its threshold and its set, and keeps what its label will be judged by. */
export const issuing = (rows: RowToIssue[]): Operation<PredictReply> => ({
  rows: rows.length,
  prepare(session) {
    const { terms, state } = session;
    const { predictor } = terms;
    const groups = rows.map((row) => calibratedGroups(terms, row.groups));
    const fixed =
      predictor.mode === 'batch'
        ? rows.map(({ weight }, row) => predictor.thresholdFor({ groups: groups[row], weight }, row))
        : [];
    return () => ({
      predictions: rows.map((row, place) => {
        const ticket = state.calibrator?.issue(groups[place]);
        return issueRow(session, row, ticket ? ticketThreshold(ticket) : fixed[place], ticket);
      }),
      expiresAt: new Date(session.now + terms.ttlMs).toISOString(),
    });
  },
});

function issueRow(session: Session, { outputs, groups }: RowToIssue, threshold: Threshold, ticket?: Ticket) {
  const { terms, state, now } = session;
  const prediction = terms.predictor.task.predict(outputs, threshold);
  const issued: Issued = {
    groups,
    threshold: typeof threshold === 'number' ? encodeNumber(threshold) : undefined,
    ticket,
  };
  const id = newId(now);
  const sequence = groupTally(state, 'all').predicted;
  session.added.push({ id, sequence, expiresAt: now + terms.ttlMs, issued: JSON.stringify(issued), outputs });
  count(
    session,
    groups,
    prediction,
    [threshold].flat().every((value) => value === Infinity),
  );
  const shown =
    'labels' in prediction
      ? prediction
      : { ...prediction, lower: encodeNumber(prediction.lower), upper: encodeNumber(prediction.upper) };
  return { id, ...shown, threshold: issued.threshold, warmingUp: ticket?.warmingUp };
}

function count({ terms, state }: Session, groups: string[], prediction: Prediction, infinite: boolean): void {
  const { task } = terms.predictor;
  const size = task.sizeOf(prediction);
  for (const name of ['all', ...groups]) {
    const tally = groupTally(state, name);
    tally.predicted++;
    if (infinite) tally.infinite++;
    if ('labels' in prediction ? size === 0 : prediction.empty) tally.empty++;
    // A running mean, since a sum of huge widths could overflow, and JSON would then lose the state.
    if (Number.isFinite(size)) tally.meanSize += (size - tally.meanSize) / ++tally.sized;
  }
  if (!Number.isFinite(size)) return;
  const bin = binOfSize(task.spec.kind, size);
  state.sizes.set(bin, (state.sizes.get(bin) ?? 0) + 1);
}
