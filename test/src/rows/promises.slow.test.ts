// Each promise is tried with its units or shares named, and without, which shows that the trial can fail.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeRows, evaluate, evaluateOutputs, modelInfoOf } from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';
import { calibrateFiles, csvText, saveModel, selectBackend, trainRegressorOnFile } from 'tfjs-conformal/node';
import { beforeAll, expect, it } from 'vitest';
import { DOUBTS } from '../../../calibration/claim.js';
import { audited, classRows, sourceOf, withoutUnits } from '../../support/row-problems.js';
import { scratchFolder } from '../../support/scratch.js';
import { expectRare, rateOf, repeat } from '../../support/trials.js';

const [TARGET, DELTA] = [0.9, 0.05];
beforeAll(() => selectBackend('wasm'));

/** `trial` gives the certificate and the share that it really keeps. */
async function expectCured(name, trials, trial, { failsUnnamed = true } = {}) {
  const [named, unnamed] = [await repeat(trials, (seed) => trial(seed, true)), await repeat(10, (seed) => trial(seed))];
  const isFalse = ({ kept }) => kept < TARGET;
  const isTrivial = ({ certificate }) => certificate.trivial;
  const isDoubted = ({ certificate }) => certificate.claim.reasons.some((reason) => DOUBTS.includes(reason));
  expectRare(`${name}, named: false`, named.map(isFalse), DELTA);
  expectRare(`${name}, named: doubted`, named.map(isDoubted), 0.02);
  // A trivial certificate cannot be false, so enough must be real ones.
  expect(rateOf(`${name}, named: trivial`, named.map(isTrivial))).toBeLessThan(2 / 3);
  expect(unnamed.every(isDoubted)).toBe(true);
  if (failsUnnamed) expect(rateOf(`${name}, unnamed: false`, unnamed.map(isFalse))).toBeGreaterThan(4 * DELTA);
}

/** Units of 2 or 16 rows that differ by a little noise. Those with many rows are easier. */
function unitsOf(count, { normal, uniform }, draw, name = 'u') {
  return Array.from({ length: count }, (_, unit) => {
    const size = uniform() < 0.25 ? 16 : 2;
    const { features, outputs = [], y } = draw(size > 2 ? 0.4 : 1.3);
    const jittered = (values) => values.map((value) => value + 0.03 * normal());
    return Array.from({ length: size }, () => ({
      unit: `${name}${unit}`,
      features: jittered(features),
      outputs: jittered(outputs),
      y,
    }));
  }).flat();
}
const firstOfEach = (rows) => withoutUnits(rows.filter(({ unit }, row) => unit !== rows[row - 1]?.unit));

it('the holdout of a regressor that can memorise its patients', async () => {
  const patients = (count, random) =>
    unitsOf(count, random, (noise) => {
      const features = Array.from({ length: 40 }, random.normal);
      return { features, y: 3 * features[0] + noise * random.normal() };
    });
  const columns = Array.from({ length: 40 }, (_, at) => `x${at}`);
  const fresh = firstOfEach(patients(10_000, createRandom(0, 'new patients')));
  const records = fresh.map(({ features }) => Object.fromEntries(columns.map((name, at) => [name, features[at]])));
  const [data, source, folder] = ['rows.csv', 'holdout.csv', 'model'].map((name) => join(scratchFolder(), name));
  await expectCured('holdout', 150, async (seed, named) => {
    const rows = patients(120, createRandom(seed, 'patients')).map(({ unit, features, y }) => [unit, ...features, y]);
    writeFileSync(data, csvText([['patient', ...columns, 'y'], ...rows]));
    const units = named ? { unit: 'patient' } : { ignore: ['patient'] };
    const training = { data, label: 'y', method: 'linear', holdout: 0.5, seed, onWarning() {} };
    const { model, heldOut } = await trainRegressorOnFile({ ...training, ...units });
    writeFileSync(source, csvText(heldOut));
    await saveModel(model, folder);
    const { predictor, certificate } = await audited({ model: folder, source, seed }, calibrateFiles);
    const xs = encodeRows(modelInfoOf(model).input, records);
    const { coverage } = await evaluate(predictor, { xs, ys: fresh.map(({ y }) => y) }, { onWarning() {} });
    predictor.dispose();
    model.dispose();
    return { certificate, kept: coverage };
  });
});

/** Pictures of four classes, whose features say little. At night the model is worse, and the last feature says so. */
const pictures = (count, random, night = 0, name) =>
  unitsOf(
    count,
    random,
    (noise) => {
      const [y, isNight] = [random.integer(4), random.uniform() < night];
      const features = [...Array.from({ length: 30 }, random.normal), ...Array(4).fill(isNight ? 2 : -2)];
      const sure = isNight ? 1.5 : 2.5;
      return { y, features, outputs: [0, 1, 2, 3].map((label) => (label === y ? sure : 0) + noise * random.normal()) };
    },
    name,
  );
const classifier = (options) => audited({ task: 'classification', output: 'logits', ...options });
const sideOf = (rows, named) => sourceOf(named ? rows : withoutUnits(rows));

it('adapt, on frames', async () => {
  const fresh = sourceOf(firstOfEach(pictures(10_000, createRandom(0, 'new pictures'))));
  await expectCured('adapt', 150, async (seed, named) => {
    const source = sideOf(pictures(150, createRandom(seed, 'frames')), named);
    const { predictor, certificate } = await classifier({ source, adapt: true, seed });
    return { certificate, kept: (await evaluateOutputs(predictor, fresh)).coverage };
  });
});

it("PS-W's splits, on frames under a shift", async () => {
  const fresh = sourceOf(firstOfEach(pictures(6000, createRandom(0, 'new nights'), 0.6)));
  const trial = async (seed, named) => {
    const random = createRandom(seed, 'nights');
    const [source, target] = [pictures(800, random, 0.4), pictures(800, random, 0.6, 't')].map((rows) =>
      sideOf(rows, named),
    );
    const { predictor, certificate } = await classifier({ source, target: { ...target, ys: undefined }, seed });
    return { certificate, kept: (await evaluateOutputs(predictor, fresh)).coverage };
  };
  // Its bounds on the weights leave a margin that these frames do not use up.
  await expectCured('ps-w', 40, trial, { failsUnnamed: false });
});

const bare = (rows) => rows.map(({ outputs, y }) => ({ outputs, y }));
const balanced = (each, random) => {
  const rows = bare(classRows(4 * each, random, [0.5, 0.5], 0));
  return [0, 1].flatMap((label) => rows.filter(({ y }) => y === label).slice(0, each));
};
const lessSure = (rows) => rows.map(({ outputs: [no, yes], y }) => ({ y, outputs: [no + 0.5, yes - 0.5 * y] }));

it.each([
  ['precision', [0.9, 0.1], { control: 'precision', positive: 1 }, (rows) => rows],
  ['coverage', [0.1, 0.9], {}, lessSure],
])('%s from 500 + 500 rows, where the real shares are %j', async (name, shares, options, model) => {
  const fresh = sourceOf(model(bare(classRows(30_000, createRandom(0, 'real mix'), shares, 0))));
  await expectCured(name, 200, async (seed, named) => {
    const source = sourceOf(model(balanced(500, createRandom(seed, 'folders'))));
    const classShares = named ? { 0: shares[0], 1: shares[1] } : undefined;
    const { predictor, certificate } = await classifier({ source, seed, classShares, ...options });
    const sets = (await predictor.predictOutputs(fresh.outputs)).map(({ labels }) => labels);
    const judged = [...sets.keys()].filter((row) => name === 'coverage' || sets[row].length > 0);
    const right = judged.filter((row) => sets[row].includes(String(fresh.ys[row])));
    return { certificate, kept: right.length / judged.length };
  });
});

it("PS-W advises per: 'class' when a prevalence rises from 10% to 30%, and that holds", async () => {
  const draw = (count, random, share) => sourceOf(lessSure(lessSure(classRows(count, random, [1 - share, share], 4))));
  const fresh = draw(20_000, createRandom(0, 'epidemic'), 0.3);
  const results = await repeat(20, async (seed) => {
    const random = createRandom(seed, 'prevalence');
    const [source, target] = [draw(2000, random, 0.1), { ...draw(2000, random, 0.3), ys: undefined }];
    const { certificate } = await classifier({ source, target, seed });
    const { coverage } = await evaluateOutputs((await classifier({ source, per: 'class', seed })).predictor, fresh);
    return { isAdvised: certificate.advice.join().includes("per: 'class'"), isFalse: coverage < TARGET };
  });
  expect(
    rateOf(
      'advised',
      results.map(({ isAdvised }) => isAdvised),
    ),
  ).toBe(1);
  expectRare(
    'per class: false',
    results.map(({ isFalse }) => isFalse),
    DELTA,
  );
});
