import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createOnline, evaluateOutputs, resumeOnline, wrapRegressor } from 'tfjs-conformal';
import { createAci, createGcaci, createMvp, createRandom, ps, restoreOnline } from 'tfjs-conformal/calibration';
import { csvText, loadBundle, replayTable, selectBackend } from 'tfjs-conformal/node';
import { recalibrate } from 'tfjs-conformal/server';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { animalOutputs, lineOutputs, regressorOf, saved, testApp } from '../../server/support.js';
import { coded } from '../../support/coded.js';
import { TAGS, tagOutputs } from '../../support/promise-problems.js';
import { audited, classRows, sourceOf } from '../../support/row-problems.js';
import { scratchFolder } from '../../support/scratch.js';

beforeAll(() => selectBackend('wasm'));
const classifier = (source, options) => audited({ task: 'classification', output: 'logits', source, ...options });

it('aps scores tied rows in calibration as it will when it predicts', async () => {
  const { outputs, ys } = animalOutputs(400, 1);
  const plain = await classifier({ outputs, ys }, { score: 'aps' });
  // Copies of the rows that lie just above the threshold, which other draws would move.
  const scoreOf = (row) => plain.predictor.task.score(outputs[row], ys[row]);
  const tied = [...ys.keys()].filter((row) => scoreOf(row) > plain.certificate.threshold).slice(0, 15);
  const rows = [...ys.keys(), ...tied];
  const { predictor, certificate } = await classifier(
    { outputs: rows.map((row) => outputs[row]), ys: rows.map((row) => ys[row]) },
    { score: 'aps' },
  );
  expect(predictor.task.spec.draws).toBe('by-turn');
  expect(certificate.threshold).toBe(ps({ scores: rows.map(scoreOf), epsilon: 0.1, delta: 0.05 }).threshold);
});

it('with a threshold for each class, p-values hold within each class, also from a bundle', async () => {
  const draw = (seed) =>
    classRows(4000, createRandom(seed, 'p'), [0.9, 0.1]).map(({ outputs: [no, yes], y }) => ({
      y,
      outputs: [no + 2, yes],
    }));
  const rare = draw(2).filter(({ y }) => y === 1);
  async function shareUnderATenth(options) {
    const bundle = await loadBundle(
      await saved((await classifier(sourceOf(draw(1)), { pValues: true, ...options })).predictor),
    );
    const sets = await bundle.predictOutputs(rare.map(({ outputs }) => outputs));
    return sets.filter(({ pValues }) => pValues[1] <= 0.1).length / rare.length;
  }
  expect(await shareUnderATenth({})).toBeGreaterThan(0.5);
  expect(await shareUnderATenth({ per: 'class' })).toBeLessThan(0.15);
});

describe("a stream's claim", () => {
  const model = wrapRegressor((xs) => xs.mul(1));

  it.each([
    [createMvp, 1.5],
    [createGcaci, -0.1],
  ])('falls with a score outside its range, and stays so when it is restored: case %#', (create, stray) => {
    const calibrator = create({ epsilon: 0.1, range: [0, 1] });
    for (const score of [0, 0.5, 1]) calibrator.observe(calibrator.predict().id, score);
    expect(calibrator.describe().claim.status).toBe('proven');
    calibrator.observe(calibrator.predict().id, stray);
    const restored = restoreOnline(JSON.parse(JSON.stringify(calibrator.save())));
    expect(restored.describe().claim).toEqual({ status: 'assumed', reasons: ['out-of-range'] });
  });

  it('falls in online too, with a warning', async () => {
    const [path, { outputs, ys }, onWarning] = [join(scratchFolder(), 'rows.csv'), lineOutputs(100, 1), vi.fn()];
    writeFileSync(path, csvText([['prediction', 'label'], ...outputs.map(([guess], row) => [guess, ys[row]])]));
    const reasonsFor = async (range) => (await replayTable(path, { range, onWarning })).certificate.claim.reasons;
    expect([await reasonsFor([0, 100]), await reasonsFor([0, 1])]).toEqual([[], ['out-of-range']]);
    expect(onWarning.mock.calls).toEqual([[coded('OUT_OF_RANGE')]]);
  });

  it('falls when a label comes late, in a predictor and in its saved state', async () => {
    const online = createOnline(model, { method: 'aci' });
    online.observe((await online.predictOutputs([[1]]))[0].id, 2);
    expect(online.certificate.claim.status).toBe('proven');
    for (const { id } of await online.predictOutputs([[1], [2]])) online.observe(id, 2);
    for (const each of [online, resumeOnline(model, online.save())])
      expect(each.certificate.claim.reasons).toEqual(['late-labels']);
    // As format 2 stored it.
    const { seen, ...earlier } = online.calibrator.save();
    expect(restoreOnline({ ...earlier, format: 2 }).describe().claim.reasons).toEqual(['late-labels']);
    expect(createAci({ epsilon: 0.1 }).save().format).toBe(2);
  });

  it('is read from a state of format 3', () => {
    const state = JSON.parse(readFileSync('test/fixtures/online/format-3.json', 'utf8'));
    expect([state.format, restoreOnline(state).describe().claim.reasons]).toEqual([3, ['out-of-range', 'late-labels']]);
  });

  it('is never proven in a server, where labels come when they do', async () => {
    const server = await testApp(await saved(regressorOf({ method: 'aci' })));
    expect((await server.call('/v1/certificate')).body.claim).toEqual({ status: 'assumed', reasons: ['late-labels'] });
  });
});

it('multi-label recall can be promised on the rows that have labels, as the advice says', async () => {
  const options = { task: 'multi-label', labels: TAGS, source: tagOutputs(3000, 1) };
  const [plain, named] = [await audited(options), await audited({ ...options, control: 'recall-if-labelled' })];
  expect([plain.certificate.advice.join(), named.certificate.advice]).toEqual([
    expect.stringContaining('--control recall-if-labelled'),
    [],
  ]);
  const test = tagOutputs(6000, 2);
  const labelled = [...test.ys.keys()].filter((row) => test.ys[row].length > 0);
  const some = { outputs: labelled.map((row) => test.outputs[row]), ys: labelled.map((row) => test.ys[row]) };
  const evaluation = await evaluateOutputs(await loadBundle(await saved(named.predictor)), test);
  expect(evaluation).toMatchObject({
    measure: 'recall',
    observed: labelled.length,
    coverage: (await evaluateOutputs(named.predictor, some)).coverage,
  });
  expect([(await evaluateOutputs(plain.predictor, some)).coverage < 0.9, evaluation.coverage > 0.9]).toEqual([
    true,
    true,
  ]);
});

it.each([
  [{ adapt: true, per: 'class' }],
  [{ probabilities: 'temperature', per: 'class' }],
  [{ adapt: true, per: 'group' }],
])('%o leaves each of ten the rows that it needs', async (options) => {
  const rows = classRows(700, createRandom(1, 'starved'), Array(10).fill(0.1));
  const source = { ...sourceOf(rows), groups: rows.map((_, row) => `g${row % 10}`) };
  const [corrected, plain] = [await classifier(source, options), await classifier(source, { per: options.per })];
  const trivialOf = ({ certificate }) => certificate.groups.map(({ trivial }) => trivial);
  expect(trivialOf(corrected)).toEqual(trivialOf(plain));
  expect(trivialOf(plain).filter(Boolean).length).toBeLessThan(2);
  expect(corrected.certificate.counts.correction).toBeGreaterThan(100);
});

it('Venn-Abers is fitted on a plain sample, whatever thresholds the classes get', async () => {
  const source = sourceOf(classRows(1000, createRandom(1, 'plain'), [0.97, 0.03]));
  const fitFor = async (per) => (await classifier(source, { probabilities: 'venn-abers', per })).predictor.task.spec;
  expect((await fitFor('class')).vennAbers).toEqual((await fitFor()).vennAbers);
});

it('adapting leaves a rare class the rows that its recall needs', async () => {
  const rows = classRows(2000, createRandom(1, 'rare'), [0.98, 0.02]);
  const { certificate } = await classifier(sourceOf(rows), { adapt: true, control: 'recall', positive: 1 });
  expect([rows.filter(({ y }) => y).length < 58, certificate.trivial]).toEqual([true, false]);
});

describe('recalibrate', () => {
  async function recalibrated(predictor, feedback, options) {
    const [bundle, store, out] = [
      await saved(predictor),
      ...['store.sqlite', 'out'].map((name) => join(scratchFolder(), name)),
    ];
    await (await testApp(bundle, { store })).play(feedback);
    await recalibrate({ bundle, store, out, last: 1000, onWarning() {}, ...options });
    return loadBundle(out);
  }

  it('fits the scales of several targets again', async () => {
    const { normal } = createRandom(1, 'scales');
    const rows = (spread) => {
      const outputs = Array.from({ length: 600 }, () => [500 * normal(), 500 * normal()]);
      return { outputs, ys: outputs.map(([one, other]) => [one + normal(), other + spread * normal()]) };
    };
    const again = await recalibrated((await audited({ task: 'multi-target', source: rows(1) })).predictor, rows(50));
    const [one, other] = again.task.spec.scales;
    expect(other / one).toBeGreaterThan(30);
  });

  it('forgets what was trusted of the old rows, and misses their units', async () => {
    const source = lineOutputs(300, 1);
    const { predictor } = await audited({
      task: 'regression',
      source: { ...source, units: [...source.ys.keys()] },
      trust: ['related-rows'],
    });
    const again = await recalibrated(predictor, lineOutputs(300, 2));
    expect([again.plan.options.trust, again.certificate.claim.reasons]).toEqual([
      undefined,
      ['unselected-feedback', 'related-rows'],
    ]);
  });

  it('adapts after a temperature, which it then fits on other rows', async () => {
    const shift = ({ outputs, ys }) => ({ outputs, ys: ys.map((y) => (y + 1) % 4) });
    const { predictor } = await classifier(animalOutputs(600, 1), { probabilities: 'temperature' });
    const again = await recalibrated(predictor, shift(animalOutputs(800, 2)), { adapt: true });
    const { coverage, meanSize, reliability } = await evaluateOutputs(again, shift(animalOutputs(3000, 3)));
    expect([coverage > 0.88, meanSize < 2, reliability.calibrationError < 0.06]).toEqual([true, true, true]);
    expect(again.task.spec.temperature).toBeGreaterThan(0);
    expect(again.corrections[0].rows).toBeLessThan(again.certificate.counts.correction);
  });
});
