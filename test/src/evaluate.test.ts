import { calibrateOutputs, evaluateOutputs } from 'tfjs-conformal';
import { expect, it } from 'vitest';
import { animals, LABELS } from '../support/problems.js';

const asOutputs = ({ xs, ys }) => ({
  outputs: xs.map((row) => row.slice(0, 4)),
  ys,
  groups: xs.map((row) => (row[4] ? 'night' : 'day')),
});
const source = asOutputs(animals(500, 0.3, 1));
const test = asOutputs(animals(1500, 0.3, 2));

it.each([{}, { nonEmpty: true, epsilon: 0.3 }, { score: 'aps' }])(
  'counts what predict returns, with %o',
  async (options) => {
    const predictor = await calibrateOutputs({ task: 'classification', labels: LABELS, source, ...options });
    const sets = await predictor.predictOutputs(test.outputs);
    const covered = sets.filter((set, row) => set.labels.includes(LABELS[test.ys[row]])).length;
    const meanSize = sets.reduce((sum, set) => sum + set.labels.length, 0) / 1500;
    const evaluation = await evaluateOutputs(predictor, test);
    expect(evaluation).toMatchObject({ observed: 1500, covered, meanSize });
    expect(evaluation.byGroup.map(({ name }) => name).sort()).toEqual(['day', 'night']);
    const { threshold } = predictor.certificate;
    expect(evaluation.tradeoff).toContainEqual({ threshold, error: (1500 - covered) / 1500, meanSize });
  },
);

it('leaves an online predictor as it was', async () => {
  const predictor = await calibrateOutputs({ task: 'classification', labels: LABELS, source, method: 'mvp' });
  const before = predictor.save();
  await evaluateOutputs(predictor, test);
  expect(predictor.save()).toEqual(before);
});
