import * as tf from '@tensorflow/tfjs';
import { checkSameLength, invalidOption, show } from '../../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../calibration/errors.js';
import { fingerprint, fingerprintRows } from '../../calibration/fingerprint.js';
import { type Data, examplesOf } from '../../models/data/examples.js';
import { type Labels, readLabels } from '../../models/data/labels.js';
import { readUnits, type Units, unitKeys } from '../../models/data/units.js';
import type { ModelInfo } from '../../models/model-info.js';
import { momentsOf } from '../../models/moments.js';
import { FLOAT32_REACH } from '../../models/regression.js';
import type { Matrix } from '../../models/rows.js';
import { numberAt, rowByIndex, type TableRecord } from '../../models/table-cells.js';
import { encodeRows } from '../../models/table-input.js';
import { fitTableInput, type TableInputOptions } from '../../models/table-input-fit.js';
import { keepRowKeys, rowKey } from '../../models/trained-rows.js';
import { type Inputs, openInputs } from '../../models/wrap/inputs.js';
import type { Standardization } from '../standardize.js';

/** The model will take rows as `encodeRows` gives them. Rows without a label are left out, with a warning. */
export interface TableData extends TableInputOptions {
  rows: readonly TableRecord[];
  /** The column to predict, or several. All others are features, unless `features` says otherwise. */
  label: string | readonly string[];
  /** The column that names the patient or other thing that several rows are of. It is no feature. */
  unit?: string;
  /** Or else those names, one for each row. */
  units?: Units;
}

/** Rows of numbers, which the model will take as they are, or the rows of a table. */
export type RegressionData = ({ xs: Inputs; ys: Labels; units?: Units } | { data: Data } | TableData) & {
  onWarning?: WarningHandler;
};

/** Regression data as every fit wants it. */
export interface Design {
  /** Of about unit size. */
  inputs: Matrix;
  /** One list for each target. */
  labels: Float64Array[];
  /** What made `inputs`, where it is the model's to do. */
  standardization?: Standardization;
  /** One for each row, where they are named. */
  units?: string[];
  info: ModelInfo;
}

const FEWEST_ROWS = 2;

export async function readDesign(data: RegressionData): Promise<Design> {
  const { onWarning = warnOnConsole } = data;
  const design =
    'rows' in data ? tableDesign(data, onWarning) : await numberDesign('data' in data ? data.data : data, onWarning);
  const learned = design.units && { trainedUnits: unitKeys(design.units) };
  if (design.inputs.columns > 0) return { ...design, info: { ...design.info, ...learned } };
  throw new ConformalError('NO_DATA', 'There are no features to learn from, beside the label.');
}

function checkEnoughRows(count: number): void {
  if (count >= FEWEST_ROWS) return;
  throw new ConformalError('NO_DATA', `A regressor needs at least ${FEWEST_ROWS} labelled rows, but has ${count}.`);
}

function tableDesign(data: TableData, onWarning: WarningHandler): Design {
  const { rows, label, nameRow = rowByIndex } = data;
  const unit = data.unit === 'none' ? undefined : data.unit;
  const units = readUnits(unit === undefined ? data.units : rows.map((row) => row[unit] as string));
  if (units) checkSameLength({ rows, units });
  const targets = [label].flat();
  if (targets.length === 0 || new Set(targets).size < targets.length) {
    throw invalidOption('label', 'a column, or a list of different columns', label);
  }
  const cells = targets.map((target) => rows.map((_, row) => numberAt(rows, row, target, nameRow)));
  const used = [...rows.keys()].filter((row) => cells.every((column) => column[row] !== undefined));
  checkEnoughRows(used.length);
  if (used.length < rows.length) {
    const message = `${rows.length - used.length} of ${rows.length} rows have no ${targets.map(show).join(' or no ')}, and are left out.`;
    onWarning({ code: 'MISSING_VALUES', message });
  }
  const { features = Object.keys(rows[0]).filter((name) => !targets.includes(name) && name !== unit) } = data;
  const both = targets.find((target) => features.includes(target));
  if (both !== undefined) {
    throw new ConformalError('INVALID_OPTION', `"${both}" is the label, so it cannot also be a feature.`);
  }
  const labelled = used.map((row) => rows[row]);
  const options = { ...data, features, onWarning, nameRow: (row: number) => nameRow(used[row]) };
  const input = fitTableInput(labelled, options);
  const inputs = encodeRows(input, labelled, { nameRow: options.nameRow });
  const labels = cells.map((column) => Float64Array.from(used, (row) => column[row] as number));
  const labelsAt = (row: number) => labels.map((target) => target[row]);
  const hashes = fingerprintRows(inputs.values, inputs.rows);
  const trainedRows = keepRowKeys(hashes.map((hash, row) => rowKey(hash, labelsAt(row))));
  return {
    inputs,
    labels,
    units: units && used.map((row) => units[row]),
    info: {
      input,
      trainedRows,
      ...(unit && { unit }),
      ...(targets.length > 1 ? { targets } : { labelColumn: targets[0] }),
    },
  };
}

async function numberDesign(data: Data, onWarning: WarningHandler): Promise<Design> {
  const rows: ArrayLike<number>[] = [];
  const labels: number[][] = [];
  const units: string[] = [];
  for await (const { xs, ys, units: named } of examplesOf(data, [null])) {
    if (ys === undefined) throw new ConformalError('NO_LABELS', 'Give the data as { xs, ys }, or as { rows, label }.');
    const [moreRows, moreLabels] = [await readRows(xs, rows.length), await readLabels(ys)];
    checkSameLength({ xs: moreRows, ys: moreLabels });
    for (const unit of readUnits(named, rows.length) ?? []) units.push(unit);
    for (const [place, row] of moreRows.entries()) {
      checkExample(row, (rows[0] ?? row)?.length, `row ${rows.length}`);
      labels.push(checkedLabels(moreLabels[place], labels[0]?.length, `row ${rows.length}`));
      rows.push(row);
    }
  }
  checkEnoughRows(rows.length);
  if (units.length > 0) checkSameLength({ xs: rows, units });
  const columns = rows[0].length;
  const values = new Float32Array(rows.length * columns);
  const standardization = { mean: new Float64Array(columns), scale: new Float64Array(columns) };
  for (let column = 0; column < columns; column++) {
    const { mean, std } = momentsOf(rows.map((row) => row[column]));
    const scale = std > 0 ? 1 / std : 0;
    standardization.mean[column] = mean;
    standardization.scale[column] = scale;
    for (let row = 0; row < rows.length; row++) values[row * columns + column] = (rows[row][column] - mean) * scale;
    if (Math.abs(mean) * scale > FLOAT32_REACH) {
      const message = `Column ${column} of xs varies by ${std.toPrecision(2)} around ${mean}, which a float32 input blurs. Subtract a constant from it, or train on { rows, label }.`;
      onWarning({ code: 'IMPRECISE_INPUT', message });
    }
  }
  return {
    inputs: { values, rows: rows.length, columns },
    labels: labels[0].map((_, target) => Float64Array.from(labels, (row) => row[target])),
    standardization,
    units: units.length > 0 ? units : undefined,
    info: { trainedRows: keepRowKeys(rows.map((inputs, row) => rowKey(fingerprint(inputs), labels[row]))) },
  };
}

/** Plain arrays stay in float64. */
async function readRows(xs: Inputs, firstRow: number): Promise<ArrayLike<number>[]> {
  if (Array.isArray(xs) && !(xs[0] instanceof tf.Tensor))
    return xs.map((row) => (typeof row === 'number' ? [row] : row));
  const { size, load } = openInputs(xs, undefined, firstRow);
  const tensor = (await load(0, size))();
  const width = tensor.size / size;
  const values = await tensor.data().finally(() => tensor.dispose());
  return Array.from({ length: size }, (_, row) => values.subarray(row * width, (row + 1) * width));
}

export function checkExample(inputs: ArrayLike<number>, width: number, place: string): void {
  if (typeof inputs?.length !== 'number' || inputs.length !== width) {
    throw new ConformalError('WRONG_SHAPE', `The inputs of ${place} must be a list of ${width ?? 'some'} numbers.`);
  }
  for (let column = 0; column < width; column++) {
    if (Number.isFinite(inputs[column])) continue;
    throw new ConformalError(
      'NOT_A_NUMBER',
      `Column ${column} of ${place} holds ${show(inputs[column])}, where a finite number is needed. Only tables, as { rows, label }, may hold text or missing cells.`,
    );
  }
}

function checkedLabels(label: unknown, expected: number | undefined, place: string): number[] {
  const values = [label].flat();
  if (values.length > 0 && values.length === (expected ?? values.length))
    return values.map((value) => checkedLabel(value, place));
  throw new ConformalError(
    'WRONG_SHAPE',
    `The label of ${place} has ${values.length} values, not ${expected ?? 'one or more'}.`,
  );
}

export function checkedLabel(label: unknown, place: string): number {
  if (typeof label === 'number' && Number.isFinite(label)) return label;
  throw new ConformalError('NOT_A_NUMBER', `The label of ${place} is ${show(label)}, not a finite number.`);
}
