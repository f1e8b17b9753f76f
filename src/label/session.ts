import { randomUUID } from 'node:crypto';
import { readFile, stat } from 'node:fs/promises';
import { ConformalError, messageOf } from '../../calibration/errors.js';
import type { Task } from '../../calibration/task.js';
import { oneAtATime } from '../budget.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { ifPresent } from '../files/if-present.js';
import { csvLine, csvText, openTable } from '../files/tables/index.js';
import { SKIPPED_COLUMN } from '../files/tables/skipped.js';
import { arrangeItems, type Item, type Items, keyOf } from './items.js';

/** How far the labelling has come. */
export interface LabellingProgress {
  labelled: number;
  skipped: number;
  /** All the images or rows. */
  total: number;
}

export type Session = Awaited<ReturnType<typeof openSession>>;

/** The items in their order, and the answers so far. An answer counts only once it is in the file. */
export async function openSession(items: Items, task: Task, options: { out: string; column: string; seed: number }) {
  const file = await openLabelFile(options.out, items.columns, options.column);
  const keys = file.answers.map(({ cells }) => keyOf(cells));
  const { total, done, queue } = await arrangeItems(items, keys, options.seed);
  if (total === 0) throw new ConformalError('NO_DATA', 'There is nothing to label.');
  for (const [at, { label, place }] of file.answers.entries()) {
    if (label !== null) task.parseLabel(label, place);
    if (done[at]) continue;
    throw new ConformalError(
      'OUTPUT_EXISTS',
      `What is labelled on ${place} is not in the data, so the file is left alone. Give the data that it was made from, or another --out.`,
    );
  }
  const order = [...(done as Item[]), ...queue];
  let answers: Answer[] = file.answers;
  await file.save(answers);

  const inTurn = oneAtATime();
  let turn = randomUUID();
  /** `seen` is the turn that the page showed. A second tab, or one left open from another run, must not label blind. */
  function change(seen: string, next: () => Answer[]): Promise<void> {
    return inTurn(async () => {
      if (seen !== turn) {
        throw new ConformalError('LABEL_CONFLICT', 'This page was behind, so nothing was saved. It is now up to date.');
      }
      const all = next();
      await file.save(all);
      [answers, turn] = [all, randomUUID()];
    });
  }

  return {
    itemAt: (position: number): Item | undefined => order[position],
    turn: (): string => turn,
    answers: (): readonly Answer[] => answers,
    progress(): LabellingProgress {
      const skipped = answers.filter(({ label }) => label === null).length;
      return { labelled: answers.length - skipped, skipped, total };
    },
    answer: (seen: string, label: string | null) =>
      change(seen, () => {
        const item = order[answers.length];
        if (!item) throw new ConformalError('NOT_FOUND', 'Nothing is left to label.');
        if (label !== null) task.parseLabel(label, 'this item');
        return [...answers, { cells: item.cells, label }];
      }),
    undo: (seen: string) => change(seen, () => answers.slice(0, -1)),
    /** Resolves when no answer is being saved. */
    settled: () => inTurn(async () => {}),
  };
}

interface Answer {
  cells: string[];
  /** Null if the row was skipped. */
  label: string | null;
}

/** The CSV that `calibrate --source` reads: an item's columns, its label, and a mark if it was skipped. */
async function openLabelFile(path: string, itemColumns: readonly string[], labelColumn: string) {
  const header = [...itemColumns, labelColumn, SKIPPED_COLUMN];
  const found = await ifPresent(stat(path));
  if (found && !found.isFile()) throw new ConformalError('OUTPUT_EXISTS', `${path} is not a file. Name a CSV file.`);
  const current = async () => (await ifPresent(readFile(path, 'utf8'))) ?? '';
  let known = await current();
  const answers = known.trim() === '' || known === csvLine(header) ? [] : await readAnswers(path, header);

  /** Resolves once the answers are on the disk. */
  async function save(all: readonly Answer[]): Promise<void> {
    if ((await current()) !== known) {
      throw new ConformalError(
        'LABEL_CONFLICT',
        `${path} was changed by another program, so nothing was saved. Close that, and start "label" again.`,
      );
    }
    const text = csvText([header, ...all.map(({ cells, label }) => [...cells, label, label === null ? 'yes' : ''])]);
    await writeFileAtomically(path, text).catch((cause) => {
      throw new ConformalError('CANNOT_WRITE', `Cannot write ${path} (${messageOf(cause)}), so nothing was saved.`, {
        cause,
      });
    });
    known = text;
  }
  return { answers, save };
}

async function readAnswers(path: string, header: string[]): Promise<(Answer & { place: string })[]> {
  const table = await openTable(path, { header: true, onWarning() {} });
  if (table.columns.length !== header.length || header.some((name, at) => table.findColumn(name) !== at)) {
    throw new ConformalError(
      'OUTPUT_EXISTS',
      `${path} exists, and is not a file of labels for this data, so it is left alone. Give another --out.`,
    );
  }
  const answers = [];
  for await (const row of table.rows()) {
    const cells = header.map((_, column) => row.raw(column));
    const [label, skipped] = cells.splice(-2).map((cell) => cell.trim());
    // A label that was rubbed out by hand is asked for again.
    if (label || skipped) answers.push({ cells, label: label || null, place: row.place });
  }
  return answers;
}
