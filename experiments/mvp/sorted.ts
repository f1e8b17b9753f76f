import type { Experiment } from '../harness/experiment.js';
import { whole } from '../harness/format.js';
import { thresholdsOverTime } from './figures.js';
import { mvp, online, type Row } from './methods.js';
import { figuresOf, findings, methodTable, runTrials } from './results.js';

const ROUNDS = 5283;
const PLAIN_MVP = 'MVP, range [0, 1], f ≡ 1';

export const sortedScores: Experiment = {
  name: 'mvp-b.3.3',
  title: 'MVP B.3.3: scores that only rise',
  async run(context) {
    const rows = Array.from(
      { length: ROUNDS },
      (_, round): Row => ({
        score: (0.5 * round) / (ROUNDS - 1),
        groups: [],
        sizeAt: (threshold) => 2 * Math.max(0, Math.min(1, threshold)),
      }),
    );
    const count = context.small ? 1 : 20;
    const { results, first } = await runTrials(context, { name: 'mvp-b.3.3', count }, ({ seed }) => ({
      [PLAIN_MVP]: online({ rows, seed }, { method: 'mvp', range: [0, 1], horizon: ROUNDS }),
      MVP: mvp({ rows, seed }),
      ACI: online({ rows, seed }, { method: 'aci' }),
    }));
    const [plain, aci] = [PLAIN_MVP, 'ACI'].map((method) => figuresOf(results, method));
    return [
      `${whole(ROUNDS)} scores rise evenly from 0 to 0.5, so each is above all before it. As in the paper, a threshold ` +
        'q counts as a width of 2q, and here an infinite one counts as 2. With its defaults MVP is not told the range: ' +
        `it misses nearly all of its 200 warm-up rounds, and must learn its map again as the scores outgrow it.`,
      methodTable(results, { paper: { [PLAIN_MVP]: 'width 0.526', ACI: 'width 1.839' } }),
      findings({
        "Both widths are within 1% of the paper's":
          Math.max(Math.abs(plain.size / 0.526 - 1), Math.abs(aci.size / 1.839 - 1)) <= 0.01,
      }),
      thresholdsOverTime(first, 1),
    ];
  },
};
