import { warnIfNoClaim } from '../../calibration/claim.js';
import type { Correction } from '../../calibration/corrections/types.js';
import { certificateOf, type Finding } from '../../calibration/findings.js';
import { ruleOf } from '../../calibration/rules.js';
import { chooseTask, createTask, type OutputDescription, type Task, type TaskKind } from '../../calibration/task.js';
import { modelInfoOf } from '../../models/model-info.js';
import { type Learned, learnedBy } from '../../models/trained-rows.js';
import type { BatchReader } from '../data/output-batches.js';
import { isOnline } from '../methods.js';
import { type WorkingPlan, warnOfUnusedByTask } from '../options/plan.js';
import { createBatchPredictor } from '../predictor/batch.js';
import { checkGroups, type PredictorParts } from '../predictor/core.js';
import { createOnlinePredictor } from '../predictor/online.js';
import type { Predictor } from '../predictor/predictor.js';
import { audit, type Collection, isOpen } from './audit.js';
import { collectSource, collectTarget, openSource, type Source } from './collect.js';
import { correct } from './correct.js';
import { changeOfMix, fitBatch, warmStart } from './fit.js';
import { mix } from './mix.js';
import { checkClasses, checkPromise } from './promises.js';
import { select } from './select.js';
import { weigh } from './weigh.js';

export interface CalibrationData extends Pick<PredictorParts, 'model' | 'input' | 'owned'> {
  kind: TaskKind;
  description: OutputDescription;
  /** The part of it that the caller gave, who should hear of what has no use. */
  declared?: OutputDescription;
  /** Already settled, as when a bundle is calibrated again. */
  task?: Task;
  source: BatchReader;
  target?: BatchReader;
  /** Those that the outputs have already been through, as a server's stored ones have. The predictor keeps them. */
  corrections?: readonly Correction[];
  /** What is known of how the rows were come by. It is asked once they have been read. */
  findings?(): Finding[];
  collection?(): Collection;
}

/** Reads each side once, and returns a ready predictor. Each step gives its findings, and they make the certificate. */
export async function runCalibration(data: CalibrationData, plan: WorkingPlan): Promise<Predictor> {
  const { model, input, owned = [] } = data;
  const { method, needs, discriminator, onWarning } = plan;
  checkClasses(data.kind, plan);
  const learned = learnedBy(model?.info, discriminator && modelInfoOf(discriminator.model));
  const { corrected, source, seenGroups, spent, findings: ofRows } = await readSource(data, plan, learned);
  const { task, findings: ofTask } = taskForNewRows(source, plan);
  const groups = groupNames(source, plan, seenGroups);
  const corrections = [...(data.corrections ?? []), ...corrected.corrections];
  const parts: PredictorParts = { task, model, input, owned, groups, corrections, plan };

  const unseen = needs.weights && data.target ? select(data.target, 'target', learned, source.task, plan) : undefined;
  const target = unseen && (await collectTarget(unseen.read, corrected, plan));
  const weighed = needs.weights ? await weigh(source, target, plan) : undefined;
  let trained = weighed?.trained;
  try {
    const ofData = data.findings?.() ?? [];
    if (isOnline(method))
      return createOnlinePredictor(parts, warmStart(parts, source, plan, weighed), { findings: ofData });
    const { rule, draft, findings: ofFit } = fitBatch(source, groups, spent, weighed);
    const certificate = certificateOf(draft, [
      ...[...ofFit, ...ofTask, ...ofRows, ...(unseen?.findings ?? []), ...changeOfMix(source, target)],
      ...(model?.stateful ? [{ reason: 'stateful-model' as const }] : []),
      ...ofData,
      ...(draft.trivial && ofRows.some(({ counts }) => counts?.units) ? [{ advice: MORE_UNITS }] : []),
    ]);
    warnIfNoClaim(certificate, onWarning);
    const weighs = ruleOf(rule).by === 'weight' && !source.weightsGiven ? (trained ?? discriminator) : undefined;
    const weigher = weighs && { discriminator: weighs, reads: source.featuresOf };
    const kept = weigher && trained ? [...owned, trained] : owned;
    const predictor = createBatchPredictor({ ...parts, weigher, owned: kept }, rule, certificate);
    if (weigher) trained = undefined;
    return predictor;
  } finally {
    trained?.dispose();
  }
}

/** The steps that the source's batches stream through: choose the task, select, audit, mix, correct and score. */
async function readSource(data: CalibrationData, plan: WorkingPlan, learned: Learned) {
  const { options, needs, onWarning } = plan;
  const needed = Boolean(needs.weights) || options.adapt === true;
  const features = needed || (isOpen('related-rows', plan) && !data.model?.stateful && 'if-any');
  const { first, read, close } = await openSource(data.source, { features, stage: 'source', identify: learned.any });
  try {
    const choosing = { ...options, task: plan.task, onWarning };
    const task = data.task ?? chooseTask(data.kind, data.description, choosing, first.outputs, first.labels);
    checkPromise(task, plan.method, options.per);
    const selected = select(read, 'source', learned, task, plan);
    const audited = audit(selected.read, task, plan, data.model);
    const mixed = await mix(audited.read, task, plan);
    const corrected = await correct(mixed.read, task, mixed.plan);
    const source = await collectSource(corrected, plan);
    if (!data.task) warnOfUnusedByTask({ ...options, ...data.declared }, source.task, onWarning);
    const known = { ...data.collection?.(), knowsItsRows: learned.any, isCorrected: corrected.corrections.length > 0 };
    const steps = [mixed, selected, corrected];
    const findings = [...steps.flatMap((step) => step.findings), ...audited.findings(source, known)];
    return { corrected, source, findings, spent: mixed.plan, seenGroups: steps.flatMap((step) => step.groups) };
  } finally {
    await close();
  }
}

const MORE_UNITS = 'Only one row of each unit counts, so add new units. More rows of the same ones do not help.';

const EQUAL_ROWS =
  'Many rows have equal outputs, so new rows take no random draw: each gets the largest set that any draw would give. The score "lac" may give smaller sets.';

function taskForNewRows({ task: scored, scores, labels, rowsRepeat }: Source, { method, options }: WorkingPlan) {
  // Equal rows share a draw, which would decide the coverage of whole classes. Without one, sets only grow.
  const undrawn = rowsRepeat && !isOnline(method) ? scored.withoutDraws : undefined;
  const task = undrawn ? createTask(undrawn) : scored;
  const findings: Finding[] = [{ scope: task.covering, advice: undrawn && EQUAL_ROWS }];
  return {
    task: task.withScores ? createTask(task.withScores(scores, options.per === 'class' ? labels : undefined)) : task,
    findings,
  };
}

function groupNames(source: Source, { options: { groups } }: WorkingPlan, seen: string[]): string[] {
  if (groups) for (const [row, names] of source.groups.entries()) checkGroups(groups, names, row);
  return (groups ?? [...new Set([...seen, ...source.groups.flat()])].sort()).filter((name) => name !== 'all');
}
