import { readFileSync } from 'node:fs';
import { loadBundle, selectBackend } from 'tfjs-conformal/node';
import { beforeAll, describe, expect, it } from 'vitest';

beforeAll(() => selectBackend('wasm'));

// These folders stand for bundles that users hold. They are never written again.
describe.each(['format-1'])('a bundle of %s', (format) => {
  const folder = `test/fixtures/bundles/${format}`;
  const { inputs, expected } = JSON.parse(readFileSync(`${folder}/expected.json`, 'utf8'));

  it.each(['ps-w', 'weighted', 'per-class'])('by %s gives the sets that it gave when it was written', async (name) => {
    const sets = await (await loadBundle(`${folder}/${name}`)).predict(inputs);
    expect(sets.map(({ labels }) => labels)).toEqual(expected[name]);
  });

  it('by mvp goes on where it was, and still takes the label of a waiting prediction', async () => {
    const online = await loadBundle(`${folder}/mvp`);
    const issued = await online.predictOutputs([[1], [1]], { groups: [['noisy'], ['quiet']] });
    expect(issued.map(({ upper }) => upper)).toEqual(expected.mvp);
    expect(online.observe('0', 1.5)).toEqual({ covered: true });
  });
});

describe.each(['format-2', 'format-3'])('a bundle of %s', (format) => {
  const folder = `test/fixtures/bundles/${format}`;
  const expected = JSON.parse(readFileSync(`${folder}/expected.json`, 'utf8'));

  it.each(Object.keys(expected))(
    'with %s gives the claim and the results that it gave when it was written',
    async (name) => {
      const { outputs, claim, results } = expected[name];
      const bundle = await loadBundle(`${folder}/${name}`);
      const rounded = (value) =>
        JSON.parse(JSON.stringify(value, (_, item) => (Number.isFinite(item) ? Number(item.toPrecision(10)) : item)));
      expect(bundle.certificate.claim).toEqual(claim);
      expect(rounded(await bundle.predictOutputs(outputs))).toEqual(rounded(results));
    },
  );
});
