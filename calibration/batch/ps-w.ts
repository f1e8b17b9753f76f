import { sumOf } from '../arrays.js';
import { clopperPearsonLower, clopperPearsonUpper } from '../bounds/clopper-pearson.js';
import { rowsNeeded } from '../bounds/miss-budget.js';
import { firstPassing } from '../bounds/search.js';
import { checkNonNegative } from '../checks.js';
import { certifyBinned } from './binned-certificate.js';
import { type BinCounts, type BinnedOptions, binRows, largestOf } from './binned-rows.js';
import type { Certificate, Shortfall, WeightBins } from './certificate.js';
import { type Sampling, uniformsFor } from './inputs.js';
import { binNotReached } from './overlap.js';
import { type RobustCut, robustCut } from './rejection.js';
import { ALL_LABELS, addRowsOrRelax, counted, infiniteScores, levels } from './wording.js';

/** The options of `psW`. */
export interface PsWOptions extends BinnedOptions, Sampling {
  /** The slack E for densities that vary within a bin. Default 0.001. */
  smoothness?: number;
}

const DEFAULT_SMOOTHNESS = 0.001;

/**
 * Finds a threshold for a shifted target, from labelled source rows and unlabelled target rows. Put the result through
 * `crossCheck`, as `calibrate` does.
 *
 * PAC sets under covariate shift with unknown weights (Park et al., 2022). Half of δ buys an interval for each bin's
 * weight, and the other half a threshold that holds for all weights within those intervals.
 *
 * @example
 * const scores = Array.from({ length: 4000 }, (_, row) => row % 100);
 * const [sourceWeights, targetWeights] = [scores, scores.slice(0, 1000).filter((weight) => weight >= 50)];
 * const rows = { scores, sourceWeights, targetWeights, epsilon: 0.1, delta: 0.05, seed: 1 };
 * const { threshold, claim } = crossCheck(psW({ ...rows, binEdges: [49.5] }), rows);
 */
export function psW(options: PsWOptions): Certificate {
  const { scores, epsilon, delta, smoothness = DEFAULT_SMOOTHNESS } = options;
  checkNonNegative('smoothness', smoothness);
  const { counts, sourceBins } = binRows(options);
  const bound = (binCounts: BinCounts) => boundWeights(binCounts, delta / 2, smoothness);
  const bins = bound(counts);
  const ranges = { ...bins, binOfRow: sourceBins };
  const cut = robustCut({ scores, epsilon, delta: delta / 2 }, ranges, uniformsFor(scores, options));
  return certifyBinned(options, {
    method: 'ps-w',
    assumption: `The true weights are nearly constant within each bin (smoothness ${smoothness}). No data can confirm this.`,
    bins,
    cut,
    explain: () => explain(options, bins, cut, bound),
  });
}

/** Intervals that all hold with probability 1 − δ. Each of K bins has two shares, and each share two tails. */
function boundWeights(counts: BinCounts, delta: number, smoothness: number): WeightBins {
  const tail = delta / (4 * counts.sourceCounts.length);
  const [source, target] = [counts.sourceCounts, counts.targetCounts].map((side) => {
    const rows = sumOf(side);
    return side.map((count) => ({
      least: Math.max(0, clopperPearsonLower(count, rows, tail) - smoothness),
      most: clopperPearsonUpper(count, rows, tail) + smoothness,
    }));
  });
  const lower = target.map(({ least }, bin) => least / source[bin].most);
  const upper = target.map(({ most }, bin) => most / source[bin].least);
  return { ...counts, lower, upper, maxWeight: largestOf(upper) };
}

// The search for enough rows goes up in steps of 5%, to about 17,000 times the rows at hand.
const GROWTH = { step: 1.05, steps: 200 };

function explain(
  options: PsWOptions,
  bins: WeightBins,
  cut: RobustCut,
  bound: (counts: BinCounts) => WeightBins,
): Shortfall {
  const { scores, targetWeights, epsilon, delta } = options;
  const keptNeeded = rowsNeeded(epsilon, delta / 2);
  if (cut.kept >= keptNeeded) return infiniteScores(scores);
  const unbounded = [...bins.upper.keys()].filter((bin) => bins.upper[bin] === Infinity);
  const crowded = unbounded.find((bin) => bins.lower[bin] > 1);
  if (crowded !== undefined) return binNotReached(bins, crowded);

  const grow = (count: number, steps: number) => Math.ceil(count * GROWTH.step ** (steps + 1));
  const steps = firstPassing(GROWTH.steps, (tried) => {
    const [sourceCounts, targetCounts] = [bins.sourceCounts, bins.targetCounts].map((side) =>
      side.map((count) => grow(count, tried)),
    );
    const { lower, maxWeight } = bound({ edges: bins.edges, sourceCounts, targetCounts });
    return sumOf(sourceCounts.map((count, bin) => (count * lower[bin]) / maxWeight)) >= keptNeeded;
  });
  const cause =
    unbounded.length > 0
      ? `Weight bin ${unbounded[0]} holds ${counted(bins.sourceCounts[unbounded[0]], 'source row')}, too few to bound its weight.`
      : `Only ${cut.kept} of ${counted(scores.length, 'source row')} could stand for the target, and ${levels(epsilon, delta)} needs ${keptNeeded}.`;
  const advice = [`${cause} ${ALL_LABELS}`];
  if (steps === GROWTH.steps) {
    const cure =
      'More rows in the same shares would not help. Use fewer bins, of equal source mass, or a lower smoothness.';
    return { reason: 'too-few-rows', advice: [...advice, cure] };
  }
  const needed = grow(scores.length, steps);
  const fewerBins = bins.edges.length > 2 ? ' Fewer bins need fewer rows.' : '';
  advice.push(
    `About ${counted(needed, 'source row')} and ${counted(grow(targetWeights.length, steps), 'target row')} ` +
      `would be the least that is enough. ${addRowsOrRelax(delta)}${fewerBins}`,
  );
  return { reason: 'too-few-rows', needed, advice };
}
