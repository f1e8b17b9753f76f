import { invalidOption } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import { type CalibratorOptions, createCalibrator, type OnlineCalibrator } from '../../calibration/online/index.js';
import { ONLINE_METHOD_TABLE, STREAM_OPTIONS } from '../../calibration/online/methods.js';
import type { ScoreMapOptions } from '../../calibration/online/types.js';
import type { Task } from '../../calibration/task.js';
import { checkPromise } from '../calibrate/promises.js';

export const MOST_GROUPS = 2000;

/** A new calibrator for a task. Intervals get the learned scale unless told otherwise; it does not help sets. */
export function startCalibrator(task: Task, options: CalibratorOptions & ScoreMapOptions): OnlineCalibrator {
  const { method, range, series } = options;
  checkPromise(task, method);
  const possible =
    !range && ONLINE_METHOD_TABLE.some(({ name, options }) => name === method && options.includes('adaptive'));
  const { adaptive = possible && !task.classes } = options;
  if (series !== undefined && !adaptive) {
    throw new ConformalError(
      'INVALID_OPTION',
      'Series differ by their learned scales, which need mvp or gcaci, no range, and adaptive, which is off for a classifier unless you give it. Without a scale, make them plain groups.',
    );
  }
  const { groups = [] } = options;
  if (series !== undefined && groups.length > 0 && !groups.some((name) => String(name).startsWith(`${series}=`))) {
    throw invalidOption('series', 'spelled as it stands before the "=" in the name of one of the groups', series);
  }
  // A series that was not known could not be given a scale of its own.
  const { maxGroups = series === undefined ? undefined : Math.max(MOST_GROUPS, groups.length) } = options;
  const own = Object.entries(options).filter(([name]) => STREAM_OPTIONS.includes(name));
  const { epsilon, seed } = options;
  return createCalibrator({
    ...Object.fromEntries(own),
    method,
    epsilon,
    groups,
    seed,
    adaptive,
    maxGroups,
  } as CalibratorOptions);
}
