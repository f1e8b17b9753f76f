import { countEach } from '../../calibration/arrays.js';
import { type Audited, CHECKS } from '../../calibration/audit/checks.js';
import { createSampler } from '../../calibration/audit/sample.js';
import { answerTo, DOUBTS, type Doubt } from '../../calibration/claim.js';
import type { Finding } from '../../calibration/findings.js';
import type { Task } from '../../calibration/task.js';
import { type ModelInfo, modelInfoOf } from '../../models/model-info.js';
import type { WrappedModel } from '../../models/wrap.js';
import type { BatchReader } from '../data/output-batches.js';
import { isOnline } from '../methods.js';
import type { WorkingPlan } from '../options/plan.js';
import type { Source } from './collect.js';
import { type HeldRow, rowOf } from './held-rows.js';

/** What a reader knows of how the rows were collected. */
export interface Collection {
  /** The rows that it left out, for a missing value or a broken file. */
  dropped?: number;
  chosenByLabel?: boolean;
  /** Where images come in a folder for each class: the labels of them all, also of those that trained the model. */
  folderLabels?: readonly string[];
}

const isAnswered = (doubt: Doubt, { options: { trust, units } }: WorkingPlan) =>
  trust?.includes(doubt) || (doubt === 'related-rows' && units === 'none');

/** Whether the plan leaves this doubt to be looked into. An online method's promise does not rest on its first rows. */
export const isOpen = (doubt: Doubt, plan: WorkingPlan): boolean =>
  !isAnswered(doubt, plan) && (!isOnline(plan.method) || doubt === 'suspect-labels');

/** Watches the rows as they pass, in bounded memory. Once they are scored, `findings` runs the checks on what it kept. */
export function audit(source: BatchReader, task: Task, plan: WorkingPlan, model?: WrappedModel) {
  const checks = CHECKS.filter(({ reason }) => isOpen(reason, plan));
  const { per, classShares } = plan.options;
  // A promise about one class's own rows holds under any mix.
  const mixMatters = task.bestGuess && per !== 'class' && !classShares && task.risk?.loss !== 'missed-class';
  const labels = new Map<unknown, number>();
  let sampler: ReturnType<typeof createSampler<HeldRow>> | undefined;
  let [total, hasUnits] = [0, false];

  const read: BatchReader = async function* (reading) {
    for await (const batch of source(reading)) {
      sampler ??= createSampler(task.width + (batch.features?.columns ?? 0));
      hasUnits = batch.units !== undefined;
      for (let index = 0; index < batch.outputs.length; index++, total++) {
        const [place, label] = [batch.places?.[index] ?? total, batch.labels?.[index]];
        if (sampler.wants(place)) sampler.add(rowOf(batch, index, place, true));
        if (!mixMatters) continue;
        const key = typeof label === 'object' ? task.parseLabel(label, batch.nameOf(index)) : label;
        labels.set(key, (labels.get(key) ?? 0) + 1);
      }
      yield batch;
    }
  };

  function findings(scored: Source, facts: Collection & Pick<Audited, 'knowsItsRows' | 'isCorrected'>): Finding[] {
    const { folderLabels, dropped = 0 } = facts;
    const kept = sampler?.rows() ?? [];
    const audited: Audited = {
      ...{ ...facts, task, total, dropped, hasUnits, guesses: scored.guesses, labels: scored.labels },
      rows: kept.map((row) => ({ ...row, y: task.parseLabel(row.label, row.name) })),
      columns: kept[0]?.columns ?? [],
      hasClasses: task.classes !== undefined,
      classCounts: mixMatters ? [labels, countEach(folderLabels ?? [])].map((counts) => [...counts.values()]) : [],
      inFolders: folderLabels !== undefined,
      inputsToCheck: inputsToCheck(model),
    };
    const infos = [model?.info, plan.discriminator && modelInfoOf(plan.discriminator.model)];
    const known = doubtsOfModels(infos, hasUnits).filter(({ reason }) => isOpen(reason, plan));
    // A doubt that is raised already needs no second sign.
    const open = checks.filter(({ reason }) => kept.length > 0 && !known.some((doubt) => doubt.reason === reason));
    const found = [...known, ...open.map(({ reason, code, find }) => ({ reason, code, message: find(audited) }))];
    const doubts = found.flatMap(({ reason, code, message }) => {
      if (message === undefined) return [];
      const advice = `${message} ${answerTo(reason, hasUnits)}`;
      plan.onWarning({ code, message: advice });
      return { reason, advice };
    });
    const answered = DOUBTS.filter((doubt) => isAnswered(doubt, plan));
    const assumption = `On your word, the rows were not checked for: ${answered.join(', ')}.`;
    return answered.length > 0 ? [...doubts, { assumption }] : doubts;
  }

  return { read: checks.length > 0 ? read : source, findings };
}

/** What `train` found of its own rows, or was told of them. */
function doubtsOfModels(infos: (ModelInfo | undefined)[], hasUnits: boolean) {
  const doubts = infos.flatMap((info) => info?.doubts ?? []);
  const { trainedUnits, unit } = infos.find((info) => info?.trainedUnits) ?? {};
  const named = unit === undefined ? '' : ` by "${unit}"`;
  const message = `The model's training rows came in units${named}, and these rows name none, so they may be related to those or to each other. Give their units with --unit or --unit-pattern (units, in a program).`;
  const all = trainedUnits && !hasUnits ? [...doubts, { reason: 'related-rows' as const, message }] : doubts;
  return all.flatMap((doubt) => ({ ...doubt, code: CHECKS.filter(({ reason }) => reason === doubt.reason)[0].code }));
}

function inputsToCheck(model?: WrappedModel): string {
  const input = model?.info.input;
  if (!model || input?.kind === 'table') return '';
  return input || model.inputShape?.length === 3
    ? 'the scaling of the pixels (--scaling), the order of the colours (--channel-order) and '
    : 'the order of the input columns, their scaling in training (--input-scaling) and ';
}
