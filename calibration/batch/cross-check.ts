import { checkSameLength } from '../checks.js';
import { qualify } from '../claim.js';
import type { Certificate } from './certificate.js';
import { type PsMatchOptions, psMatch } from './ps-match.js';

/** The rows that `crossCheck` takes. */
export interface CrossCheckOptions extends Omit<PsMatchOptions, 'binEdges'> {
  /** Where they show a shift that the weights have missed, rows are matched by these as well. */
  distances?: Distances;
}

/**
 * Checks a certificate for a shifted target against PS-Match, and gives the larger of the two thresholds.
 *
 * PS-W's bins hold equal shares of the source, so most of a shifted target falls in the top one, where weights are far
 * from constant. PS-Match's bins follow the target. The larger threshold is valid if either is, so δ is not split.
 * Where PS-Match finds none, the first threshold stays as an estimate, with the claim `none`.
 *
 * @example
 * const weights = Array.from({ length: 2000 }, (_, row) => 1 + (row % 100) / 100);
 * const rows = { scores: weights, sourceWeights: weights, targetWeights: weights, epsilon: 0.1, delta: 0.05 };
 * crossCheck(psW({ ...rows, binEdges: [1.3, 1.6] }), rows).claim.status; // 'assumed'
 */
export function crossCheck(certificate: Certificate, rows: CrossCheckOptions): Certificate {
  if (certificate.trivial) return certificate;
  const { sourceWeights: source, targetWeights: target, distances } = rows;
  const matchBy = (order: Distances) =>
    psMatch({ ...rows, sourceWeights: order.source, targetWeights: order.target, binEdges: undefined });
  const byWeight = matchBy({ source, target });
  if (distances) {
    checkSameLength({ sourceWeights: source, 'distances.source': distances.source });
    checkSameLength({ targetWeights: target, 'distances.target': distances.target });
  }
  const byDistance = distances && weightsMissShift({ source, target }, distances) ? matchBy(distances) : byWeight;
  const { threshold, counts } = byDistance.threshold > byWeight.threshold ? byDistance : byWeight;
  const checked = {
    ...certificate,
    counts: { ...certificate.counts, matched: counts.kept, unmatched: counts.unmatched },
  };
  if (threshold === Infinity) return qualify(checked, 'cross-check-failed');
  return { ...checked, threshold: Math.max(certificate.threshold, threshold) };
}

/** How far each calibration row lies from the middle of the source, by a measure that was fixed on other rows. */
export interface Distances {
  source: ArrayLike<number>;
  target: ArrayLike<number>;
}

const ROWS_IN_A_BLOCK = 20;
// One-sided, at 5%. A false alarm only costs a second check.
const SIGNIFICANT = 1.645;

/**
 * Whether, among rows of nearly equal weight, those of the target lie further out than those of the source. The weights
 * have then missed a part of the shift, as those learned from few rows do with a wider spread or a heavier tail.
 */
function weightsMissShift(weights: Distances, distances: Distances): boolean {
  const rows = (['source', 'target'] as const).flatMap((side) =>
    Array.from(weights[side], (weight, row) => ({
      weight,
      distance: distances[side][row],
      inTarget: side === 'target',
      // Tied weights must not sort by side.
      place: (row + 0.5) / weights[side].length,
    })),
  );
  rows.sort((left, right) => left.weight - right.weight || left.place - right.place);
  let [excess, variance] = [0, 0];
  for (let start = 0; start + 1 < rows.length; start += ROWS_IN_A_BLOCK) {
    const block = rows.slice(start, start + ROWS_IN_A_BLOCK);
    const mean = block.reduce((sum, { distance }) => sum + distance, 0) / block.length;
    const squares = block.reduce((sum, { distance }) => sum + (distance - mean) ** 2, 0);
    const targets = block.filter(({ inTarget }) => inTarget);
    excess += targets.reduce((sum, { distance }) => sum + distance - mean, 0);
    // That of the excess, were the block's rows dealt to the two sides at random.
    variance += (squares * targets.length * (block.length - targets.length)) / (block.length * (block.length - 1));
  }
  return excess > SIGNIFICANT * Math.sqrt(variance);
}
