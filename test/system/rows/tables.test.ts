import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createRandom } from 'tfjs-conformal/calibration';
import {
  calibrateFiles,
  csvText,
  openTable,
  saveModel,
  selectBackend,
  trainRegressorOnFile,
} from 'tfjs-conformal/node';
import { describe, expect, it } from 'vitest';
import { shuffledIndices } from '../../../calibration/random.js';
import { audited, sourceOf } from '../../support/row-problems.js';
import { scratchFolder } from '../../support/scratch.js';
import { sharedData } from '../../support/shared-data.js';
import { expectRare, rateOf, repeat } from '../../support/trials.js';

const STREAMS = ['bike', 'pm25', 'melbourne', 'taxi', 'nvda'];
const SIZES = [100, 300, 1000];

async function read(path, rowOf = (row, { columns }) => row.numbers([...columns.keys()])) {
  const table = await openTable(sharedData(path), { onWarning() {} });
  const rows = [];
  for await (const row of table.rows()) rows.push(rowOf(row, table));
  return rows;
}
const stream = (name) =>
  read(`streams/${name}.csv`, (row) => ({ outputs: [row.number('prediction')], y: row.number('label') }));
async function labelled(outputs, labels) {
  const ys = await read(labels);
  return (await read(outputs)).map((row, at) => ({ outputs: row, y: ys[at][0] }));
}
const cifar = (name) => labelled(`classifier-outputs-${name}/probs.npy`, `classifier-outputs-${name}/labels.npy`);
const sample = (rows, count, seed) =>
  shuffledIndices(rows.length, createRandom(seed, 'sample'))
    .slice(0, count)
    .map((row) => rows[row]);

describe('the audit doubts at most 2% of shuffled samples', () => {
  const expectFair = async (name, calibrating, trials = 300) => {
    const doubted = async (seed) => (await calibrating(SIZES[seed % 3], seed)).reasons.length > 0;
    expectRare(name, await repeat(trials, doubted), 0.02);
  };

  it.each(STREAMS)('of the stream %s', async (name) => {
    const rows = await stream(name);
    await expectFair(name, (size, seed) => audited({ task: 'regression', source: sourceOf(sample(rows, size, seed)) }));
  });

  it.each(['cifar10-vgg', 'cifar100'])('of %s, every second one sorted by class', async (name) => {
    const rows = await cifar(name);
    await expectFair(name, (size, seed) => {
      const drawn = sample(rows, size, seed).sort((left, right) => (seed % 2) * (left.y - right.y));
      return audited({ task: 'classification', source: sourceOf(drawn) });
    });
  });

  it.each(['amazon', 'caltech10', 'photo', 'art_painting', 'cartoon'])('of the features of %s', async (name) => {
    const pictures = await labelled(`domain-features/${name}_x.npy`, `domain-features/${name}_y.npy`);
    const classes = [...new Set(pictures.map(({ y }) => y))].sort();
    // The model is the likeness to one picture of each class.
    const seen = classes.map((label) => pictures.find(({ y }) => y === label));
    const likeness = (one, other) => one.reduce((sum, value, at) => sum + value * other[at], 0) / Math.hypot(...other);
    const rows = pictures
      .filter((picture) => !seen.includes(picture))
      .map(({ outputs: features, y }) => ({
        features,
        y,
        outputs: seen.map(({ outputs }) => likeness(features, outputs)),
      }));
    const options = { task: 'classification', output: 'logits', trust: ['suspect-labels'] };
    await expectFair(name, (size, seed) => audited({ ...options, source: sourceOf(sample(rows, size / 4, seed)) }));
  });

  it.each([
    ['house-prices', 'sales', 'Price', ['Date', 'SellerG', 'Suburb']],
    ['churn', 'customers', 'CashbackAmount', ['CustomerID']],
  ])('of the table %s, with a linear model and unused columns', async (name, training, label, ignore) => {
    await selectBackend('wasm');
    const [model, source] = ['model', 'sample.csv'].map((file) => join(scratchFolder(), file));
    const data = sharedData(name, `${training}.csv`);
    const options = { data, label, ignore, method: 'linear', holdout: 0.5, unit: 'none', onWarning() {} };
    const { model: trained, heldOut } = await trainRegressorOnFile(options);
    await saveModel(trained, model);
    const calibrating = (size, seed) => {
      writeFileSync(source, csvText([heldOut[0], ...sample(heldOut.slice(1), size, seed)]));
      return audited({ model, source }, calibrateFiles);
    };
    await expectFair(name, calibrating, 150);
  });
});

it.each([200, 500, 1000])(
  'it flags 70%% of the false certificates on windows of %i rows of the streams',
  async (size) => {
    const flagged = [];
    for (const name of STREAMS) {
      const rows = await stream(name);
      for (let start = 0; start + size <= rows.length; start += size) {
        const source = sourceOf(rows.slice(start, start + size));
        const { certificate, reasons } = await audited({ task: 'regression', source });
        const others = rows.toSpliced(start, size);
        const covered = others.filter(({ outputs, y }) => Math.abs(y - outputs[0]) <= certificate.threshold);
        if (covered.length < 0.9 * others.length) flagged.push(reasons.length > 0);
      }
    }
    expect(rateOf(`false certificates flagged, windows of ${size}`, flagged)).toBeGreaterThanOrEqual(0.7);
  },
);

it("the precision of CIFAR-10's cars from 1,000 rows is seldom trivial, and false in at most δ", async () => {
  const rows = await cifar('cifar10-vgg');
  const results = await repeat(200, async (seed) => {
    // With replacement, so that the whole set gives the exact precision.
    const { integer } = createRandom(seed, 'cars');
    const source = sourceOf(Array.from({ length: 1000 }, () => rows[integer(rows.length)]));
    const options = { task: 'classification', control: 'precision', positive: 1, source, seed };
    const { predictor, certificate } = await audited(options);
    const sets = await predictor.predictOutputs(rows.map(({ outputs }) => outputs));
    const flagged = rows.filter((_, row) => sets[row].labels.length > 0);
    return {
      isTrivial: certificate.trivial,
      isFalse: flagged.filter(({ y }) => y === 1).length < 0.9 * flagged.length,
    };
  });
  expect(
    rateOf(
      'cars: trivial',
      results.map(({ isTrivial }) => isTrivial),
    ),
  ).toBeLessThan(0.1);
  expectRare(
    'cars: false',
    results.map(({ isFalse }) => isFalse),
    0.05,
  );
});
