import * as tf from '@tensorflow/tfjs';
import { checkInteger } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { logitsLayer, RELU_GAIN, reluLayer, through } from './dense-layers.js';
import { modelInfoOf, withModelInfo } from './model-info.js';
import { checkFeatures, type Matrix } from './rows.js';
import { layersRunner } from './wrap/layers-runner.js';

/** The domain discriminator g. Its one logit is the log odds that a row of features comes from the source. */
export interface Discriminator {
  readonly model: tf.LayersModel;
  /** How many features it takes. */
  readonly featureCount: number;
  /** Placed on source rows that neither trained g nor serve for calibration. */
  readonly binEdges?: number[];
  /** Each row's heuristic importance weight, exp(−logit): finite and above 0. */
  weights(features: Matrix): Promise<Float64Array>;
  dispose(): void;
}

export const PAPER_HIDDEN_UNITS = [500, 500];
const DROPOUT = 0.5;
const ROWS_AT_ONCE = 1024;
/** Far beyond any useful odds, yet sums of such weights stay finite. */
const LARGEST_LOGIT = 200;

/** `firstGain` scales the variance of the first layer's initial weights. */
export function buildDiscriminator(
  featureCount: number,
  hidden: readonly number[],
  seed: number,
  firstGain = RELU_GAIN,
): tf.LayersModel {
  for (const units of hidden) checkInteger('Each of hidden', units);
  const input = tf.input({ name: 'domain_features', shape: [featureCount] });
  const layers = hidden.flatMap((units, index) => {
    const name = `domain_hidden_${index + 1}`;
    const dense = reluLayer(name, units, seed, index === 0 ? firstGain : RELU_GAIN);
    return [dense, tf.layers.dropout({ name: `${name}_dropout`, rate: DROPOUT })];
  });
  const outputs = through(input, ...layers, logitsLayer('domain_logit', 1, seed));
  return withModelInfo(tf.model({ name: 'discriminator', inputs: input, outputs }), {
    task: 'discriminator',
    output: 'logits',
  });
}

/**
 * Makes a saved discriminator usable again: a model that tells source rows from target rows by their features. It takes
 * a model with one logit, such as `train discriminator` saves.
 *
 * @example
 * const layer = tf.layers.dense({ inputShape: [1], units: 1, kernelInitializer: 'zeros' });
 * const model = tf.sequential({ layers: [layer] });
 * const features = { values: Float32Array.of(5), rows: 1, columns: 1 };
 * const [weight] = await wrapDiscriminator(model).weights(features);
 * weight; // 1
 */
export function wrapDiscriminator(model: tf.LayersModel | tf.GraphModel): Discriminator {
  const { task = 'discriminator', binEdges } = modelInfoOf(model);
  if (!(model instanceof tf.LayersModel) || task !== 'discriminator' || !mapsFeaturesToLogit(model)) {
    throw new ConformalError(
      'WRONG_SHAPE',
      'This model is no discriminator, which maps a row of features to one logit. `train discriminator` makes one.',
    );
  }
  const featureCount = model.inputs[0].shape[1] as number;
  return {
    model,
    featureCount,
    binEdges,
    async weights({ values, rows, columns }) {
      if (columns !== featureCount) {
        throw new ConformalError(
          'WRONG_SHAPE',
          `The discriminator takes ${featureCount} features but is given ${columns}. ` +
            'Use the model and feature node that it was trained with.',
        );
      }
      checkFeatures('features', { values, rows, columns });
      const weights = new Float64Array(rows);
      for (let start = 0; start < rows; start += ROWS_AT_ONCE) {
        const count = Math.min(ROWS_AT_ONCE, rows - start);
        const batch = values.subarray(start * columns, (start + count) * columns);
        const output = tf.tidy(() => model.predictOnBatch(tf.tensor2d(batch, [count, columns])) as tf.Tensor);
        const logits = await output.data().finally(() => output.dispose());
        for (let place = 0; place < count; place++) weights[start + place] = weightOf(logits[place], start + place);
      }
      return weights;
    },
    dispose: () => void model.dispose(),
  };
}

function mapsFeaturesToLogit(model: tf.LayersModel): boolean {
  const { inputs, outputs } = model;
  const isOneMatrix = (tensors: tf.SymbolicTensor[]) => tensors.length === 1 && tensors[0].shape.length === 2;
  return (
    isOneMatrix(inputs) &&
    isOneMatrix(outputs) &&
    outputs[0].shape[1] === 1 &&
    layersRunner(model, {}).outputKind !== 'probabilities'
  );
}

function weightOf(logit: number, row: number): number {
  if (Number.isNaN(logit)) throw new ConformalError('NOT_A_NUMBER', `The discriminator gives NaN at row ${row}.`);
  return Math.exp(-Math.max(-LARGEST_LOGIT, Math.min(LARGEST_LOGIT, logit)));
}
