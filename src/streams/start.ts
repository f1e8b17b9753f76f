import { invalidOption } from '../../calibration/checks.js';
import type { WarningHandler } from '../../calibration/errors.js';
import { type OnlineCalibrator, restoreOnline } from '../../calibration/online/index.js';
import { groupName, warnOfSimilarGroups } from '../files/data/rows.js';
import { MOST_GROUPS, startCalibrator } from '../predictor/start-calibrator.js';
import { type SavedRun, type Settings, stateMismatch } from './state-file.js';
import type { Stream } from './stream.js';
import { sortedGroups } from './survey.js';

const quoted = (names: readonly string[]) =>
  `${names
    .slice(0, 5)
    .map((name) => `"${name}"`)
    .join(', ')}${names.length > 5 ? ` and ${names.length - 5} more` : ''}`;

interface Start {
  settings: Settings;
  saved?: SavedRun;
  state?: string;
  onWarning: WarningHandler;
}

/** A new calibrator for the groups that the table has, or the saved one. */
export function calibratorFor({ task, table }: Stream, found: Set<string>, start: Start): OnlineCalibrator {
  const { settings, saved, state: path, onWarning } = start;
  const { maxGroups } = settings;
  const heading = (column: string) => table.columns[table.column(column)];
  const series = settings.series && heading(settings.series);
  const starts = [...settings.group.map(heading), ...(series ? [series] : [])].map((name) => groupName(name, ''));
  const stray = settings.expectGroup?.find((name) => !starts.some((start) => name.startsWith(start)));
  if (stray !== undefined) throw invalidOption('--expect-group', 'column=value, for a column of --group', stray);
  if (Number(maxGroups) > MOST_GROUPS) throw invalidOption('--max-groups', `at most ${MOST_GROUPS}`, maxGroups);
  const groups = sortedGroups(found, settings.expectGroup ?? []);
  warnOfSimilarGroups(groups, onWarning);
  if (!saved) return startCalibrator(task, { ...settings, groups, series });

  if (JSON.stringify(task.outputNames) !== JSON.stringify(saved.outputs)) {
    const spell = (names: readonly string[]) =>
      task.classes ? `the classes ${quoted(names)}` : names.map((name) => `--${name}`).join(' ');
    throw stateMismatch(path, spell(saved.outputs), spell(task.outputNames));
  }
  const calibrator = restoreOnline(saved.calibrator, { maxGroups });
  const unknown = groups.filter((name) => !calibrator.groups.includes(name));
  const room = Math.max(0, (calibrator.maxGroups ?? 0) - calibrator.groups.length);
  if (unknown.length > room) {
    const which = room > 0 ? `, and has room for ${room} of them. Coverage in the rest` : '. Coverage there';
    const message = `${path} was started without ${quoted(unknown)}${which} is reported, but not promised. To calibrate new groups from now on, give --max-groups with the most that there may be.`;
    onWarning({ code: 'NEW_GROUPS', message });
  }
  return calibrator;
}
