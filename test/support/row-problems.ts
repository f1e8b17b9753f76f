import { calibrateOutputs } from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';

/** The predictor, with its warnings and the reasons of its claim. */
export async function audited(options, calibrating = calibrateOutputs) {
  const warnings = [];
  const predictor = await calibrating({ ...options, onWarning: (warning) => warnings.push(warning) });
  const { certificate } = predictor;
  return {
    predictor,
    certificate,
    reasons: certificate.claim.reasons,
    warnings,
    said: warnings.map(({ message }) => message).join('\n'),
  };
}

/** Rows of { outputs, y, features?, unit? } as the library takes them. */
export function sourceOf(rows) {
  const [{ features, unit }] = rows;
  return {
    outputs: rows.map(({ outputs }) => outputs),
    ys: rows.map(({ y }) => y),
    units: unit === undefined ? undefined : rows.map((row) => row.unit),
    features: features && {
      values: Float32Array.from(rows.flatMap((row) => [...row.features])),
      rows: rows.length,
      columns: features.length,
    },
  };
}

export const withoutUnits = (rows) => rows.map(({ unit, ...row }) => row);
export const sortedBy = (keyOf) => (rows) => rows.toSorted((left, right) => keyOf(left) - keyOf(right));

/** A regressor whose errors grow with the first of its features. */
export function regressionRows(count, { normal }, width = 6) {
  return Array.from({ length: count }, () => {
    const features = Array.from({ length: width }, normal);
    const prediction = 10 + 3 * features[0] + 2 * features[1];
    return { features, outputs: [prediction], y: prediction + Math.exp(features[0] / 2) * normal() };
  });
}

/** A classifier whose classes differ in how hard they are, and in how their features spread. */
export function classRows(count, { normal, uniform }, shares, width = 16) {
  return Array.from({ length: count }, () => {
    const draw = uniform();
    const y = shares
      .slice(1)
      .filter((_, at) => draw >= shares.slice(0, at + 1).reduce((sum, share) => sum + share)).length;
    const features = Array.from({ length: width }, (_, at) =>
      at % shares.length === y ? 3 + 2 * normal() : normal() / (1 + y),
    );
    return { y, features, outputs: shares.map((_, label) => normal() + (label === y ? 4 / (1 + y / 4) : 0)) };
  });
}

/** Patients, of whom those with many visits are easier. A patient's errors are nearly all the same. */
export function patientRows(patients, { normal, integer }, name = 'p') {
  return Array.from({ length: patients }, (_, patient) => {
    const [visits, own] = [1 + integer(8), Array.from({ length: 12 }, normal)];
    const error = normal() * (visits > 4 ? 0.5 : 1.5);
    return Array.from({ length: visits }, () => {
      const features = own.map((value) => value + 0.05 * normal());
      return {
        unit: `${name}${patient}`,
        features,
        outputs: [5 * features[0]],
        y: 5 * features[0] + error + 0.1 * normal(),
      };
    });
  }).flat();
}

const even = (classes) => Array(classes).fill(1 / classes);
const rounded = (step) => (value) => Math.round(value / step) * step;
const softmax = (logits) =>
  logits.map((logit) => Math.exp(logit) / logits.reduce((sum, one) => sum + Math.exp(one), 0));
const regression = (rows) => ({ task: 'regression', source: sourceOf(rows) });
const classes = (rows, output = 'logits') => ({ task: 'classification', output, source: sourceOf(rows) });
const coarse = (step) => (rows) =>
  rows.map(({ outputs, y }) => ({ outputs: outputs.map(rounded(step)), y: rounded(step)(y) }));

/** Fair samples of independent rows, in the orders and with the ties that files have. */
export const FAIR_SAMPLES = {
  'a regressor': (count, random) => regression(regressionRows(count, random)),
  'sorted by label': (count, random) => regression(sortedBy(({ y }) => y)(regressionRows(count, random))),
  'sorted by prediction': (count, random) =>
    regression(sortedBy(({ outputs }) => -outputs[0])(regressionRows(count, random))),
  'sorted by error': (count, random) =>
    regression(sortedBy(({ outputs, y }) => y - outputs[0])(regressionRows(count, random))),
  'whole numbers': (count, random) => regression(coarse(1)(regressionRows(count, random))),
  'five values, sorted by label': (count, random) =>
    regression(sortedBy(({ y }) => y)(coarse(5)(regressionRows(count, random)))),
  'mostly zeros': (count, random) =>
    regression(
      regressionRows(count, random).map((row) =>
        random.uniform() < 0.8 ? { outputs: [0], y: 0 } : { outputs: row.outputs, y: row.y },
      ),
    ),
  'a forecast of no skill': (count, { normal }) =>
    regression(Array.from({ length: count }, () => ({ outputs: [0.1 * normal()], y: normal() }))),
  'ten equally likely classes': (count, random) => classes(classRows(count, random, even(10))),
  'three equally likely classes': (count, random) => classes(classRows(count, random, even(3))),
  'sorted by class': (count, random) => classes(sortedBy(({ y }) => y)(classRows(count, random, [0.4, 0.3, 0.2, 0.1]))),
  'sorted by class and confidence': (count, random) =>
    classes(sortedBy(({ y, outputs }) => y + Math.max(...softmax(outputs)))(classRows(count, random, [0.5, 0.3, 0.2]))),
  'a rare class': (count, random) => classes(classRows(count, random, [0.95, 0.05])),
  'probabilities to two digits': (count, random) =>
    classes(
      classRows(count, random, [0.7, 0.3]).map(({ outputs, y }) => ({
        y,
        outputs: [rounded(0.01)(softmax(outputs)[1])],
      })),
      'probabilities',
    ),
  'one-hot guesses, sorted by class': (count, random) =>
    classes(
      sortedBy(({ y }) => y)(classRows(count, random, [0.5, 0.3, 0.2])).map(({ outputs, y }) => ({
        y,
        outputs: outputs.map((value) => Number(value === Math.max(...outputs))),
      })),
      'probabilities',
    ),
  'a dozen different rows': (count, random) => {
    const dozen = classRows(12, createRandom(1, 'dozen'), [0.6, 0.4]);
    return classes(Array.from({ length: count }, () => dozen[random.integer(12)]));
  },
};
