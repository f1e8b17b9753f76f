import { z } from 'zod';
import { startAlarm } from '../../../calibration/alarm.js';
import { ConformalError } from '../../../calibration/errors.js';
import { type OnlineCalibrator, restoreOnline } from '../../../calibration/online/index.js';

const count = z.int().nonnegative();

const labelTallySchema = z.object({
  covered: count,
  /** Its `observed` is the count of labels. */
  alarm: z.object({ observed: count, wealth: z.array(z.number()), firing: z.boolean() }),
  firedAt: z.number().nullable(),
});

const groupTallySchema = labelTallySchema.extend({
  predicted: count,
  expired: count,
  infinite: count,
  empty: count,
  /** Of the predictions whose size is finite. */
  sized: count,
  meanSize: z.number(),
});

const stateSchema = z.object({
  groups: z.array(z.tuple([z.string(), groupTallySchema])),
  classes: z.array(z.tuple([count, labelTallySchema])),
  sizes: z.array(z.tuple([z.number(), count])),
  calibrator: z.unknown().optional(),
});

export type LabelTally = z.infer<typeof labelTallySchema>;
export type GroupTally = z.infer<typeof groupTallySchema>;

/** All that the store holds besides the predictions themselves. */
export interface State {
  groups: Map<string, GroupTally>;
  /** By class index, where each class has a threshold. */
  classes: Map<number, LabelTally>;
  /** Counts of finite sizes, by the lower edge of their bin. */
  sizes: Map<number, number>;
  calibrator?: OnlineCalibrator;
}

const startLabelTally = (): LabelTally => ({ covered: 0, alarm: startAlarm(), firedAt: null });

export function groupTally({ groups }: State, name: string): GroupTally {
  const tally = groups.get(name) ?? {
    ...startLabelTally(),
    predicted: 0,
    expired: 0,
    infinite: 0,
    empty: 0,
    sized: 0,
    meanSize: 0,
  };
  groups.set(name, tally);
  return tally;
}

export function classTally({ classes }: State, index: number): LabelTally {
  const tally = classes.get(index) ?? startLabelTally();
  classes.set(index, tally);
  return tally;
}

export const firstState = (calibrator?: OnlineCalibrator): string =>
  saveState({ groups: new Map(), classes: new Map(), sizes: new Map(), calibrator });

export const saveState = ({ groups, classes, sizes, calibrator }: State): string =>
  JSON.stringify({ groups: [...groups], classes: [...classes], sizes: [...sizes], calibrator: calibrator?.save() });

export function restoreState(text: string): State {
  let saved: z.infer<typeof stateSchema>;
  try {
    saved = stateSchema.parse(JSON.parse(text));
  } catch (cause) {
    throw new ConformalError('DAMAGED_STATE', "The store's state is damaged. Restore it from a backup.", { cause });
  }
  return {
    groups: new Map(saved.groups),
    classes: new Map(saved.classes),
    sizes: new Map(saved.sizes),
    calibrator: saved.calibrator === undefined ? undefined : restoreOnline(saved.calibrator),
  };
}
