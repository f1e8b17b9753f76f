import { ConformalError, warnOnConsole } from '../../../calibration/errors.js';
import { DEFAULT_SEED } from '../../../calibration/random.js';
import { splitRows } from '../../../training/loop/examples.js';
import { checkFraction, type TrainingOptions } from '../../../training/loop/settings.js';
import { fitLeastSquares } from '../../../training/regression/least-squares.js';
import { trainNetwork } from '../../../training/regression/train.js';
import { checkNames } from '../../options/jobs.js';
import { type AuditOptions, doubtsOfRows, remembering } from './audit.js';
import { type RegressionTableOptions, readRegressionTable, sampleOf } from './regression-table.js';

export interface RegressorFileOptions extends TrainingOptions, RegressionTableOptions, AuditOptions {
  /** Default: mlp. */
  method?: 'mlp' | 'linear';
  quantiles?: number[];
  hidden?: number[];
  validation?: number;
  ridge?: number;
}

const FEWEST_TO_AUDIT = 10;

/**
 * Trains a regressor on a table, as `train regressor` does. `heldOut` has the unseen rows, ready for `csvText`.
 *
 * @example
 * const { model } = await trainRegressorOnFile({ data: 'houses.csv', label: 'price', method: 'linear' });
 * await saveModel(model, 'house-model');
 */
export async function trainRegressorOnFile(options: RegressorFileOptions) {
  checkNames('trainRegressorOnFile', options);
  const { holdout = 0, seed = DEFAULT_SEED, method, quantiles } = options;
  checkOptions(options);
  const read = await readRegressionTable(options);
  const { table, rows, columns, missing } = read;
  const doubts = rows.length < FEWEST_TO_AUDIT ? [] : await doubtsOfRows(() => sampleOf(read), options);
  if (holdout > 0 && missing.skippedRows > 0 && !options.trust?.includes('skipped-rows')) {
    const message = `The holdout lacks the rows that had no label, ${missing.skippedRows} in the whole table, and rows that are hard to label are often hard to predict. Fill them in, and train again.`;
    doubts.push({ reason: 'skipped-rows', message });
  }
  const units = rows[0]?.unit === undefined ? undefined : rows.map(({ unit }) => String(unit));
  const { kept, aside } = splitRows(new Uint8Array(rows.length), holdout, seed, 'holdout', units);
  const fitting = {
    ...options,
    ...columns,
    ignore: undefined,
    unit: undefined,
    units: units && kept.map((row) => units[row]),
    rows: kept.map((row) => rows[row].record),
    nameRow: (row: number) => rows[kept[row]].place,
    hidden: method === 'linear' ? [] : options.hidden,
  };
  const { model, training } = isLeastSquares(options)
    ? { model: await fitLeastSquares(fitting), training: undefined }
    : await trainNetwork(fitting, quantiles);
  const heldOut = [table.columns, ...aside.map((row) => rows[row].cells ?? [])];
  return {
    model: remembering(model, options, doubts),
    training,
    missing,
    heldOut,
    hasHeader: table.hasHeader,
    rows: { training: kept.length, holdout: aside.length },
  };
}

const LOOP_OPTIONS = 'epochs batchSize learningRate schedule optimizer weightDecay patience validation'.split(' ');
const isLeastSquares = ({ method, quantiles }: RegressorFileOptions) => method === 'linear' && !quantiles;

function checkOptions(options: RegressorFileOptions): void {
  checkFraction('--holdout', options.holdout ?? 0);
  if (options.method === 'linear' && options.hidden)
    throw new ConformalError('INVALID_OPTION', '--hidden needs --method mlp.');
  if (options.ridge !== undefined && !isLeastSquares(options)) {
    throw new ConformalError(
      'INVALID_OPTION',
      '--ridge needs --method linear without --quantiles. Try --weight-decay.',
    );
  }
  if (isLeastSquares(options) && LOOP_OPTIONS.some((name) => Reflect.get(options, name) !== undefined)) {
    (options.onWarning ?? warnOnConsole)({
      code: 'UNUSED_OPTION',
      message: 'Least squares is solved exactly, so the flags of the training loop do nothing.',
    });
  }
}
