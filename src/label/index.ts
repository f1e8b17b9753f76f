import { rowsNeeded } from '../../calibration/bounds/miss-budget.js';
import { checkInteger, checkProbability } from '../../calibration/checks.js';
import { DEFAULT_SEED } from '../../calibration/random.js';
import { checkNotSameFile } from '../files/same-file.js';
import { checkNames } from '../options/jobs.js';
import { DEFAULT_HOST } from '../server/defaults.js';
import { listenerFor } from '../server/listen.js';
import { calibrateCommand } from './command.js';
import { type LabelDataOptions, openLabelData } from './open.js';
import { createLabelRoutes } from './routes.js';
import { type LabellingProgress, openSession } from './session.js';
import type { View } from './view.js';

/** The options of `startLabelling`. */
export interface LabellingOptions extends LabelDataOptions {
  /** How many labels to aim for. Default 200, or more for a stricter promise. */
  count?: number;
  /** The promise to show the needed labels for. Defaults 0.1 and 0.05. */
  epsilon?: number;
  delta?: number;
  /** Of the order. */
  seed?: number;
  /** Default: a free one. */
  port?: number;
}

/** A running labelling page. */
export interface Labelling {
  url: string;
  /** The shell command that calibrates from the file. */
  command: string;
  progress(): LabellingProgress & { needed: number; goal: number };
  /** Resolves when the person presses Finish. */
  finished: Promise<void>;
  close(): Promise<void>;
}

// At the default promise, whose least is 29 labels, this gives 200.
const LABELS_PER_NEEDED = 7;
const ROUNDED_TO = 50;

/**
 * Serves a page on this machine for labelling images or rows in a random order, and saves each label in a CSV file.
 *
 * @example
 * const labelling = await startLabelling({ model: 'model', data: 'unlabelled', out: 'labels.csv' });
 * console.log(`Open ${labelling.url}`);
 * labelling.finished.then(() => labelling.close());
 */
export async function startLabelling(options: LabellingOptions): Promise<Labelling> {
  checkNames('startLabelling', options);
  const { data, out, epsilon = 0.1, delta = 0.05, seed = DEFAULT_SEED, port = 0 } = options;
  checkProbability('epsilon', epsilon);
  checkProbability('delta', delta);
  checkInteger('seed', seed, Number.MIN_SAFE_INTEGER);
  const needed = rowsNeeded(epsilon, delta);
  const { count = Math.max(200, ROUNDED_TO * Math.round((LABELS_PER_NEEDED * needed) / ROUNDED_TO)) } = options;
  checkInteger('count', count);
  const listen = listenerFor({ host: DEFAULT_HOST, port });
  await checkNotSameFile(data, out);
  const { task, items, column } = await openLabelData(options);
  const session = await openSession(items, task, { out, column, seed });
  const command = calibrateCommand(options, task.corrections?.adapt !== undefined);

  function progress() {
    const counts = session.progress();
    return { ...counts, needed, goal: Math.max(1, Math.min(count, counts.total - counts.skipped)) };
  }

  function view(): View {
    const position = session.answers().length;
    const item = session.itemAt(position);
    const cells = item?.cells.map((cell, at): [string, string] => [items.columns[at], cell]) ?? [];
    const turn = session.turn();
    return {
      ...{ ...progress(), epsilon, position, turn, out, command, labelColumn: column },
      // Where no one class is right, as for a row of several labels, the answer is typed.
      classes: task.bestGuess && task.classes,
      item: item && (item.image ? { image: `image/${position}?${turn}` } : { cells }),
      previous: session.answers().at(-1)?.label,
    };
  }

  let finish = () => {};
  const finished = new Promise<void>((resolve) => {
    finish = resolve;
  });
  const { url, stop } = await listen(createLabelRoutes(session, view, finish));
  let closing: Promise<void> | undefined;
  return {
    url,
    command,
    progress,
    finished,
    close: () => (closing ??= stop().then(session.settled)),
  };
}
