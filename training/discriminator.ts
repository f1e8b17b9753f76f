import * as tf from '@tensorflow/tfjs';
import { binEdgesOf, defaultBinCount } from '../calibration/batch/bin-edges.js';
import { checkInteger, checkSameLength } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { DEFAULT_SEED } from '../calibration/random.js';
import { readUnits, type Units, unitKeys } from '../models/data/units.js';
import {
  buildDiscriminator,
  type Discriminator,
  PAPER_HIDDEN_UNITS,
  wrapDiscriminator,
} from '../models/discriminator.js';
import { modelInfoOf, withModelInfo } from '../models/model-info.js';
import { checkFeatures, type Matrix, rowsOfMatrix } from '../models/rows.js';
import { type Examples, examplesOf, range, splitRows } from './loop/examples.js';
import { fit, type TrainingSummary } from './loop/fit.js';
import { meanOver } from './loop/pipeline.js';
import type { TrainingOptions } from './loop/settings.js';
import { balancedDomainLoss, domainLoss } from './losses.js';
import { fitStandardization, foldStandardization, type Standardization, standardizedRows } from './standardize.js';

/** The options of `trainDiscriminator`. */
export interface DiscriminatorOptions extends TrainingOptions {
  /** Features of rows that will not serve for calibration. */
  source: Matrix;
  target: Matrix;
  /** Where several rows are of one patient, video or the like: the name of that, for each row of either side. */
  units?: { source?: Units; target?: Units };
  /** The units of each hidden layer. By default they grow with the data, up to [500, 500]. */
  hidden?: number[];
  /** How many bins PS-W is to use. Default: as for as many calibration rows as `source` has. */
  bins?: number;
}

const VALIDATION_SHARE = 0.2;
const MOST_VALIDATION_ROWS = 2000;
const VALIDATION_BATCH = 512;
/** Early stopping on shorter epochs would judge noise. */
const FEWEST_ROWS_PER_EPOCH = 256;
/** Most features say nothing of the domain. Large random weights on them would drown the few that do. */
const FIRST_LAYER_GAIN = 0.05;

function sizedTo(rows: number) {
  if (rows < 2000) return { hidden: [64, 64], batchSize: 32, learningRate: 0.005, weightDecay: 1, patience: 10 };
  if (rows < 20_000) return { hidden: [128, 128], batchSize: 64, learningRate: 0.003, weightDecay: 0.5, patience: 4 };
  return { hidden: PAPER_HIDDEN_UNITS, batchSize: 128, learningRate: 0.001, weightDecay: 0.1, patience: 2 };
}

/**
 * Trains a discriminator g, a small model that learns how the target differs from the source.
 *
 * Trains g to tell source features from target features. Every batch holds as many of one as of the other,
 * so exp(−logit) estimates the density ratio whatever the two sizes are. The best epoch on held-out rows is kept.
 *
 * @example
 * const features = (mean: number) => {
 *   const values = Float32Array.from({ length: 500 }, (_, row) => mean + Math.sin(row));
 *   return { values, rows: 500, columns: 1 };
 * };
 * const g = await trainDiscriminator({ source: features(0), target: features(0.5), seed: 1 });
 * console.log(await g.weights(features(0))); // above 1 where the target is denser than the source
 * g.dispose();
 */
export async function trainDiscriminator(
  options: DiscriminatorOptions,
): Promise<Discriminator & { training: TrainingSummary }> {
  const { source, target, seed = DEFAULT_SEED } = options;
  checkDomains(source, target);
  const { bins = defaultBinCount(source.rows) } = options;
  checkInteger('bins', bins);
  const fewerRows = Math.min(source.rows, target.rows);
  const { hidden, ...defaults } = sizedTo(fewerRows);
  const standardization = quietenUnshifted(source, target, fitStandardization([source, target]));
  const split = (features: Matrix, domain: 'source' | 'target') => {
    const units = readUnits(options.units?.[domain]);
    if (units) checkSameLength({ [domain]: { length: features.rows }, units });
    const examples = examplesOf({ [domain]: standardizedRows(features, standardization) });
    const share = Math.min(VALIDATION_SHARE, MOST_VALIDATION_ROWS / features.rows);
    const { kept, aside } = splitRows(new Uint8Array(features.rows), share, seed, `${domain} validation`, units);
    return { training: examples.select(kept), validation: examples.select(aside), aside, units };
  };
  const [fromSource, fromTarget] = [split(source, 'source'), split(target, 'target')];

  const model = buildDiscriminator(source.columns, options.hidden ?? hidden, seed, FIRST_LAYER_GAIN);
  const measure = (examples: Examples, domain: 'source' | 'target') =>
    meanOver(examples, VALIDATION_BATCH, ([features]) => {
      const logits = model.apply(features) as tf.Tensor;
      const right = domain === 'source' ? tf.greater(logits, 0) : tf.lessEqual(logits, 0);
      return { loss: domainLoss(logits, domain), accuracy: tf.mean(tf.cast(right, 'float32')) };
    });
  async function validate() {
    const onSource = await measure(fromSource.validation, 'source');
    const onTarget = await measure(fromTarget.validation, 'target');
    return { loss: (onSource.loss + onTarget.loss) / 2, accuracy: (onSource.accuracy + onTarget.accuracy) / 2 };
  }

  try {
    const training = await fit(
      {
        models: [model],
        data: [fromSource.training, fromTarget.training],
        rowsPerEpoch: Math.max(FEWEST_ROWS_PER_EPOCH, fewerRows),
        loss: (batch) => balancedDomainLoss(model.apply(tf.concat(batch), { training: true }) as tf.Tensor),
        validate: fromSource.validation.size > 0 && fromTarget.validation.size > 0 ? validate : undefined,
        defaults: { ...defaults, epochs: 30 },
        stage: 'discriminator',
      },
      options,
    );
    await foldStandardization(model.layers[1], standardization);
    // g is surer of the rows that it learned from than it will be of calibration rows.
    const edgeRows = fromSource.aside.length > 0 ? fromSource.aside : range(source.rows);
    const weights = await wrapDiscriminator(model).weights(rowsOfMatrix(source, edgeRows));
    const units = [fromSource, fromTarget].flatMap((side) => side.units ?? []);
    const learned = units.length > 0 && { trainedUnits: unitKeys(units) };
    withModelInfo(model, { ...modelInfoOf(model), binEdges: binEdgesOf(weights, bins), ...learned });
    return { ...wrapDiscriminator(model), training };
  } catch (error) {
    model.dispose();
    throw error;
  }
}

function checkDomains(source: Matrix, target: Matrix): void {
  for (const [name, features] of Object.entries({ source, target })) {
    checkFeatures(name, features);
    if (features.rows === 0) throw new ConformalError('NO_DATA', `The discriminator has no ${name} rows to train on.`);
  }
  if (source.columns !== target.columns) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `source has ${source.columns} features but target has ${target.columns}; both must come from the same layer.`,
    );
  }
}

/** In standard errors. Chance reaches it in about one column of a million. */
const CLEAR_DIFFERENCE = 5;

/**
 * Where a few of very many features differ between the domains, g memorises the rest before it finds those few.
 * So the features that differ in neither mean nor spread are turned down, until together they are no louder than
 * those that do. If none differs alone, the shift may lie in their relations, and all are left as they are.
 */
export function quietenUnshifted(source: Matrix, target: Matrix, standardization: Standardization): Standardization {
  const { mean, scale } = standardization;
  const shifted = new Set<number>();
  for (const term of [(value: number) => value, Math.abs]) {
    const [inSource, inTarget] = [source, target].map((features) => meansOf(features, standardization, term));
    for (const [column, { value, variance }] of inSource.entries()) {
      const error = Math.sqrt(variance + inTarget[column].variance);
      if (Math.abs(value - inTarget[column].value) > CLEAR_DIFFERENCE * error) shifted.add(column);
    }
  }
  if (shifted.size === 0) return standardization;
  const volume = Math.min(1, Math.sqrt(shifted.size / (scale.length - shifted.size)));
  return { mean, scale: scale.map((value, column) => (shifted.has(column) ? value : value * volume)) };
}

/** Each column's mean of a term of its standardised values, with the variance of that mean. */
function meansOf({ values, rows, columns }: Matrix, { mean, scale }: Standardization, term: (value: number) => number) {
  const [sums, squares] = [new Float64Array(columns), new Float64Array(columns)];
  for (let start = 0; start < values.length; start += columns) {
    for (let column = 0; column < columns; column++) {
      const value = term((values[start + column] - mean[column]) * scale[column]);
      sums[column] += value;
      squares[column] += value * value;
    }
  }
  return Array.from(sums, (sum, column) => ({
    value: sum / rows,
    variance: Math.max(0, squares[column] / rows - (sum / rows) ** 2) / rows,
  }));
}
