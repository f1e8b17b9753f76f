import { type OnlineCalibrator, type Ticket, ticketSides, ticketThreshold } from '../../calibration/index.js';
import type { RowTraits, ThresholdFor } from '../../calibration/rules/definition.js';
import type { Prediction, Task } from '../../calibration/task.js';
import type { RowName, Threshold, Truth } from '../../calibration/tasks/types.js';

export type Learn = (...lesson: Parameters<OnlineCalibrator['learn']>) => void;

/** A task, with where its thresholds come from. Every predictor is one. */
export type Issuer = { task: Task } & (
  | {
      calibrator: Pick<OnlineCalibrator, 'issue'> & { learn: Learn };
      thresholdFor?: undefined;
    }
  | { calibrator?: undefined; thresholdFor: ThresholdFor }
);

/** All that must be kept of a prediction until its label comes. */
export interface OpenRound {
  outputs: ArrayLike<number>;
  threshold: Threshold;
  /** Present if an online calibrator gave the threshold. */
  ticket?: Ticket;
}

export interface Round extends OpenRound {
  prediction: Prediction;
}

/** What a task is to make of a ticket: one threshold, or one for each side or each target. */
function thresholdsOf(ticket: Ticket): Threshold {
  const [threshold, sides] = [ticketThreshold(ticket), ticketSides(ticket)];
  return sides ? [sides.below, sides.above] : (ticket.units?.map((unit) => unit * threshold) ?? threshold);
}

/** Gives a checked row its threshold, and its set or interval. On a stream, the labels so far are its turn for a draw. */
export function issueRound(issuer: Issuer, row: RowTraits & { outputs: ArrayLike<number> }, name?: RowName): Round {
  const ticket = issuer.calibrator?.issue(row.groups, issuer.task.hint?.(row.outputs));
  const threshold = ticket ? ticketThreshold(ticket) : (issuer.thresholdFor as ThresholdFor)(row, name);
  const prediction = issuer.task.predict(row.outputs, ticket ? thresholdsOf(ticket) : threshold, ticket?.labels);
  return { outputs: row.outputs, threshold, ticket, prediction };
}

/** Whether the round covered its label, by the threshold that it was issued with. An online calibrator learns from it. */
export function judgeRound({ task, calibrator }: Issuer, { outputs, threshold, ticket }: OpenRound, y: Truth): boolean {
  if (!ticket) return task.covers(outputs, y, threshold);
  const score = (ticket.units && task.residuals?.(outputs, y)) ?? task.score(outputs, y, ticket.labels);
  calibrator?.learn(ticket, score, ticket.sides && task.sideOf?.(outputs, y));
  return task.covers(outputs, y, thresholdsOf(ticket), ticket.labels);
}
