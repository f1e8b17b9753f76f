import { beforeAll, expect, it } from 'vitest';
import { createRandom } from '../../calibration/random.js';
import { selectBackend } from '../../src/backends/select.js';
import { quietenUnshifted, trainDiscriminator } from '../../training/discriminator.js';
import { fitStandardization } from '../../training/standardize.js';

beforeAll(() => selectBackend('wasm'));

/** Standard normal features, of which the first is changed. */
function draw(seed, rows, columns, change = (value) => value) {
  const { normal } = createRandom(seed);
  const values = Float32Array.from({ length: rows * columns }, (_, cell) =>
    cell % columns ? normal() : change(normal()),
  );
  return { values, rows, columns };
}

function volumesOf(source, target) {
  const plain = fitStandardization([source, target]);
  return [...quietenUnshifted(source, target, plain).scale.map((scale, column) => scale / plain.scale[column])];
}

it.each([
  ['mean', (value) => value + 1],
  ['spread', (value) => 3 * value],
])('features without a shift are together as loud as one whose %s differs', (_, change) => {
  expect(volumesOf(draw(1, 500, 5), draw(2, 500, 5, change))).toEqual([1, 0.5, 0.5, 0.5, 0.5]);
});

it('no feature is turned down where none differs', () => {
  expect(volumesOf(draw(1, 500, 5), draw(2, 500, 5))).toEqual([1, 1, 1, 1, 1]);
});

it('the discriminator finds one shifted feature among more features than it has rows', async () => {
  const wider = (value) => 5 * value;
  const g = await trainDiscriminator({ source: draw(1, 500, 600, wider), target: draw(2, 500, 600), seed: 1 });
  const [ofSource, ofTarget] = [await g.weights(draw(3, 300, 600, wider)), await g.weights(draw(4, 300, 600))];
  g.dispose();
  const inOrder = ofSource.reduce((sum, weight) => sum + ofTarget.filter((other) => other > weight).length, 0);
  // Chance puts half the pairs in order, and the true weights 87%.
  expect(inOrder / 300 ** 2).toBeGreaterThan(0.7);
});
