import { sumOf } from '../arrays.js';
import { countAtMost } from '../bounds/search.js';
import { checkNumbers, checkSameLength } from '../checks.js';
import type { WeightBins } from './certificate.js';
import { checkPacOptions, checkWeights, type PacOptions } from './inputs.js';

/** The options of the methods that sort rows into bins by weight. */
export interface BinnedOptions extends PacOptions {
  /** A heuristic weight for each source row, such as a discriminator's. It serves only to put the row in a bin. */
  sourceWeights: ArrayLike<number>;
  /** The same for unlabelled target rows. */
  targetWeights: ArrayLike<number>;
  /** The inner edges, placed without a look at these rows: see `binEdgesOf`. They are sorted, and ties are merged. */
  binEdges: ArrayLike<number>;
  /**
   * Gives the trivial result where more than ε of the target plainly lies beyond every source row.
   * Otherwise the threshold is the method's own, and the certificate only cautions.
   */
  requireOverlap?: boolean;
}

export type BinCounts = Pick<WeightBins, 'edges' | 'sourceCounts' | 'targetCounts'>;

export interface BinnedRows {
  counts: BinCounts;
  sourceBins: Uint32Array;
  targetBins: Uint32Array;
}

export const largestOf = (values: ArrayLike<number>): number =>
  Array.from(values).reduce((most, value) => Math.max(most, value), 0);

export function binRows(options: BinnedOptions): BinnedRows {
  const { scores, sourceWeights, targetWeights, binEdges } = options;
  checkPacOptions(options);
  checkWeights('sourceWeights', sourceWeights);
  checkWeights('targetWeights', targetWeights);
  checkNumbers('binEdges', binEdges);
  checkSameLength({ scores, sourceWeights });
  const edges = Float64Array.from(new Set(Array.from(binEdges))).sort();
  const sourceBins = binsOf(sourceWeights, edges);
  const targetBins = binsOf(targetWeights, edges);
  const [sourceCounts, targetCounts] = [sourceBins, targetBins].map((bins) => countByBin(bins, edges.length + 1));
  return { counts: { edges: [...edges], sourceCounts, targetCounts }, sourceBins, targetBins };
}

function binsOf(weights: ArrayLike<number>, edges: Float64Array): Uint32Array {
  const bins = new Uint32Array(weights.length);
  for (let row = 0; row < bins.length; row++) bins[row] = countAtMost(edges, weights[row]);
  return bins;
}

export function countByBin(bins: ArrayLike<number>, binCount: number): number[] {
  const counts = new Array<number>(binCount).fill(0);
  for (let row = 0; row < bins.length; row++) counts[bins[row]]++;
  return counts;
}

/** Each bin's share of the target over its share of the source. A bin without target rows weighs 0. */
export function estimateWeights(counts: BinCounts): WeightBins {
  const [sourceRows, targetRows] = [sumOf(counts.sourceCounts), sumOf(counts.targetCounts)];
  const weights = counts.targetCounts.map((inTarget, bin) => {
    if (inTarget === 0) return 0;
    return counts.sourceCounts[bin] === 0 ? Infinity : inTarget / targetRows / (counts.sourceCounts[bin] / sourceRows);
  });
  return { ...counts, lower: weights, upper: [...weights], maxWeight: largestOf(weights) };
}
