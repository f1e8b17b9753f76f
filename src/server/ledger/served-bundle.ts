import { shareAlarmLevel } from '../../../calibration/alarm.js';
import { invalidOption } from '../../../calibration/checks.js';
import { type Predictor, thresholdsBy } from '../../predictor/predictor.js';

// A client chooses these names, and every report repeats them.
const LONGEST_NEW_NAME = 200;

/** What does not change while a bundle is served. */
export interface ServedBundle {
  predictor: Predictor;
  epsilon: number;
  /** The groups that a row may name: the bundle's, then those that are only watched. */
  groups: string[];
  /** Set if the bundle calibrates new groups as they appear, up to this many. */
  maxGroups?: number;
  /** Whether a row may name the group, and whether its threshold is then told of it. */
  isKnown(group: string): boolean;
  isCalibrated(group: string): boolean;
  /** The class names, where each has a threshold, and so a promise, of its own. */
  classes?: readonly string[];
  levels: { total: number; overall: number; each: number };
}

export function servedBundleOf(predictor: Predictor, watched: readonly string[], alarmLevel: number): ServedBundle {
  if (!Array.isArray(watched) || watched.some((name) => typeof name !== 'string')) {
    throw invalidOption('groups', 'an array of names', watched);
  }
  const groups = [...new Set([...predictor.groups, ...watched])].filter((name) => name !== 'all');
  const classes = thresholdsBy(predictor) === 'class' ? predictor.task.classes : undefined;
  const maxGroups = predictor.mode === 'online' ? predictor.calibrator.maxGroups : undefined;
  // Sets, so that a row's cost does not grow with the number of groups.
  const [known, calibrated] = [new Set(groups), new Set(predictor.groups)];
  return {
    predictor,
    epsilon: predictor.certificate.epsilon,
    groups,
    maxGroups,
    isKnown: (group) => known.has(group) || (maxGroups !== undefined && group.length <= LONGEST_NEW_NAME),
    isCalibrated: (group) => maxGroups !== undefined || calibrated.has(group),
    classes,
    levels: {
      total: alarmLevel,
      ...shareAlarmLevel(alarmLevel, (maxGroups ?? groups.length) + (classes?.length ?? 0)),
    },
  };
}
