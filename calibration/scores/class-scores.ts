export const CLASS_SCORES = ['lac', 'aps', 'raps', 'rank'] as const;

export type ClassScore = { name: 'lac' | 'aps' | 'rank' } | { name: 'raps'; lambda: number; k: number };

export const isRandomized = (score: ClassScore): boolean => score.name === 'aps' || score.name === 'raps';

/** Most probable first; equal probabilities keep the order of the classes. */
export const byProbability = (logProbabilities: Float64Array) => (left: number, right: number) =>
  logProbabilities[right] - logProbabilities[left] || left - right;

/**
 * The score of every label of one row. Calibration and prediction both read it, so they cannot disagree.
 *
 * - `lac`: −log p(y), which is ∞ at p = 0
 * - `aps`: the mass of the labels ranked above y, plus u·p(y)
 * - `raps`: `aps` + λ·max(0, rank(y) − k)
 * - `rank`: rank(y), from 1
 */
export function classScores(logProbabilities: Float64Array, score: ClassScore, u = 1): Float64Array {
  const scores = new Float64Array(logProbabilities.length);
  if (score.name === 'lac') {
    // Subtracting from 0 gives 0 at p = 1, where negation would give −0.
    for (let label = 0; label < scores.length; label++) scores[label] = 0 - logProbabilities[label];
    return scores;
  }
  const ranked = Array.from(scores.keys()).sort(byProbability(logProbabilities));
  let massAbove = 0;
  ranked.forEach((label, place) => {
    const probability = Math.exp(logProbabilities[label]);
    const penalty = score.name === 'raps' ? score.lambda * Math.max(0, place + 1 - score.k) : 0;
    scores[label] = score.name === 'rank' ? place + 1 : massAbove + u * probability + penalty;
    massAbove += probability;
  });
  return scores;
}
