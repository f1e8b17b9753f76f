import { createRandom } from 'tfjs-conformal/calibration';
import { it } from 'vitest';
import { audited, classRows, FAIR_SAMPLES, sourceOf } from '../../support/row-problems.js';
import { expectRare, repeat } from '../../support/trials.js';

// Tight classes, which could pass for copies. Its model is so weak that 40 rows may put it near chance: see docs/rows.md.
const crowded = (count, random) => ({
  trust: ['suspect-labels'],
  task: 'classification',
  output: 'logits',
  source: sourceOf(classRows(count, random, Array(40).fill(1 / 40), 40)),
});

it.each(Object.entries({ ...FAIR_SAMPLES, 'forty small classes': crowded }))(
  '%s is seldom doubted',
  async (name, draw) => {
    const doubted = await repeat(300, async (seed) => {
      const { reasons } = await audited(draw([40, 200, 1000][seed % 3], createRandom(seed, name)));
      return reasons.length > 0;
    });
    expectRare(name, doubted, 0.02);
  },
);

it('a perfect model with 60 positives in 3,000 rows gets its precision', async () => {
  const trivial = await repeat(100, async (seed) => {
    const { uniform } = createRandom(seed, 'perfect');
    const ys = Array.from({ length: 3000 }, (_, row) => Number(row < 60));
    const outputs = ys.map((y) => [y ? 1 - 0.05 * uniform() : 0.05 * uniform()]);
    const options = { task: 'classification', control: 'precision', positive: 1, source: { outputs, ys }, seed };
    return (await audited(options)).certificate.trivial;
  });
  expectRare('trivial for a perfect model', trivial, 0.02);
});
