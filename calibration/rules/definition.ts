import type * as Zod from 'zod';
import type { RowName, Threshold } from '../tasks/types.js';

export interface RowTraits {
  groups?: readonly string[];
  weight?: number;
}

export type ThresholdFor = (traits?: RowTraits, row?: RowName) => Threshold;

/** A way to give each row its threshold. The rule itself is plain data, whose shape only its definition knows. */
export interface RuleDefinition<Rule extends { kind: string }> {
  /** What its thresholds differ by: the label that is judged, a row's groups, or its weight. Absent if all are one. */
  by?: 'class' | 'groups' | 'weight';
  /** The option that asks for it, which a bundle without a plan does not hold. */
  per?: 'class' | 'group';
  /** Its stored fields beside `kind`. It is handed zod, since `--help` loads the methods, and they the rules. */
  fields(z: typeof Zod): Record<Exclude<keyof Rule, 'kind'>, Zod.ZodType>;
  create(rule: Rule): ThresholdFor;
}
