import { largestGroup, perGroup } from './rules/by-group.js';
import type { RuleDefinition } from './rules/definition.js';
import { fixed, perClass } from './rules/fixed.js';
import { weighted } from './rules/weighted.js';

/** Every kind of threshold rule. Predictors, bundles, `evaluate` and the server read this table. */
export const RULES = { fixed, 'per-class': perClass, 'per-group': perGroup, 'largest-group': largestGroup, weighted };

/** How a batch method finds a row's threshold, as plain data. */
export type ThresholdRule = Parameters<(typeof RULES)[keyof typeof RULES]['create']>[0];

export const ruleOf = ({ kind }: ThresholdRule) => RULES[kind] as RuleDefinition<ThresholdRule>;
