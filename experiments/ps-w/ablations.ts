import { binEdgesOf, psW, topK } from '../../calibration/index.js';
import type { Experiment, Table } from '../harness/experiment.js';
import { fixed, percent } from '../harness/format.js';
import { mean } from '../harness/statistics.js';
import {
  compare,
  describeSettings,
  listed,
  type Method,
  methodsNamed,
  type Summary,
  shiftsFailed,
  summaryOf,
} from './compare.js';
import { fashionShifts } from './fashion-shifts.js';
import { RANGE_LEGEND, rangePlot } from './figures.js';
import { scoredByRank } from './shift.js';
import { paperSettings } from './table-1.js';

const CELLS = 'A cell gives the mean error and the mean set size, in bold if some trial is over ε.';

/** A row for each method and a column for each shift. */
function gridOf(summaries: Summary[]): Table {
  const [shifts, methods] = (['shift', 'method'] as const).map((key) => [...new Set(summaries.map((one) => one[key]))]);
  const rows = methods.map((method) => {
    const own = shifts.map((shift) => summaryOf(summaries, shift, method));
    const cells = own.map(({ error, size, over }) =>
      over > 0 ? `**${fixed(error)}, ${fixed(size, 2)}**` : `${fixed(error)}, ${fixed(size, 2)}`,
    );
    return [method, ...cells, percent(mean(own.map(({ trivial }) => trivial)))];
  });
  return { columns: ['', ...shifts, 'Trivial'], rows };
}

const failures = (summaries: Summary[], methods: string[]) =>
  `Shifts with a trial over ε: ${methods.map((method) => `${listed(shiftsFailed(summaries, method))} for ${method}`).join('; ')}.`;

export const weightAblation: Experiment = {
  name: 'ps-w-g.3',
  title: 'PS-W G.3: raw weights, binned weights, intervals',
  async run(context) {
    const settings = paperSettings(context);
    const methods = methodsNamed('PS-R', 'PS-M', 'PS-W');
    const summaries = compare(context, await fashionShifts(context), methods, settings);
    return [
      `The trials of Table 1, for the three steps from the discriminator to PS-W. PS-R trusts its weights, PS-M replaces them by each bin's estimate, and PS-W puts an interval around that estimate. ${CELLS}`,
      gridOf(summaries),
      `${failures(summaries, Object.keys(methods))} In the paper PS-M's mean error is over ε on three of nine shifts, PS-R is trivial on both support shifts, and PS-W is never over ε.`,
      {
        name: 'size',
        caption: `The mean set size, ${RANGE_LEGEND}.`,
        plot: rangePlot(summaries, 'size', settings.epsilon),
      },
    ];
  },
};

const FIXED_SIZES = [1, 2, 3, 5];

export const topKSets: Experiment = {
  name: 'ps-w-g.4',
  title: 'PS-W G.4: top-k sets',
  async run(context) {
    const settings = paperSettings(context);
    const shifts = await fashionShifts(context);
    const ranked = shifts.map((shift) => ({
      ...shift,
      source: scoredByRank(shift.source),
      target: scoredByRank(shift.target),
    }));
    const byRank: Record<string, Method> = {
      ...Object.fromEntries(FIXED_SIZES.map((k) => [`top-${k}`, () => k])),
      '`topK`': ({ scores, epsilon, delta }) => topK({ ranks: scores, epsilon, delta }).threshold,
    };
    const summaries = [
      ...compare(context, ranked, byRank, settings),
      ...compare(context, shifts, methodsNamed('PS-W'), settings),
    ];
    const safeSize = FIXED_SIZES.find((k) => shiftsFailed(summaries, `top-${k}`).length === 0);
    const larger = shifts.filter(({ name }) => summaryOf(summaries, name, 'PS-W').size > (safeSize ?? Infinity));
    return [
      `The k most probable labels, on the shifts of Table 1. \`topK\` chooses k on the source, with PS's bound. ${CELLS}`,
      gridOf(summaries),
      `The paper finds that no one k suits every shift, and that a k which reaches ε gives larger sets than PS-W. Here the least k of those tried that stays under ε on every shift is ${safeSize ?? 'none'}, which only target labels could reveal. Shifts on which PS-W's sets are larger than that: ${listed(larger.map(({ name }) => name))}. ${failures(summaries, ['`topK`', 'PS-W'])}`,
    ];
  },
};

function sensitivity(name: string, title: string, methods: Record<string, Method>, paper: string): Experiment {
  return {
    name,
    title,
    async run(context) {
      const settings = paperSettings(context);
      const summaries = compare(context, await fashionShifts(context), methods, settings);
      const failing = Object.keys(methods).filter((method) => shiftsFailed(summaries, method).length > 0);
      return [
        `PS-W on the shifts of Table 1 (${describeSettings(settings)}). ${CELLS}`,
        gridOf(summaries),
        `${paper} Here, ${failing.length === 0 ? 'no trial is over ε at any setting.' : `some trials are over ε. ${failures(summaries, failing)}`}`,
      ];
    },
  };
}

export const smoothness = sensitivity(
  'ps-w-g.5',
  'PS-W G.5: the smoothness E',
  Object.fromEntries(
    [0, 0.0001, 0.001, 0.01, 0.03].map((E): [string, Method] => [
      `E = ${E}`,
      (given) => psW({ ...given, smoothness: E }).threshold,
    ]),
  ),
  'In the paper a smaller E gives smaller sets, and even E = 0 keeps the guarantee.',
);

export const binCount = sensitivity(
  'ps-w-g.6',
  'PS-W G.6: the number of bins K',
  Object.fromEntries(
    [1, 2, 3, 5, 10, 20, 50].map((K): [string, Method] => [
      `K = ${K}`,
      (given, shift) => psW({ ...given, binEdges: binEdgesOf(shift.heldOutWeights, K) }).threshold,
    ]),
  ),
  'The paper asks for a K small enough to leave many source rows in each bin, and large enough that the weights are nearly constant there.',
);
