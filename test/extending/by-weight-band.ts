// A rule in one file: one threshold for light rows and one for heavy ones. A method gives it.
export const byWeightBand = {
  by: 'weight',
  fields: (z) => ({ light: z.number(), heavy: z.number() }),
  create:
    ({ light, heavy }) =>
    ({ weight }) =>
      weight > 1 ? heavy : light,
};

export const banded = {
  summary: 'split conformal within light and heavy rows',
  options: [],
  needs: () => ({ weights: true }),
  fit({ scores, sourceWeights, epsilon }, { perGroup }) {
    const { thresholdFor, ...certificate } = perGroup({
      scores,
      epsilon,
      groups: sourceWeights.map((weight) => `${weight > 1}`),
    });
    return {
      ...certificate,
      rule: { kind: 'by-weight-band', light: thresholdFor('false'), heavy: thresholdFor('true') },
    };
  },
};
