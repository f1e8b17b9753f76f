import { checkSameLength } from '../../calibration/checks.js';
import type { Certificate, GroupThreshold } from '../../calibration/index.js';
import type { ThresholdFor } from '../../calibration/rules/definition.js';
import { ruleOf, type ThresholdRule } from '../../calibration/rules.js';
import type { Prediction } from '../../calibration/task.js';
import type { Inputs } from '../../models/wrap.js';
import type { Method } from '../methods.js';
import {
  createCore,
  groupsOfRows,
  type OutputRow,
  type PredictOptions,
  type PredictorCore,
  type PredictorParts,
  weightsNotWanted,
} from './core.js';
import { issueRound } from './rounds.js';

/** The certificate of a predictor whose thresholds were fixed at calibration. */
export interface BatchCertificate extends Certificate {
  /** Beside the calibration rows, those that were split off: to train the discriminator, place the bins or fit a correction. */
  counts: Certificate['counts'] & {
    correction?: number;
    /** Left out at random, so that the rows of a correction fit in memory. */
    unused?: number;
    /** Rows that the person at `label` could not label. */
    skipped?: number;
    /** Where units are named: how many there were, each giving one row, and the rows of them all. */
    units?: number;
    rowsOfUnits?: number;
    /** With `classShares`, the rows that the stated mix had no use for. */
    notDrawn?: number;
    discriminatorSource?: number;
    discriminatorTarget?: number;
    binEdges?: number;
  };
  /** Where each class or group has a threshold of its own. */
  groups?: GroupThreshold[];
}

/** Gives sets or intervals by thresholds that were fixed at calibration. */
export interface BatchPredictor<Result extends Prediction = Prediction> extends PredictorCore<Result> {
  readonly mode: 'batch';
  readonly certificate: BatchCertificate;
  readonly rule: ThresholdRule;
  thresholdFor: ThresholdFor;
  predict(inputs: Inputs, options?: PredictOptions): Promise<Result[]>;
  /** As `predict`, from outputs that were computed elsewhere. */
  predictOutputs(outputs: readonly ArrayLike<number>[], options?: PredictOptions): Promise<Result[]>;
}

export function createBatchPredictor<Result extends Prediction>(
  parts: PredictorParts,
  rule: ThresholdRule,
  certificate: BatchCertificate,
): BatchPredictor<Result> {
  const { method, epsilon, delta, counts } = certificate;
  const { per, create } = ruleOf(rule);
  // Scales that no rows were split off for were given.
  const scales = counts.correction ? undefined : Reflect.get(parts.task.spec, 'scales');
  const core = createCore<Result>(parts, { method: method as Method, epsilon, delta, per, scales });
  const thresholdFor = create(rule);

  function decide(rows: OutputRow[], { groups, weights }: PredictOptions = {}): Result[] {
    if (weights && core.weigher) throw weightsNotWanted();
    if (weights) checkSameLength({ 'the input': rows, weights });
    const groupsOf = groupsOfRows(core.groups, rows.length, groups);
    return rows.map(({ outputs, weight }, row) => {
      const traits = { outputs, groups: groupsOf[row], weight: weight ?? weights?.[row] };
      return issueRound({ task: parts.task, thresholdFor }, traits, row).prediction as Result;
    });
  }

  return {
    ...core,
    mode: 'batch',
    certificate,
    rule,
    thresholdFor,
    predict: async (inputs, options) => decide(await core.run(inputs), options),
    predictOutputs: async (outputs, options) => decide(await core.readOutputs(outputs, options?.features), options),
  };
}
