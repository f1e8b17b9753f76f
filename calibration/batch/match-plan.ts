import betainc from '@stdlib/math-base-special-betainc';
import { sumOf } from '../arrays.js';
import { certifies } from '../bounds/clopper-pearson.js';
import { firstPassing } from '../bounds/search.js';
import { binEdgesOf } from './bin-edges.js';

// For the guarantee, all that is planned here may depend on neither the scores nor the target rows after the pilot.

const EQUAL_BINS = 5;
const SHARE_OF_EPSILON_IN_TOP_BIN = 0.25;
// A bin is planned to be used up to this many standard deviations short of its rows, or half of a small one.
export const SAFETY_MARGIN = 2.5;

/** Bins of equal target mass. The top one, where weights vary without bound, is halved until it matters little. */
export function edgesOfTargetMass(pilot: readonly number[], epsilon: number): number[] {
  const edges = binEdgesOf(pilot, EQUAL_BINS);
  for (let top = pilot; ; ) {
    top = top.filter((weight) => weight >= (edges.at(-1) ?? 0));
    const halves = top.length > SHARE_OF_EPSILON_IN_TOP_BIN * epsilon * pilot.length ? binEdgesOf(top, 2) : [];
    if (halves.length === 0) return edges;
    edges.push(...halves);
  }
}

/** How many target rows can be matched before some bin is expected to run low. */
export function sizeWithinCapacity(sourceCounts: number[], pilotCounts: number[]): number {
  const pilotRows = sumOf(pilotCounts);
  return sourceCounts.reduce((size, rows, bin) => {
    const seen = pilotCounts[bin];
    // No size is small enough for a bin without source rows. Its target rows count as misses.
    if (rows === 0 || seen === 0) return size;
    // One standard error up, since a pilot that understates a bin runs it dry.
    const share = (seen + Math.sqrt(seen * (1 - seen / pilotRows))) / pilotRows;
    const capacity = Math.max(rows / 2, rows - SAFETY_MARGIN * Math.sqrt(rows));
    return Math.min(size, Math.floor(capacity / share));
  }, Infinity);
}

/** The number of matches, up to `most`, that leaves the largest share of misses once the rows that run out are paid for. */
export function sizeWithMostSlack(
  sourceCounts: number[],
  pilotCounts: number[],
  { most, epsilon, delta }: { most: number; epsilon: number; delta: number },
): number {
  const pilotRows = sumOf(pilotCounts);
  let best = { size: most, slack: -Infinity };
  // Only the least size that allows each number of misses can be best. Among many, steps of 3% are fine enough.
  for (let misses = 0; certifies(misses, most, epsilon, delta); misses = Math.floor(misses * 1.03) + 1) {
    const size = firstPassing(most, (rows) => certifies(misses, rows, epsilon, delta));
    const unmatched = sumOf(sourceCounts.map((rows, bin) => meanExcess(size, pilotCounts[bin] / pilotRows, rows)));
    const slack = (misses + 1 - unmatched) / size;
    if (slack > best.slack) best = { size, slack };
  }
  return best.size;
}

/** E[max(0, X − capacity)] for X ~ Binomial(size, share). */
function meanExcess(size: number, share: number, capacity: number): number {
  if (capacity === 0) return size * share;
  if (capacity >= size || share === 0) return 0;
  const atLeast = (count: number, trials: number) => betainc(share, count, trials - count + 1);
  return size * share * atLeast(capacity, size - 1) - capacity * atLeast(capacity + 1, size);
}
