import { createMetrics } from '../../../calibration/index.js';
import { decodeNumber } from '../../../calibration/json-number.js';
import { type OnlineCalibrator, ticketThreshold } from '../../../calibration/online/index.js';
import { isClassification, type Prediction } from '../../../calibration/task.js';
import { createTradeoff } from '../../evaluate/tradeoff.js';
import type { Evaluation } from '../../evaluate.js';
import { showProgress } from '../output.js';
import type { SavedRun } from './state-file.js';
import { type Round, rowsPerUpdate, type Stream } from './stream.js';

const ROUNDS_PER_UPDATE = 1000;

export interface Issued {
  round: Round;
  threshold: number;
  warmingUp: boolean;
}

export interface Judged extends Issued {
  /** The round's place in time order. */
  index: number;
  prediction: Prediction;
  size: number;
  /** Absent without a label. */
  covered?: boolean;
}

/** Issues each round's threshold in turn. Its label is learned `delay` rounds later, and waits until then. */
export function issueInTurn(
  calibrator: OnlineCalibrator,
  rounds: readonly Round[],
  delay: number,
  earlier: SavedRun['waiting'],
): { issued: Issued[]; waiting: SavedRun['waiting'] } {
  const known = new Set(calibrator.groups);
  const waiting = [...earlier];
  const issued = rounds.map((round, done): Issued => {
    if (rounds.length > ROUNDS_PER_UPDATE && (rounds.length - 1 - done) % ROUNDS_PER_UPDATE === 0) {
      showProgress({ stage: 'calibrating', done: done + 1, total: rounds.length });
    }
    const ticket = calibrator.issue(round.groups.filter((name) => known.has(name)));
    if (round.truth) waiting.push({ ticket, score: round.truth.score });
    const due = waiting.length > delay ? waiting.shift() : undefined;
    if (due) calibrator.learn(due.ticket, decodeNumber(due.score));
    return { round, threshold: ticketThreshold(ticket), warmingUp: ticket.warmingUp };
  });
  return { issued, waiting };
}

export interface JudgeOptions {
  epsilon: number;
  groups: string[];
  withTradeoff: boolean;
  /** Called in the file's order. */
  onRound(judged: Judged): void;
}

/** Reads the table once more, to turn each threshold into its set or interval. */
export async function judge(
  { table, task, columns }: Stream,
  issued: Issued[],
  options: JudgeOptions,
): Promise<Evaluation> {
  const { epsilon, groups, withTradeoff, onRound } = options;
  const metrics = createMetrics({ epsilon, groups, labels: isClassification(task) ? task.spec.labels : undefined });
  const tradeoff = withTradeoff ? createTradeoff(task) : undefined;
  const inFileOrder = issued.map((_, index) => index).sort((a, b) => issued[a].round.line - issued[b].round.line);
  let done = 0;
  for await (const row of table.rows()) {
    if (done === issued.length) break;
    const index = inFileOrder[done];
    const { round, threshold, warmingUp } = issued[index];
    if (row.line !== round.line) continue;
    if (++done % rowsPerUpdate(table) === 0) showProgress({ stage: 'measuring', done, total: issued.length });
    const outputs = row.numbers(columns) as Float64Array;
    const prediction = task.predict(outputs, threshold);
    const size = task.sizeOf(prediction);
    let covered: boolean | undefined;
    if (round.truth) {
      const { y } = round.truth;
      covered = task.covers(outputs, y, threshold);
      const interval =
        'lower' in prediction
          ? { lower: prediction.lower, upper: prediction.upper, empty: prediction.empty, y }
          : undefined;
      metrics.add({ covered, size, groups: round.groups, threshold, interval, label: y });
      tradeoff?.add(outputs, y);
    }
    onRound({ round, threshold, warmingUp, index, prediction, size, covered });
  }
  return { kind: task.spec.kind, ...metrics.summary(), tradeoff: tradeoff?.points() ?? [] };
}
