// A risk in one file: the set holds at least one of a row's true labels.
export const anyLabel = {
  task: 'multi-label',
  measure: 'hits',
  of: (given, truth) => Number(truth.length === 0 || truth.some((label) => given.includes(label))),
  steps: (scores, truth) => (truth.length > 0 ? [{ score: Math.min(...truth.map((y) => scores[y])), change: -1 }] : []),
  certify: ({ steps, epsilon, delta }, { certifyMissedShares }) => certifyMissedShares(steps, epsilon, delta),
};
