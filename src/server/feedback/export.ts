import { resolve } from 'node:path';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { csvLine } from '../../files/tables/write-csv.js';
import { checkNames } from '../../options/jobs.js';
import { loadCalibration } from '../bundle-folders.js';
import { timeOf } from '../ledger/timeline.js';
import type { LabelledRow } from '../store/labelled.js';
import { type FeedbackOptions, labelAsGiven, readFeedback, unitsOf } from './read.js';

/** The options of `exportFeedback`. */
export interface ExportOptions extends FeedbackOptions {
  /** The CSV file to write. */
  out: string;
  onWarning?: WarningHandler;
}

/**
 * Writes the labelled rows that a server's store keeps, as a table of outputs to calibrate or evaluate on.
 * The server may go on running.
 *
 * @example
 * await exportFeedback({ bundle: 'served', store: 'store.sqlite', out: 'feedback.csv' });
 */
export async function exportFeedback(options: ExportOptions): Promise<{ rows: number; from: string; to: string }> {
  checkNames('exportFeedback', options);
  const { out, onWarning = warnOnConsole } = options;
  if (options.store !== undefined && resolve(out) === resolve(options.store))
    throw new ConformalError('INVALID_OPTION', `${out} is the store itself. Give --out the name of a CSV file.`);
  const bundle = await loadCalibration(options.bundle);
  const { task } = bundle;
  const { rows } = await readFeedback(bundle, options);
  const units = unitsOf(rows);
  const own = ['label', 'groups', 'time', ...(units ? ['unit'] : [])].map((name) =>
    task.outputNames.includes(name) ? `_${name}` : name,
  );
  const columns = groupColumns(rows).filter((name) => ![...task.outputNames, ...own].includes(name));

  async function* lines() {
    yield csvLine([...task.outputNames, ...own, ...columns]);
    for (const [at, { outputs, label, groups, issuedAt }] of rows.entries()) {
      const values = columns.map((column) =>
        groups.find((name) => name.startsWith(`${column}=`))?.slice(column.length + 1),
      );
      yield csvLine([
        ...Array.from(task.tabulate(outputs)),
        labelAsGiven(task, label),
        JSON.stringify(groups),
        timeOf(issuedAt),
        ...(units ? [units[at]] : []),
        ...values,
      ]);
    }
  }
  await writeFileAtomically(out, lines());
  if (bundle.corrections.length > 0) {
    onWarning({
      code: 'CORRECTED_OUTPUTS',
      message: `${out} holds the outputs as the bundle corrected them, not the model's own. evaluate would correct them twice, and a bundle calibrated on it would lack the correction: use recalibrate.`,
    });
  }
  return { rows: rows.length, from: timeOf(rows[0].issuedAt), to: timeOf(rows[rows.length - 1].issuedAt) };
}

/** The columns that `--group` made groups of. One of numbers is left out, since it would pass for an output. */
function groupColumns(rows: LabelledRow[]): string[] {
  const usable = new Map<string, boolean>();
  for (const { groups } of rows) {
    const pairs = groups.flatMap((name) => (/^[^=]+=/.test(name) ? [name.split('=')] : []));
    for (const [column, value] of pairs) {
      const isOnly = pairs.filter(([other]) => other === column).length === 1;
      usable.set(column, (usable.get(column) ?? true) && isOnly && !/^[-+.]?\d[\d.,e+-]*%?$/i.test(value));
    }
  }
  return [...usable].flatMap(([column, isUsable]) => (isUsable ? column : []));
}
