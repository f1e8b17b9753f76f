import { sumOf } from '../arrays.js';
import { countAtMost } from '../bounds/search.js';
import type { BinCounts, BinnedOptions } from './binned-rows.js';
import type { Shortfall } from './certificate.js';
import { ALL_LABELS, addRowsOrRelax, COLLECT_LIKE_TARGET, counted, percent } from './wording.js';

// The level at which a gap between source and target counts as more than chance.
const SIGNIFICANCE = 0.001;
const SHARE_OF_EPSILON_TO_CAUTION = 0.25;

export interface Overlap {
  /** Target rows whose weight is above that of every source row. */
  unreached: number;
  cautions: string[];
  /** Present if those rows alone could use up ε. */
  shortfall?: Shortfall;
}

/**
 * No data can confirm that weights are constant within a bin, but data can refute it. Were they constant, a bin's
 * source and target rows would be exchangeable, and a long run of target rows at the very top would be a fluke.
 * Equal-mass bins hide such a run: they always leave source rows in the top bin, however far away the target is.
 */
export function checkOverlap({ sourceWeights, targetWeights, epsilon }: BinnedOptions, counts: BinCounts): Overlap {
  let reach = -Infinity;
  for (let row = 0; row < sourceWeights.length; row++) if (sourceWeights[row] > reach) reach = sourceWeights[row];
  let unreached = 0;
  for (let row = 0; row < targetWeights.length; row++) if (targetWeights[row] > reach) unreached++;

  const topBin = countAtMost(counts.edges, reach);
  const inTarget = sumOf(counts.targetCounts.slice(topBin));
  const inBoth = inTarget + counts.sourceCounts[topBin];
  let chance = 1;
  for (let row = 0; row < unreached && chance >= SIGNIFICANCE; row++) chance *= (inTarget - row) / (inBoth - row);

  const share = unreached / targetWeights.length;
  if (chance >= SIGNIFICANCE || share <= SHARE_OF_EPSILON_TO_CAUTION * epsilon) return { unreached, cautions: [] };
  const finding = `The source does not reach ${percent(share, 3)} of the target: those rows weigh more than every source row`;
  return {
    unreached,
    cautions: [`${finding}, so the guarantee may not hold for them. ${COLLECT_LIKE_TARGET}`],
    shortfall: share > epsilon ? notReached(`${finding}, and they alone could use up epsilon ${epsilon}.`) : undefined,
  };
}

export const notReached = (cause: string): Shortfall => ({
  reason: 'target-not-reached',
  advice: [`${cause} ${ALL_LABELS}`, COLLECT_LIKE_TARGET],
});

/** For a bin that the target uses and the source all but misses. */
export function binNotReached({ sourceCounts, targetCounts }: BinCounts, bin: number): Shortfall {
  return notReached(
    `The source does not reach the target: weight bin ${bin} holds ${percent(targetCounts[bin] / sumOf(targetCounts), 3)} ` +
      `of the target, but ${counted(sourceCounts[bin], 'source row')}.`,
  );
}

/** Where the source does reach the target, but with too few rows. */
export function needsSourceRows(cause: string, needed: number, delta?: number): Shortfall {
  const cure = `About ${counted(needed, 'source row')} would be the least that is enough. ${addRowsOrRelax(delta)}`;
  return { reason: 'too-few-rows', needed, advice: [cause, cure] };
}
