/**
 * An increasing map between scores and the scale from 0 to 1, cut into B equal buckets.
 * 0 and 1 stand for −∞ and +∞, so no score is off the scale.
 */
export interface ScoreMap {
  /** The scores at 1/B … (B − 1)/B. Where scores tie, so may edges. */
  edges: number[];
  /** The map serves well while the (1 − ε) quantile of the scores stays between these two. */
  low: number;
  high: number;
}

// On the log-odds scale, how far from 1 − ε the quantile edges and the useful span reach.
const QUANTILE_REACH = 5;
const USEFUL_REACH = Math.log(8);
// The geometric edges run from a 100th of the centre's distance from the least score to 30 times the tail's.
const LOWEST_RATIO = 1 / 100;
const HIGHEST_RATIO = 30;
// The tail is read below this many of the largest scores, so that a wild one does not stretch the map.
const OUTLIERS = 2;

const finite = (value: number) => Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, value));

/** Weighted so that neither a tie nor a difference too large for float64 is spoiled. */
export const between = (from: number, to: number, share: number): number =>
  Math.max(from, Math.min(to, from * (1 - share) + to * share));

function quantileOf(sorted: Float64Array, level: number): number {
  const position = level * (sorted.length - 1);
  const index = Math.floor(position);
  return between(sorted[index], sorted[Math.ceil(position)], position - index);
}

/** `count` values up to `reach`, closest together near 0. */
const steps = (count: number, reach: number, bend: number) =>
  Array.from({ length: count }, (_, index) => reach * ((index + 1) / count) ** bend);

/**
 * Puts the (1 − ε) quantile of the ascending, finite scores in the middle of the scale. On each side, half the edges
 * are further quantiles, which follow any shape of distribution. The others are spaced geometrically from the least
 * score, which fills the gaps between clusters and reaches beyond the sample, up to `mustReach` at the least.
 */
export function learnScoreMap(sorted: Float64Array, epsilon: number, buckets: number, mustReach = -Infinity): ScoreMap {
  const centreLogOdds = Math.log((1 - epsilon) / epsilon);
  const atLogOdds = (offset: number) => quantileOf(sorted, 1 / (1 + Math.exp(-centreLogOdds - offset)));
  const centre = atLogOdds(0);
  const least = sorted[0];
  const tail = Math.max(centre, mustReach, sorted[Math.max(0, sorted.length - 1 - OUTLIERS)]);
  // Equal scores have no spread, and any small one serves.
  const spread = finite(centre - least) || finite(tail - least) / 100 || Math.abs(centre) * 1e-6 || 1e-12;
  const atLogRatio = (logRatio: number) => finite(centre + spread * Math.expm1(logRatio));

  const lowerCount = Math.floor(buckets / 2) - 1;
  const upperCount = buckets - 2 - lowerCount;
  const lowerQuantiles = Math.floor(lowerCount / 2);
  const upperQuantiles = Math.floor((upperCount - 1) / 2);
  const sampleReach = Math.max(1, Math.min(QUANTILE_REACH, Math.log(sorted.length) - centreLogOdds));
  const tailReach = Math.log(finite(HIGHEST_RATIO * (1 + (tail - centre) / spread)));
  const edges = [
    // Under every score, so that even the lowest can be missed at the rate ε.
    finite(Math.min(least, centre - spread) - spread * LOWEST_RATIO),
    ...steps(lowerCount - lowerQuantiles - 1, Math.log(LOWEST_RATIO), 1.5).map(atLogRatio),
    ...steps(lowerQuantiles, -QUANTILE_REACH, 1.3).map(atLogOdds),
    centre,
    ...steps(upperQuantiles, sampleReach, 1).map(atLogOdds),
    ...steps(upperCount - upperQuantiles, tailReach, 1.7).map(atLogRatio),
  ];
  return { edges: edges.sort((a, b) => a - b), low: atLogOdds(-USEFUL_REACH), high: atLogOdds(USEFUL_REACH) };
}

export function linearScoreMap([low, high]: readonly [number, number], buckets: number): ScoreMap {
  const edges = Array.from({ length: buckets - 1 }, (_, index) => between(low, high, (index + 1) / buckets));
  return { edges, low, high };
}

/** The score at `position` buckets from the bottom: linear between edges, and unbounded in the two outer buckets. */
export function scoreAt({ edges }: ScoreMap, position: number): number {
  const last = edges.length;
  if (position <= 0) return -Infinity;
  if (position >= last + 1) return Infinity;
  if (position < 1) return finite(edges[0] - (edges[1] - edges[0]) * (1 / position - 1));
  if (position > last) {
    return finite(edges[last - 1] + (edges[last - 1] - edges[last - 2]) * (1 / (last + 1 - position) - 1));
  }
  const edge = Math.floor(position);
  return edge === position ? edges[edge - 1] : between(edges[edge - 1], edges[edge], position - edge);
}
