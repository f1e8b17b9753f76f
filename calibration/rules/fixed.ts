import { storedNumber } from '../json-number.js';
import type { RuleDefinition } from './definition.js';

export const fixedRule = (threshold: number) => ({ kind: 'fixed' as const, threshold });

/** One threshold for every row. */
export const fixed: RuleDefinition<ReturnType<typeof fixedRule>> = {
  fields: (z) => ({ threshold: storedNumber(z) }),
  create: (rule) => () => rule.threshold,
};

export const perClassRule = (thresholds: number[]) => ({ kind: 'per-class' as const, thresholds });

/** One for each class, in the order of the outputs, and the same for every row. */
export const perClass: RuleDefinition<ReturnType<typeof perClassRule>> = {
  by: 'class',
  per: 'class',
  fields: (z) => ({ thresholds: z.array(storedNumber(z)) }),
  create: (rule) => () => rule.thresholds,
};
