import { setImmediate } from 'node:timers/promises';
import { alarmEvidence } from '../../../calibration/alarm.js';
import { coverageOf, coverageOfUnits } from '../../../calibration/metrics/coverage.js';
import { thresholdsBy } from '../../predictor/predictor.js';
import type { CoverageReply, GroupCoverage, LabelCoverage } from '../http/coverage-schema.js';
import type { ServedBundle } from './served-bundle.js';
import type { Session } from './session.js';
import { reportSizes } from './sizes.js';
import { type GroupTally, type LabelTally, labelsOf, startGroupTally } from './state.js';
import { erasUpTo, timelineOf, timeOf } from './timeline.js';

const MOST_NAMED = 5;
const INTERVALS_BETWEEN_PAUSES = 32;

export type Snapshot = ReturnType<typeof snapshotOf>;

/** A copy of the counts, so that the report can be written once the store's lock is released. */
export function snapshotOf({ storeInfo, own, eraAt }: Session, era: number) {
  const { served, state } = eraAt(era);
  const report = state.calibrator?.report();
  return {
    ...structuredClone({ groups: new Map(state.groups), classes: new Map(state.classes), sizes: new Map(state.sizes) }),
    ...{ era, served, isOwn: era === own.era, keepsRows: storeInfo.keepRows !== 0 },
    laterGroups: [...(state.calibrator?.groups ?? [])],
    timeline: timelineOf(storeInfo, erasUpTo(era).map(eraAt)),
    online: report && { warmingUp: report.warmingUp, relearnings: report.relearnings },
  };
}

function labelCoverage({ covered, unheard, alarm, firedAt }: LabelTally, level: number): LabelCoverage {
  const since = firedAt === null ? null : timeOf(firedAt);
  return {
    ...(unheard > 0
      ? coverageOfUnits(covered, alarm.observed + unheard, alarm.observed)
      : coverageOf(covered, alarm.observed)),
    alarm: { firing: alarm.firing, evidence: alarmEvidence(alarm), level, firedAt: since },
  };
}

/** Whether the method gives the group a threshold of its own. */
function isTreated({ predictor, isCalibrated }: ServedBundle, name: string): boolean {
  const byGroup =
    predictor.mode === 'batch' ? thresholdsBy(predictor) === 'groups' : predictor.certificate.method !== 'aci';
  return name === 'all' || (byGroup && isCalibrated(name));
}

const measureOf = ({ predictor }: ServedBundle) => predictor.task.risk?.measure ?? 'coverage';

function groupCoverage(served: ServedBundle, name: string, tally: GroupTally): GroupCoverage {
  const { predictor, levels } = served;
  const { predicted, expired, infinite, empty, sized, meanSize } = tally;
  return {
    ...labelCoverage(tally, name === 'all' ? levels.overall : levels.each),
    promised: predictor.certificate.claim.status !== 'none' && isTreated(served, name),
    predicted,
    labelled: labelsOf(tally),
    pending: predicted - labelsOf(tally) - expired,
    expired,
    meanSize: sized === 0 ? null : meanSize,
    infiniteShare: predicted === 0 ? null : infinite / predicted,
    emptyShare: predicted === 0 ? null : empty / predicted,
  };
}

function advise(snapshot: Snapshot, firing: [string, Partial<GroupCoverage>][], commands: string[]) {
  const names = firing.slice(0, MOST_NAMED).map(([name]) => `"${name}"`);
  const more = firing.length > MOST_NAMED ? ` and ${firing.length - MOST_NAMED} more` : '';
  const subject = measureOf(snapshot.served).replace(/^./, (letter) => letter.toUpperCase());
  const saying = (cure: string) => ({
    advice: `${subject} has fallen below its target for ${names.join(', ')}${more}. ${cure}`,
  });
  if (snapshot.era < snapshot.timeline.eras.length - 1) return saying('Another bundle has since taken over.');
  if (firing.every(([name, tally]) => 'promised' in tally && !isTreated(snapshot.served, name)))
    return saying('The bundle promises nothing by group. For that, calibrate again with groups, or with mvp or gcaci.');
  const cure =
    snapshot.served.predictor.mode === 'batch'
      ? "The data no longer fit this bundle's fixed thresholds. Calibrate again on recent data."
      : 'The method is adapting. If the alarm lasts, check the model, and that labels are not sent selectively.';
  if (!snapshot.keepsRows) return saying(`${cure} The store keeps no labelled rows to calibrate on: see --keep-rows.`);
  if (!snapshot.isOwn || commands.length === 0) return saying(cure);
  return { ...saying(`${cure} "tfjs-conformal recalibrate" makes a new bundle from the latest labels.`), commands };
}

/** The intervals of a thousand classes would otherwise hold up every other request. */
async function mapWithPauses<Item, Result>(items: Item[], convert: (item: Item) => Result): Promise<Result[]> {
  const results: Result[] = [];
  for (const item of items) if (results.push(convert(item)) % INTERVALS_BETWEEN_PAUSES === 0) await setImmediate();
  return results;
}

export async function reportCoverage(snapshot: Snapshot, commands: string[]): Promise<CoverageReply> {
  const { served, era, timeline } = snapshot;
  const tallyOf = (name: string) => snapshot.groups.get(name) ?? startGroupTally();
  const { classes: names, levels } = served;
  const groups = await mapWithPauses(
    [...new Set(['all', ...served.groups, ...snapshot.laterGroups])],
    (name): [string, GroupCoverage] => [name, groupCoverage(served, name, tallyOf(name))],
  );
  const classes = await mapWithPauses(
    [...snapshot.classes].sort(([one], [other]) => one - other),
    ([index, tally]): [string, LabelCoverage] => [nameOfClass(names ?? [], index), labelCoverage(tally, levels.each)],
  );
  const firing = [...groups, ...classes].filter(([, { alarm }]) => alarm.firing);
  return {
    measure: measureOf(served),
    target: 1 - served.epsilon,
    alarm: {
      firing: firing.length > 0,
      level: levels.total,
      ...(firing.length > 0 && advise(snapshot, firing, commands)),
    },
    groups: Object.fromEntries(groups),
    classes: names && Object.fromEntries(classes),
    sizes: reportSizes(served.predictor.task, snapshot.sizes, tallyOf('all')),
    online: snapshot.online,
    era,
    ...timeline,
  };
}

/** ImageNet has two classes named "crane". */
const nameOfClass = (names: readonly string[], index: number): string =>
  names.indexOf(names[index]) === names.lastIndexOf(names[index]) ? names[index] : `${names[index]} (${index})`;
