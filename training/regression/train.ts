import * as tf from '@tensorflow/tfjs';
import { quantileOf } from '../../calibration/arrays.js';
import { checkProbability, invalidOption } from '../../calibration/checks.js';
import { DEFAULT_SEED } from '../../calibration/random.js';
import { momentsOf } from '../../models/moments.js';
import { buildRegressionNetwork, type LinearFit } from '../../models/regression.js';
import { type Matrix, rowsInMemory } from '../../models/rows.js';
import { examplesOf, splitRows } from '../loop/examples.js';
import { fit, type TrainingSummary } from '../loop/fit.js';
import { meanOver } from '../loop/pipeline.js';
import { checkFraction, type TrainingOptions } from '../loop/settings.js';
import { type RegressionData, readDesign } from './design.js';
import { finishRegressor } from './finish.js';
import { residualsOf, solveLeastSquares } from './least-squares.js';

interface NetworkOptions extends TrainingOptions {
  /** The units of each hidden layer; none gives a linear model. Default [64, 64]. */
  hidden?: readonly number[];
  /** The share of rows set aside for early stopping. Default 0.1; 0.2 under 500 rows; none for a linear model. */
  validation?: number;
}

export type RegressorTrainingOptions = RegressionData & NetworkOptions;
export type QuantileTrainingOptions = RegressorTrainingOptions & {
  /** The levels of the outputs `lower` and `upper`. Default [0.05, 0.95]. */
  quantiles?: readonly number[];
};

const DEFAULT_QUANTILES = [0.05, 0.95];
const DEFAULT_HIDDEN = [64, 64];
const VALIDATION_BATCH = 4096;
const ROWS_PER_COLUMN_FOR_A_LINE = 10;

/**
 * Trains a small network that predicts a number.
 *
 * An MLP that minimises the squared error. It has one output, `prediction`, for each label.
 *
 * @example
 * const rows = Array.from({ length: 200 }, (_, area) => ({ area, price: 3 * area + Math.sin(area) }));
 * const regressor = wrapRegressor(await trainRegressor({ rows, label: 'price', epochs: 5, seed: 1 }));
 */
export async function trainRegressor(options: RegressorTrainingOptions): Promise<tf.LayersModel> {
  return (await trainNetwork(options)).model;
}

/**
 * Trains a network that predicts a low and a high value for each row, so that intervals can follow the noise.
 *
 * Minimises the pinball loss at two levels. Its outputs `lower` and `upper` are what the score `cqr` takes.
 *
 * @example
 * const rows = Array.from({ length: 200 }, (_, area) => ({ area, price: area * (3 + Math.sin(area)) }));
 * const model = await trainQuantileRegressor({ rows, label: 'price', epochs: 5, seed: 1 });
 * modelInfoOf(model).columns; // ['lower', 'upper']
 */
export async function trainQuantileRegressor(options: QuantileTrainingOptions): Promise<tf.LayersModel> {
  return (await trainNetwork(options, options.quantiles ?? DEFAULT_QUANTILES)).model;
}

export async function trainNetwork(
  options: RegressorTrainingOptions,
  quantiles?: readonly number[],
): Promise<{ model: tf.LayersModel; training: TrainingSummary }> {
  if (quantiles) checkQuantiles(quantiles);
  await tf.ready();
  const design = await readDesign(options);
  const { values, rows, columns } = design.inputs;
  const { hidden = DEFAULT_HIDDEN, seed = DEFAULT_SEED } = options;
  const { validation = hidden.length === 0 ? 0 : rows < 500 ? 0.2 : 0.1 } = options;
  checkFraction('validation', validation);
  const { kept, aside } = splitRows(new Uint8Array(rows), validation, seed, 'validation', design.units);
  const fits = design.labels.map((labels) => startingPoint(design.inputs, labels, kept, quantiles));
  const outputs = fits.flatMap(({ remainders }) => remainders);
  const ys = Float32Array.from(
    { length: rows * outputs.length },
    (_, at) => outputs[at % outputs.length][Math.floor(at / outputs.length)],
  );
  const examples = examplesOf({ xs: rowsInMemory(values, [columns]), ys: rowsInMemory(ys, [outputs.length]) });

  const network = buildRegressionNetwork(columns, outputs.length, hidden, seed);
  const loss = ([xs, ys]: tf.Tensor[]) => {
    const errors = ys.sub(network.model.apply(xs) as tf.Tensor);
    const levels = quantiles && fits.flatMap(() => quantiles);
    return (levels ? errors.mul(levels).add(errors.neg().relu()) : errors.square()).mean();
  };
  const validate = () => meanOver(examples.select(aside), VALIDATION_BATCH, (batch) => ({ loss: loss(batch) }));
  const objective = {
    models: [network.model],
    data: [examples.select(kept)],
    loss,
    validate: aside.length > 0 ? validate : undefined,
    defaults: sizedTo(kept.length, hidden.length > 0),
    choices: { quantiles: String(quantiles ?? 'none') },
  };
  const training = await fit(objective, options).catch((error) => {
    network.model.dispose();
    throw error;
  });
  const model = await finishRegressor(network, design, quantiles ? ['lower', 'upper'] : ['prediction'], fits);
  return { model, training };
}

function checkQuantiles(quantiles: readonly number[]): void {
  if (quantiles.length !== 2 || !(quantiles[0] < quantiles[1])) {
    throw invalidOption('quantiles', 'a lower and a higher level, such as 0.05 and 0.95', quantiles);
  }
  for (const level of quantiles) checkProbability('each of quantiles', level);
}

function sizedTo(rows: number, hasHiddenLayers: boolean) {
  const batchSize = rows < 5000 ? 64 : 256;
  const epochs = Math.min(Math.max(Math.ceil(3000 / Math.ceil(rows / batchSize)), 10), 300);
  const patience = Math.max(5, Math.round(epochs / 4));
  return { batchSize, epochs, patience, learningRate: 0.01, weightDecay: hasHiddenLayers ? 0.05 : 0 };
}

/**
 * The network learns only what a least-squares line leaves, in units of what it leaves.
 * So one learning rate suits labels of any size, and a strong trend does not drown the detail.
 */
function startingPoint(inputs: Matrix, labels: Float64Array, rows: number[], quantiles?: readonly number[]) {
  const sortedAtRows = (values: Float64Array) => Float64Array.from(rows, (row) => values[row]).sort();
  const tame = quantiles ? withoutOutliers(labels, sortedAtRows(labels)) : labels;
  const line: LinearFit =
    rows.length >= ROWS_PER_COLUMN_FOR_A_LINE * inputs.columns
      ? solveLeastSquares(inputs, tame, 1, rows)
      : { intercept: momentsOf(sortedAtRows(tame)).mean, coefficients: new Float64Array(inputs.columns) };
  const tameResiduals = sortedAtRows(residualsOf(inputs, tame, line));
  const spread = momentsOf(tameResiduals).std;
  const shifts = quantiles?.map((level) => quantileOf(tameResiduals, level)) ?? [0];
  const residuals = residualsOf(inputs, labels, line);
  const remainders = shifts.map((shift) => residuals.map((residual) => (residual - shift) / (spread || 1)));
  return { lines: shifts.map((shift) => ({ ...line, intercept: line.intercept + shift })), spread, remainders };
}

/** Quantiles ignore a few wild labels, and so must the line that they start from. */
function withoutOutliers(labels: Float64Array, sorted: Float64Array): Float64Array {
  const [low, high] = [quantileOf(sorted, 0.02), quantileOf(sorted, 0.98)];
  return low === high ? labels : labels.map((label) => Math.min(Math.max(label, 2 * low - high), 2 * high - low));
}
