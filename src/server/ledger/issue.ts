import { randomUUID } from 'node:crypto';
import { encodeNumber } from '../../../calibration/json-number.js';
import type { OutputRow } from '../../predictor/core.js';
import { issueRound, type Round } from '../../predictor/rounds.js';
import type { PredictReply } from '../http/reply-schemas.js';
import { currentPeriod } from './history.js';
import type { LoadedEra } from './journal.js';
import { type Issued, issuerOf, type Operation, type Session } from './session.js';
import { binOfSize } from './sizes.js';
import { groupTally, type Period } from './state.js';

export interface RowToIssue extends OutputRow {
  /** Known, each once, and without `all`. */
  groups: string[];
  unit?: string;
}

export const isId = (text: string): boolean => /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/.test(text);

export const timeOfId = (id: string): number => Number.parseInt(id.slice(0, 8) + id.slice(9, 13), 16);

/** A UUID of version 7: unguessable, but in time order, which keeps writes to the index together. */
function newId(now: number): string {
  const time = now.toString(16).padStart(12, '0');
  return `${time.slice(0, 8)}-${time.slice(8)}-7${randomUUID().slice(15)}`;
}

/** Gives each row its threshold and its set, and keeps what its label will be judged by. */
export const issuing = (rows: RowToIssue[]): Operation<PredictReply> => ({
  rows: rows.length,
  prepare(session) {
    const { served, state } = session.own;
    const issuer = issuerOf(session.own);
    const asked = rows.map((row) => ({ ...row, groups: row.groups.filter(served.isCalibrated) }));
    state.calibrator?.checkGroups(asked.map(({ groups }) => groups));
    const issue = () => asked.map((row, place) => issueRound(issuer, row, place));
    // A fixed rule may refuse a row, and changes nothing. A calibrator now refuses none, and changes as it issues.
    const fixed = issuer.calibrator ? undefined : issue();
    return () => ({
      predictions: (fixed ?? issue()).map((round, place) => keep(session, round, rows[place])),
      expiresAt: new Date(session.now + session.ttlMs).toISOString(),
    });
  },
});

function keep(session: Session, round: Round, { groups, unit }: RowToIssue) {
  const { own, now, ttlMs } = session;
  const { era, served, state } = own;
  const { outputs, threshold, ticket, prediction } = round;
  const issued: Issued = {
    era,
    groups,
    unit,
    threshold: typeof threshold === 'number' ? encodeNumber(threshold) : undefined,
    ticket,
  };
  const id = newId(now);
  const sequence = groupTally(state, 'all').predicted;
  session.added.push({ id, sequence, expiresAt: now + ttlMs, issued: JSON.stringify(issued), outputs });
  count(own, round, groups, currentPeriod(state, sequence, now));
  return { id, ...served.predictor.task.encode(prediction), threshold: issued.threshold, warmingUp: ticket?.warmingUp };
}

function count({ served, state }: LoadedEra, { prediction, threshold }: Round, groups: string[], period: Period): void {
  const { task } = served.predictor;
  const size = task.sizeOf(prediction);
  const infinite = [threshold].flat().every((value) => value === Infinity);
  const tallies = ['all', ...groups].map((name) => groupTally(state, name));
  for (const tally of tallies) {
    if (infinite) tally.infinite++;
    if (task.isEmpty(prediction)) tally.empty++;
  }
  for (const tally of [...tallies, period]) {
    tally.predicted++;
    // A running mean, since a sum of huge widths could overflow, and JSON would then lose the state.
    if (Number.isFinite(size)) tally.meanSize += (size - tally.meanSize) / ++tally.sized;
  }
  if (!Number.isFinite(size)) return;
  const bin = binOfSize(task, size);
  state.sizes.put(bin, (state.sizes.get(bin) ?? 0) + 1);
}
