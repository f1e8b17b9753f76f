import { allowedMisses } from '../bounds/clopper-pearson.js';
import { rowsNeeded } from '../bounds/miss-budget.js';
import { createRandom, shuffledIndices } from '../random.js';
import { certifyBinned } from './binned-certificate.js';
import { type BinnedOptions, binRows, countByBin, estimateWeights } from './binned-rows.js';
import type { Certificate, Shortfall, WeightBins } from './certificate.js';
import { checkPacOptions, checkWeights } from './inputs.js';
import { edgesOfTargetMass, SAFETY_MARGIN, sizeWithinCapacity, sizeWithMostSlack } from './match-plan.js';
import { cutScores } from './order-statistic.js';
import { binNotReached, needsSourceRows } from './overlap.js';
import { ALL_LABELS, counted, infiniteScores, levels } from './wording.js';

/** The options of `psMatch`. */
export interface PsMatchOptions extends Omit<BinnedOptions, 'binEdges'> {
  /** Give them only if you know that the true weights are constant between them. Default: bins of target mass. */
  binEdges?: ArrayLike<number>;
  seed?: number;
}

const PILOT_SHARE = 0.25;

/**
 * Finds a threshold for a shifted target by matching each target row with a similar source row.
 *
 * Gives each target row the next unused source score from its own bin, and runs PS on those. If the weights are
 * constant within a bin they are independent target scores, so no weight is estimated and all of δ goes to PS.
 * A row whose bin has run out scores +∞, which can only raise the threshold.
 *
 * @example
 * const scores = Array.from({ length: 4000 }, (_, row) => row % 100);
 * const [sourceWeights, targetWeights] = [scores, scores.slice(0, 1000).filter((weight) => weight >= 50)];
 * const { threshold, claim } = psMatch({ scores, sourceWeights, targetWeights, epsilon: 0.1, delta: 0.05 });
 */
export function psMatch(options: PsMatchOptions): Certificate {
  const { scores, targetWeights, epsilon, delta, seed } = options;
  checkPacOptions(options);
  checkWeights('targetWeights', targetWeights);
  const random = createRandom(seed, 'ps-match');
  const sourceOrder = shuffledIndices(scores.length, random);
  const arrivals = shuffledIndices(targetWeights.length, random);
  const pilot = arrivals.splice(0, Math.ceil(arrivals.length * PILOT_SHARE));
  const pilotWeights = pilot.map((row) => targetWeights[row]);
  const { binEdges = edgesOfTargetMass(pilotWeights, epsilon) } = options;
  const { counts, sourceBins, targetBins } = binRows({ ...options, binEdges });
  const unused: number[][] = counts.sourceCounts.map(() => []);
  for (const row of sourceOrder) unused[sourceBins[row]].push(scores[row]);

  const pilotBins = pilot.map((row) => targetBins[row]);
  const pilotCounts = countByBin(pilotBins, unused.length);
  // The thin top bins of target mass are meant to run out. Given bins are not.
  const size = options.binEdges
    ? Math.min(arrivals.length, sizeWithinCapacity(counts.sourceCounts, pilotCounts))
    : sizeWithMostSlack(counts.sourceCounts, pilotCounts, { most: arrivals.length, epsilon, delta });
  const matches = arrivals.slice(0, size).map((row) => unused[targetBins[row]].pop());
  const unmatched = matches.filter((score) => score === undefined).length;
  const matched = matches.map((score) => score ?? Infinity);
  const bins = estimateWeights(counts);

  return certifyBinned(
    { ...options, binEdges },
    {
      method: 'ps-match',
      assumption:
        'The true weights are constant within each bin. Unlike ps-w, it has no slack for weights that vary there. ' +
        'No data can confirm this.',
      bins,
      cut: { ...cutScores(matched, epsilon, delta), kept: size },
      counts: { pilot: pilot.length, unmatched },
      explain: () =>
        unmatched <= allowedMisses(size, epsilon, delta) ? infiniteScores(scores) : explain(options, bins),
    },
  );
}

function explain({ scores, targetWeights, epsilon, delta }: PsMatchOptions, bins: WeightBins): Shortfall {
  const fewest = rowsNeeded(epsilon, delta);
  const targetNeeded = Math.ceil(fewest / (1 - PILOT_SHARE));
  const enoughTarget = targetWeights.length >= targetNeeded;
  const needed = Math.max(scores.length + 1, Math.ceil((fewest + SAFETY_MARGIN * Math.sqrt(fewest)) * bins.maxWeight));
  if (enoughTarget && needed === Infinity) return binNotReached(bins, bins.upper.indexOf(Infinity));
  const cause = `Too few rows could be matched: ${levels(epsilon, delta)} needs ${counted(fewest, 'pair')}. ${ALL_LABELS}`;
  if (!enoughTarget) {
    return { reason: 'too-few-rows', advice: [cause, `Give at least ${counted(targetNeeded, 'target row')}.`] };
  }
  return needsSourceRows(cause, needed, delta);
}
