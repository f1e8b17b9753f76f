import { describe, expect, it } from 'vitest';
import { toJson } from '../../calibration/json-number.js';
import { coverageReply } from '../../src/server/http/coverage-schema.js';
import { certificateReply, predictReply } from '../../src/server/http/reply-schemas.js';
import { LABELS } from '../support/problems.js';
import { animalOutputs, classifierOf, lineOutputs, refusal, regressorOf, saved, testApp } from './support.js';

const asSent = (value) => JSON.parse(toJson(value));
const weightsOf = ({ groups }) => groups.map(([name]) => (name === 'night' ? 1.6 : 0.4));
const calibration = animalOutputs(400, 1);

describe('a batch bundle', () => {
  const { outputs, ys, groups } = animalOutputs(200, 2);

  it.each([
    ['PS', { method: 'ps' }, {}],
    ['the randomised score aps', { score: 'aps' }, {}],
    ['top-k', { method: 'top-k' }, {}],
    ['sets that are never empty', { epsilon: 0.6, nonEmpty: true }, {}],
    ['a threshold per class', { per: 'class' }, {}],
    ['a threshold per group', { per: 'group', source: calibration }, { groups }],
    ['the largest group threshold', { method: 'largest-group', source: calibration }, { groups }],
    [
      'known weights',
      { method: 'weighted', source: { weights: weightsOf(calibration) } },
      { weights: weightsOf({ groups }) },
    ],
  ])("with %s gives the library's sets, and judges each label by its set", async (_, options, facts) => {
    const predictor = await classifierOf(options);
    const api = await testApp(await saved(predictor));
    const played = await api.play({ outputs, ys, ...facts });
    const expected = await predictor.predictOutputs(outputs, facts);
    const held = expected.map(({ labels }, row) => labels.includes(LABELS[ys[row]]));
    expect(played).toMatchObject(expected.map((set, row) => ({ ...set, covered: held[row] })));

    const coverage = coverageReply.parse(await api.coverage());
    const sizes = expected.map(({ labels }) => labels.length);
    expect(coverage.groups.all).toMatchObject({ predicted: 200, observed: 200, covered: held.filter(Boolean).length });
    expect(coverage.groups.all.meanSize).toBeCloseTo(sizes.reduce((sum, size) => sum + size) / 200, 10);
    expect(coverage.sizes.flatMap(({ from, count }) => Array(count).fill(from))).toEqual(sizes.sort());
    expect(certificateReply.parse((await api.call('/v1/certificate')).body)).toMatchObject(
      asSent(predictor.certificate),
    );
  });

  it('reports each class where each has a threshold, and shares the level of the alarm among them', async () => {
    const api = await testApp(await saved(classifierOf({ per: 'class' })));
    await api.play({ outputs, ys });
    const { classes, groups: byGroup, alarm } = await api.coverage();
    expect(classes.dog.observed).toBe(ys.filter((y) => y === 1).length);
    const levels = [byGroup.all, ...Object.values(classes)].map((tally) => tally.alarm.level);
    expect(levels.reduce((sum, level) => sum + level)).toBeCloseTo(alarm.level, 12);
  });

  it('spells out an infinite interval, and counts it', async () => {
    const api = await testApp(await saved(regressorOf({ method: 'ps', source: lineOutputs(5, 1) })));
    const { body } = await api.post('/v1/predict', { outputs: [2] });
    expect(predictReply.parse(body).predictions[0]).toMatchObject({
      lower: '-Infinity',
      upper: 'Infinity',
      prediction: 2,
    });
    expect((await api.feedback([{ id: body.predictions[0].id, label: 1e300 }])).body.feedback[0].covered).toBe(true);
    expect(await api.coverage()).toMatchObject({
      groups: { all: { infiniteShare: 1, meanSize: null } },
      sizes: [{ from: 'Infinity', count: 1 }],
    });
    expect((await api.call('/v1/certificate')).body).toMatchObject({ trivial: true, threshold: 'Infinity' });
  });

  it('counts an empty interval as a miss', async () => {
    const source = { outputs: Array(50).fill([-10, 10]), ys: Array(50).fill(0) };
    const api = await testApp(await saved(regressorOf({ method: 'split', score: 'cqr', source })));
    expect(await api.play({ outputs: [[-1, 1]], ys: [0] })).toMatchObject([{ empty: true, covered: false }]);
    expect((await api.coverage()).groups.all.emptyShare).toBe(1);
  });

  it('refuses a row that lacks its group or weight, and issues nothing', async () => {
    const perGroup = await testApp(await saved(classifierOf({ per: 'group', source: calibration })));
    const two = outputs.slice(0, 2);
    expect(await perGroup.post('/v1/predict', { outputs: two, groups: [['day'], []] })).toEqual(
      refusal(400, 'UNKNOWN_GROUP', 'row 1'),
    );
    expect((await perGroup.coverage()).groups.all.predicted).toBe(0);
    const weighted = await testApp(
      await saved(classifierOf({ method: 'weighted', source: { weights: weightsOf(calibration) } })),
    );
    expect(await weighted.post('/v1/predict', { outputs: two })).toEqual(
      refusal(400, 'INVALID_WEIGHT', 'needs "weights"'),
    );
  });
});

describe('an online bundle', () => {
  it.each(['mvp', 'aci', 'gcaci'])(
    'with %s learns exactly as the library does, on replicas that take turns',
    async (method) => {
      const predictor = await regressorOf({ method });
      const bundle = await saved(predictor);
      const store = `${bundle}.sqlite`;
      const replicas = [await testApp(bundle, { store }), await testApp(bundle, { store })];
      const thresholds = new Set();
      let late = [];
      for (let round = 0; round < 30; round++) {
        const { outputs, ys, groups } = lineOutputs(20, 100 + round);
        const served = await replicas[round % 2].predict({ outputs, groups });
        const local = await predictor.predictOutputs(outputs, { groups });
        expect(served).toMatchObject(asSent(local.map(({ id, ...interval }) => interval)));
        for (const { threshold } of served) thresholds.add(threshold);

        // The last round's labels come only now, at the replica that did not predict.
        const { body } = await replicas[round % 2].feedback(late.map(({ id, label }) => ({ id, label })));
        expect(body.feedback).toMatchObject(late.map(({ localId, label }) => predictor.observe(localId, label)));
        late = served.map(({ id }, row) => ({ id, localId: local[row].id, label: ys[row] }));
      }
      expect(thresholds.size).toBeGreaterThan(3);
      const { groups } = await replicas[0].coverage();
      for (const { name, observed, covered } of predictor.report().groups)
        expect(groups[name]).toMatchObject({ observed, covered });
      expect(groups.noisy.promised).toBe(method !== 'aci');
    },
  );

  it.each(['mvp', 'aci', 'gcaci'])(
    'with %s keeps a store that opens again after the most extreme numbers',
    async (method) => {
      const bundle = await saved(regressorOf({ method }));
      const store = `${bundle}.sqlite`;
      const first = await testApp(bundle, { store });
      const extremes = [Number.MAX_VALUE, -Number.MAX_VALUE, 1e300, Number.MIN_VALUE, 0];
      for (const size of [5, 4, 1]) {
        const pick = (index) => extremes[index % size];
        const rows = Array.from({ length: 600 }, (_, row) => row);
        await first.play({
          outputs: rows.map((row) => [pick(row)]),
          ys: rows.map((row) => -pick(Math.floor(row / 5))),
        });
        const second = await testApp(bundle, { store });
        expect(coverageReply.parse(await second.coverage())).toEqual(await first.coverage());
      }
    },
  );
});
