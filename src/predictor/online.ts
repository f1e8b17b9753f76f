import * as z from 'zod';
import { checkNotNewer } from '../../calibration/checks.js';
import type { Claimed } from '../../calibration/claim.js';
import type { Correction } from '../../calibration/corrections/types.js';
import { ConformalError } from '../../calibration/errors.js';
import { certificateOf, type Finding } from '../../calibration/findings.js';
import {
  type OnlineCalibrator,
  type OnlineMethod,
  type OnlineReport,
  type OnlineState,
  restoreOnline,
  type Ticket,
  ticketThreshold,
} from '../../calibration/index.js';
import { decodeNumber, encodeNumber, type JsonNumber } from '../../calibration/json-number.js';
import { createPendingStore, type PendingState } from '../../calibration/online/pending.js';
import { checkStorable } from '../../calibration/scores/own-score.js';
import type { Prediction, TaskSpec } from '../../calibration/task.js';
import type { Label } from '../../models/rows.js';
import type { Inputs } from '../../models/wrap.js';
import { correctionsSchema, planSchema, taskSchema } from '../bundle/schema.js';
import { heldBy, type Plan } from '../options/plan.js';
import {
  createCore,
  groupsOfRows,
  type OutputRow,
  type PredictOptions,
  type PredictorCore,
  type PredictorParts,
} from './core.js';
import { issueRound, judgeRound, type Round } from './rounds.js';

const STATE_FORMAT = 2;

/** An online predictor's answer, with the id to give back when the truth is known. */
export type Issued<Result extends Prediction = Prediction> = Result & {
  /** For `observe`. */
  id: string;
  /** Where the two sides of an interval differ, this is their mean. */
  threshold: number;
  /** Too few labels have arrived for the method to start, so this comes from split conformal. */
  warmingUp: boolean;
};

/** What an online predictor promises, and what that assumes. */
export interface OnlineCertificate extends Claimed {
  method: OnlineMethod;
  assumptions: string[];
  epsilon: number;
  /** The rows of the warm start. */
  counts: { source: number };
  trivial: false;
  advice: string[];
}

/** Plain data, from which `resumeOnline` continues exactly. */
export interface OnlinePredictorState {
  format: number;
  task: TaskSpec;
  /** Absent in format 1. */
  plan?: Plan;
  corrections?: readonly Correction[];
  calibrator: OnlineState;
  pending: PendingState<{ ticket: Ticket; outputs: JsonNumber[] }>;
}

/** Gives sets or intervals, and learns from each true label as it arrives. */
export interface OnlinePredictor<Result extends Prediction = Prediction> extends PredictorCore<Result> {
  readonly mode: 'online';
  readonly certificate: OnlineCertificate;
  readonly calibrator: OnlineCalibrator;
  predict(inputs: Inputs, options?: Pick<PredictOptions, 'groups'>): Promise<Issued<Result>[]>;
  /** As `predict`, from outputs that were computed elsewhere. */
  predictOutputs(
    outputs: readonly ArrayLike<number>[],
    options?: Pick<PredictOptions, 'groups' | 'features'>,
  ): Promise<Issued<Result>[]>;
  /** Labels may come late and in any order. One that is refused leaves its prediction waiting. */
  observe(id: string, label: Label): { covered: boolean };
  /** Coverage and the share of infinite thresholds in each group, so far. */
  report(): OnlineReport;
  save(): OnlinePredictorState;
}

export function createOnlinePredictor<Result extends Prediction>(
  parts: PredictorParts,
  calibrator: OnlineCalibrator,
  { pending: saved, findings = [] }: { pending?: OnlinePredictorState['pending']; findings?: Finding[] } = {},
): OnlinePredictor<Result> {
  const core = createCore<Result>(parts, heldBy(calibrator));
  const { task } = parts;
  const issuer = { task, calibrator };
  const pending = createPendingStore<{ ticket: Ticket; outputs: Float64Array }>(
    calibrator.save().maxPending,
    saved && {
      ...saved,
      items: saved.items.map(([id, { ticket, outputs }]) => [
        id,
        { ticket, outputs: Float64Array.from(outputs, decodeNumber) },
      ]),
    },
  );

  function issue(rows: OutputRow[], { groups }: PredictOptions = {}): Issued<Result>[] {
    const groupsOf = groupsOfRows(calibrator.maxGroups ? undefined : calibrator.groups, rows.length, groups);
    calibrator.checkGroups(groupsOf);
    return rows.map(({ outputs }, row) => {
      const { ticket, prediction } = issueRound(issuer, { outputs, groups: groupsOf[row] }) as Required<Round>;
      // A copy, since the row is a view of its whole batch, or an array that its owner may reuse.
      const id = pending.add({ ticket, outputs: new Float64Array(outputs) });
      return Object.assign(
        { id, threshold: ticketThreshold(ticket), warmingUp: ticket.warmingUp },
        prediction as Result,
      );
    });
  }

  const { method, epsilon } = calibrator;
  const { warmStartRows } = calibrator.report();
  const draft = (): OnlineCertificate => ({
    ...calibrator.describe(),
    method,
    epsilon,
    counts: { source: warmStartRows },
    trivial: false,
    advice: [
      'The guarantee is about a stream whose true labels are sent back. Without them the thresholds stay as they are.',
    ],
  });
  return {
    ...core,
    mode: 'online',
    calibrator,
    get groups() {
      return calibrator.groups;
    },
    // A stream's claim can fall as it runs.
    get certificate() {
      return certificateOf(draft(), findings);
    },
    predict: async (inputs, options) => issue(await core.run(inputs), options),
    predictOutputs: async (outputs, options) => issue(await core.readOutputs(outputs, options?.features), options),
    observe(id, label) {
      const { ticket, outputs } = pending.get(id);
      const y = task.parseLabel(label, `prediction ${id}`);
      const covered = judgeRound(issuer, { ticket, outputs, threshold: ticketThreshold(ticket) }, y);
      pending.delete(id);
      return { covered };
    },
    report: () => ({ ...calibrator.report(), pending: pending.size, dropped: pending.dropped }),
    save() {
      const { items, ...counters } = pending.save();
      return structuredClone({
        format: STATE_FORMAT,
        task: checkStorable(task.spec),
        plan: core.plan,
        ...(core.corrections.length > 0 && { corrections: core.corrections }),
        calibrator: calibrator.save(),
        pending: {
          ...counters,
          items: items.map(([id, { ticket, outputs }]) => [id, { ticket, outputs: Array.from(outputs, encodeNumber) }]),
        },
      });
    },
  };
}

const stateSchema = z.object({
  format: z.literal([1, STATE_FORMAT]),
  task: taskSchema,
  plan: planSchema,
  corrections: correctionsSchema,
  calibrator: z.unknown(),
  pending: z.object({
    nextId: z.int().nonnegative(),
    dropped: z.int().nonnegative(),
    // The calibrator checks a ticket when it is handed back.
    items: z.array(
      z.tuple([z.int().nonnegative(), z.object({ ticket: z.looseObject({}), outputs: z.array(z.unknown()) })]),
    ),
  }),
});

export function parseOnlineState(state: unknown): OnlinePredictorState {
  const format = Number((state as { format?: unknown } | undefined)?.format);
  checkNotNewer('The saved state', format, STATE_FORMAT);
  const parsed = stateSchema.safeParse(state);
  if (parsed.success) return parsed.data as unknown as OnlinePredictorState;
  throw new ConformalError(
    'DAMAGED_STATE',
    `This is not what an online predictor's save() gave: ${z.prettifyError(parsed.error)}`,
  );
}

export function resumeOnlinePredictor<Result extends Prediction>(
  parts: Omit<PredictorParts, 'groups'>,
  { calibrator: saved, pending }: OnlinePredictorState,
): OnlinePredictor<Result> {
  const calibrator = restoreOnline(saved);
  return createOnlinePredictor({ ...parts, groups: calibrator.groups }, calibrator, { pending });
}
