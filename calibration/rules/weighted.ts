import { weightedConformal } from '../batch/weighted-conformal.js';
import { ConformalError } from '../errors.js';
import { storedNumber } from '../json-number.js';
import { nameRow } from '../tasks/types.js';
import type { RuleDefinition } from './definition.js';

export const weightedRule = (scores: number[], weights: number[], epsilon: number) => ({
  kind: 'weighted' as const,
  ...{ scores, weights, epsilon },
});

/** Weighted conformal's threshold, by the row's own weight. */
export const weighted: RuleDefinition<ReturnType<typeof weightedRule>> = {
  by: 'weight',
  fields: (z) => ({ scores: z.array(storedNumber(z)), weights: z.array(z.number()), epsilon: z.number() }),
  create(rule) {
    const { thresholdFor } = weightedConformal(rule);
    return ({ weight } = {}, row = 0) => {
      if (weight !== undefined) return thresholdFor(weight);
      throw new ConformalError(
        'INVALID_WEIGHT',
        `The method "weighted" needs a weight for ${nameRow(row)}. Give the weights, or inputs if it has a discriminator.`,
      );
    };
  },
};
