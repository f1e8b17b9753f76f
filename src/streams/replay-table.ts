import { checkProbability } from '../../calibration/checks.js';
import { qualify } from '../../calibration/claim.js';
import { ConformalError, warnOnConsole } from '../../calibration/errors.js';
import { type OnlineState, restoreOnline } from '../../calibration/online/index.js';
import { createScoreboard } from '../evaluate/scoreboard.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { withSeries } from '../files/data/options.js';
import type { OnlineOptions } from '../online.js';
import { valuesIn } from '../options/entry.js';
import { checkNames, REMEMBERED, REPLAY } from '../options/jobs.js';
import { completePlan, heldBy, storable, warnOfUnusedByTask } from '../options/plan.js';
import { counted } from '../report/format.js';
import { createTimeline } from '../report/timeline.js';
import { type Delay, parseDelay } from './delay.js';
import { createReplay, type HeldLabel, type PlayedRow } from './replay.js';
import { checkFiles, type ResultFiles, resultLines, writeReport } from './results.js';
import { calibratorFor } from './start.js';
import { loadRun, type Replay, type Settings, saveRun, settingsOf } from './state-file.js';
import { openStream, type Stream, type StreamOptions } from './stream.js';
import { type Survey, sortedGroups, surveyStream } from './survey.js';

const ROWS_PER_UPDATE = 10_000;

/** The options of `replayTable`. */
export interface ReplayOptions extends StreamOptions, Omit<OnlineOptions, 'groups'>, Partial<Replay>, ResultFiles {
  /** Told of each row's result, oldest first. */
  onRow?: (row: PlayedRow) => void;
}

/**
 * Goes through a table of outputs in time order, as the command `online` does: it issues a result for each row, then
 * learns from its label. The options are that command's flags, in camel case.
 *
 * @example
 * const { evaluation } = await replayTable('stream.csv', { group: ['shift'], delay: 24 });
 * evaluation.coverage; // 0.9
 */
export async function replayTable(path: string, options: ReplayOptions = {}) {
  if (options.weight !== undefined) {
    throw new ConformalError('INVALID_OPTION', 'Online methods take no --weight: they follow a shift by themselves.');
  }
  checkNames('replayTable', options);
  await checkFiles(path, options);
  const { state: statePath, out, report, onWarning = warnOnConsole, onNote, onProgress, onRow } = options;
  const saved = statePath === undefined ? undefined : await loadRun(statePath);
  const given = settingsOf(options, saved);
  const { method, epsilon } = given;
  const delay = parseDelay(given.delay);
  checkProbability('--epsilon', epsilon);
  const columns = saved?.columns ?? valuesIn(REMEMBERED, options);
  const reading = { ...options, ...given, group: withSeries(given) };
  const recalled = { ...columns, ...(options.time && { keepOrder: false }), ...valuesIn(REMEMBERED, options) };
  const stream = await openStream(path, { ...reading, ...recalled }).catch((error) => {
    // This table's columns may have the usual names, which need no flag.
    if (saved?.columns && error.code === 'UNKNOWN_COLUMN' && path !== '-') return openStream(path, reading);
    throw error;
  });
  const { task, table } = stream;
  // A table's columns go by other options of these names.
  warnOfUnusedByTask({ ...options, labels: undefined }, task, onWarning);
  const survey = await surveyStream(stream, statePath !== undefined, saved?.seen);
  checkPlayable(stream, survey, delay, saved !== undefined);
  const { skipped, fresh } = survey;
  if (skipped > 0) {
    onNote?.(
      `The state has already seen the first ${counted(skipped, 'row')} of ${table.name}, and goes on from there.`,
    );
  }
  if (survey.mostSharing === fresh && fresh > 1 && !saved) {
    const message = `All rows of ${table.name} have the same time, so none can learn from another. If they came one after the other, give --keep-order.`;
    onWarning({ code: 'REPEATED_TIME', message });
  }

  const calibrator = calibratorFor(stream, survey.groups, { settings: given, saved, state: statePath, onWarning });
  // What the table settled is saved too, so that a later table cannot settle it otherwise.
  const { method: _, ...asked } = given;
  const plan = completePlan(task, heldBy(calibrator), { method, options: asked });
  const playing = storable({ ...given, outputKind: Reflect.get(task.spec, 'output') }, REPLAY) as Replay;
  const settings: Settings = { ...given, ...plan.options, ...playing, adaptive: calibrator.adaptive };
  const relearnedBefore = calibrator.report().relearnings;
  const replay = createReplay(task, calibrator, delay, saved?.waiting);
  const groups = sortedGroups(survey.groups, calibrator.groups);
  const scoreboard = createScoreboard(task, { epsilon, groups, tradeoff: report !== undefined && {} });
  const timeline = createTimeline(fresh, epsilon);
  const { header, lineOf } = resultLines(stream);
  let state: { calibrator: OnlineState; waiting: HeldLabel[] } | undefined;
  const snapshot = () => state ?? { calibrator: calibrator.save(), waiting: [...replay.waiting] };
  let [rows, labelled, warming] = [0, 0, 0];

  function count(played: PlayedRow): void {
    const { y, prediction, covered = false } = played;
    onRow?.(played);
    if (y === undefined) return;
    scoreboard.add(played, played.groups, y, covered);
    if (played.ticket.warmingUp) warming++;
    if (!report) return;
    const time = stream.dated ? played.time : undefined;
    timeline.add({ time, covered, size: task.sizeOf(prediction), interval: task.outcome(prediction, y).interval });
  }

  /** Plays the rows as it is asked for their lines, so that they are written as they come. */
  async function* play(): AsyncGenerator<string> {
    yield header;
    for await (const batch of stream.batches()) {
      let lines = '';
      for (const row of batch) {
        if (++rows % ROWS_PER_UPDATE === 0) onProgress?.({ stage: 'calibrating', done: rows, total: survey.played });
        // Taken before the last rows, whose labels are still to come: a later run will issue them again.
        if (rows > survey.played) state = snapshot();
        else if (row.y === undefined || ++labelled <= skipped) continue;
        const played = replay.play(row);
        count(played);
        if (out) lines += lineOf(played);
      }
      yield lines;
    }
  }
  if (out) await writeFileAtomically(out, play());
  else for await (const _ of play());
  state = snapshot();

  // The saved state holds back the last time's labels, as the next run may bring more rows of it. These counts do not.
  const finished = restoreOnline(state.calibrator);
  createReplay(task, finished, delay, state.waiting).finish();
  const sinceStart = finished.report();
  const remarks = remarksOn(stream, survey, delay, warming, sinceStart.relearnings - relearnedBefore);
  const described = { method, ...finished.describe() };
  if (described.claim.reasons.includes('out-of-range')) {
    const message = `Some scores lie outside --range ${given.range}, where no theorem holds. Give a wider one, or none.`;
    onWarning({ code: 'OUT_OF_RANGE', message });
  }
  const late = delay.rows + delay.milliseconds > 0 || survey.mostSharing > 1;
  const run = {
    evaluation: scoreboard.evaluation(),
    certificate: late ? qualify(described, 'late-labels') : described,
    remarks,
  };
  if (report && fresh === 0) onNote?.(`There are no new labelled rows, so ${report} is not written.`);
  else if (report) await writeReport(report, stream, { ...run, timeline: timeline.summary() });
  // Last, so that a run which fails before this can be repeated.
  if (statePath && fresh > 0) {
    await saveRun(statePath, {
      plan,
      replay: playing,
      columns,
      ownScore: typeof given.score === 'function',
      outputs: [...task.outputNames],
      ...state,
      seen: survey.seen,
    });
  }
  return {
    ...run,
    settings,
    missing: stream.missing(),
    sinceStart,
  };
}

function checkPlayable({ table, dated }: Stream, { fresh }: Survey, delay: Delay, resumed: boolean): void {
  if (fresh === 0 && !resumed) {
    throw new ConformalError('NO_DATA', `${table.name} has no row with both a label and the model's outputs.`);
  }
  if (delay.milliseconds === 0 || dated) return;
  throw new ConformalError(
    'INVALID_OPTION',
    `A delay of ${delay.words} needs the date of each row of ${table.name}. Name their column with --time, say how to read them with --date-order, or give the delay in rows.`,
  );
}

/** What qualifies the figures. */
function remarksOn(stream: Stream, { mostSharing }: Survey, delay: Delay, warming: number, relearnings: number) {
  const { skippedRows } = stream.missing();
  return [
    warming > 0 && `${counted(warming, 'row')} came during the warm-up, before the method itself had started.`,
    relearnings > 0 &&
      `The scores changed so much that their scale was learned again, ${counted(relearnings, 'time')}.`,
    delay.rows + delay.milliseconds > 0 && `Labels arrived ${delay.words} late.`,
    mostSharing > 1 &&
      `Up to ${counted(mostSharing, 'row')} have the same time. All were issued before any of their labels was learned.`,
    skippedRows > 0 && `${counted(skippedRows, 'row')} had a missing value and did not count.`,
  ].filter((remark) => remark !== false);
}
