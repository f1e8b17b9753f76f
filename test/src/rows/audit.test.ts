import { calibrate, wrapRegressor } from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';
import { describe, expect, it } from 'vitest';
import { createSampler } from '../../../calibration/audit/sample.js';
import { shuffledIndices } from '../../../calibration/random.js';
import { coded } from '../../support/coded.js';
import {
  audited,
  classRows,
  FAIR_SAMPLES,
  patientRows,
  regressionRows,
  sourceOf,
  withoutUnits,
} from '../../support/row-problems.js';

const random = (name) => createRandom(1, name);
const shuffled = (rows) => shuffledIndices(rows.length, random('order')).map((row) => rows[row]);
const bare = (rows) => rows.map(({ outputs, y }) => ({ outputs, y }));
const regressor = (rows, options) => audited({ task: 'regression', source: sourceOf(rows), ...options });
const classifier = (rows, options) =>
  audited({ task: 'classification', output: 'logits', source: sourceOf(rows), ...options });
const balanced = (each, classes) => {
  const rows = classRows(4 * each * classes, random('balanced'), Array(classes).fill(1 / classes));
  return Array.from({ length: classes }, (_, label) => rows.filter(({ y }) => y === label).slice(0, each)).flat();
};

// rates.slow.test.ts measures how often.
it.each(Object.entries(FAIR_SAMPLES))('%s is a fair sample', async (name, draw) => {
  expect((await audited(draw(300, random(name)))).said).toBe('');
});

describe('related rows', () => {
  const visits = withoutUnits(patientRows(60, random('visits')));
  const { normal } = random('series');
  let level = 0;
  const series = Array.from({ length: 400 }, () => {
    level = 0.97 * level + 0.25 * normal();
    const prediction = 10 * normal();
    return { outputs: [prediction], y: prediction + Math.exp(level) * normal() };
  });
  const independentErrors = visits.map((row) => ({ ...row, y: row.outputs[0] + normal() }));
  const few = bare(regressionRows(150, random('copied')));
  const classes = bare(classRows(100, random('copied'), [0.5, 0.3, 0.2])).map((row, at) =>
    at % 7 ? row : { ...row, y: (row.y + 1) % 3 },
  );

  it.each([
    ['visits, by their errors', regressor, bare(visits), 'alike errors'],
    ['a series whose errors come in bursts', regressor, series, 'time series'],
    [
      'visits, by their inputs',
      regressor,
      independentErrors.map((row) => ({ ...row, outputs: [normal()], y: normal() })),
      'alike inputs',
    ],
    ['shuffled visits', regressor, shuffled(visits), 'nearly copies'],
    ['a fifth of the rows twice', regressor, shuffled([...few, ...few.slice(0, 30)]), 'copies of others'],
    ["a classifier's rows three times", classifier, shuffled([...classes, ...classes, ...classes]), 'copies of others'],
  ])('are found in %s', async (_, calibrated, rows, sign) => {
    const trust = ['suspect-labels'];
    const { reasons, said, certificate } = await calibrated(rows, { trust });
    expect([reasons, said]).toEqual([['related-rows'], expect.stringContaining(sign)]);
    const answered = await calibrated(rows, { trust, units: 'none' });
    expect([answered.reasons, answered.certificate.threshold]).toEqual([[], certificate.threshold]);
  });

  it('are found before adapting splits them, and far into a long file', async () => {
    expect((await regressor(visits, { adapt: true })).reasons).toEqual(['related-rows']);
    const late = [...bare(regressionRows(20_000, random('early'))), ...bare(patientRows(4000, random('late')))];
    expect((await regressor(late)).reasons).toEqual(['related-rows']);
  });

  it("are found by a model's inputs, and answered beside ys too", async () => {
    const model = wrapRegressor((xs) => xs.slice([0, 0], [-1, 1]).mul(5));
    const source = { xs: shuffled(visits).map(({ features }) => features), ys: shuffled(visits).map(({ y }) => y) };
    const reasonsOf = async (more) =>
      (await audited({ source: { ...source, ...more } }, (options) => calibrate(model, options))).reasons;
    expect([await reasonsOf({}), await reasonsOf({ units: 'none' })]).toEqual([['related-rows'], []]);
  });

  it('do not concern an online method, whose promise does not rest on them', async () => {
    expect((await regressor(series, { method: 'aci' })).certificate.claim.status).toBe('proven');
  });
});

describe('even classes', () => {
  it.each([
    [500, 2, {}],
    [100, 2, { control: 'precision', positive: 1 }],
    [30, 4, {}],
  ])('%i rows of each of %i are doubted, with %o', async (each, classes, options) => {
    const { reasons, said } = await classifier(shuffled(balanced(each, classes)), options);
    expect([reasons, said.includes('--class-shares'), said.includes("per: 'class'")]).toEqual([
      ['class-mix'],
      true,
      !options.control,
    ]);
  });

  it.each([{ classShares: 'even' }, { per: 'class' }, { control: 'recall', positive: 1 }])(
    'are answered by %o',
    async (options) => {
      expect((await classifier(balanced(100, 4), options)).said).toBe('');
    },
  );
});

describe('a model that is no better than a constant', () => {
  const rows = bare(regressionRows(300, random('constant')));
  const rare = bare(classRows(2000, random('constant'), [0.9, 0.1]));
  it.each([
    ['a constant', regressor, rows.map(({ y }) => ({ y, outputs: [10] }))],
    ['predictions in another order', regressor, shuffled(rows).map(({ outputs }, at) => ({ outputs, y: rows[at].y }))],
    ['labels in other units', regressor, rows.map(({ outputs, y }) => ({ outputs, y: 1000 * y }))],
    ['a classifier that always says the common class', classifier, rare.map(({ y }) => ({ y, outputs: [2, 0] }))],
  ])('is doubted: %s', async (_, calibrated, given) => {
    const { reasons, warnings } = await calibrated(given);
    expect([reasons, warnings]).toEqual([['suspect-labels'], [coded('NEAR_CHANCE')]]);
  });

  it('is not one that ranks well, though it never says the rare class', async () => {
    expect((await classifier(rare.map(({ outputs: [no, yes], y }) => ({ y, outputs: [no + 20, yes] })))).said).toBe('');
  });
});

it.each([
  [{ trust: ['related'] }, 'Choose from "related-rows"'],
  [{ units: ['a', 'b'] }, 'beside their ys'],
])('%o is refused', async (options, words) => {
  await expect(regressor(regressionRows(50, random('refused')), options)).rejects.toEqual(
    coded('INVALID_OPTION', words),
  );
});

it('the sample is bounded, in rows and in numbers, and spans the file in whatever order that comes', () => {
  for (const [width, most] of [
    [1, 3072],
    [5000, 839],
  ]) {
    const sampler = createSampler(width);
    for (const place of shuffledIndices(200_000, random('sample'))) if (sampler.wants(place)) sampler.add({ place });
    const places = sampler.rows().map(({ place }) => place);
    expect(places.length).toBeLessThanOrEqual(most);
    expect(places.length).toBeGreaterThan(most / 3);
    expect([places[1], places.at(-1) > 160_000]).toEqual([1, true]);
  }
});
