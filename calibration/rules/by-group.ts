import { lookUpGroup } from '../checks.js';
import { ConformalError } from '../errors.js';
import { storedNumber } from '../json-number.js';
import { nameRow, type RowName } from '../tasks/types.js';
import type { RuleDefinition } from './definition.js';

export interface GroupRule {
  kind: 'per-group' | 'largest-group';
  groups: { name: string; threshold: number }[];
}

export const groupRule = (kind: GroupRule['kind'], groups: GroupRule['groups']): GroupRule => ({
  kind,
  groups: groups.map(({ name, threshold }) => ({ name, threshold })),
});

const largestOf = (judging: (groups: readonly string[], row: RowName) => string[]): RuleDefinition<GroupRule> => ({
  by: 'groups',
  fields: (z) => ({ groups: z.array(z.object({ name: z.string(), threshold: storedNumber(z) })) }),
  create(rule) {
    const thresholds = new Map(rule.groups.map(({ name, threshold }) => [name, threshold]));
    return ({ groups = [] } = {}, row = 0) =>
      Math.max(...judging(groups, row).map((name) => lookUpGroup(thresholds, name)));
  },
});

/** The threshold of the row's one group. */
export const perGroup = { ...largestOf((groups, row) => [onlyGroup(groups, row)]), per: 'group' as const };

/** The largest of the thresholds of a row's groups. */
export const largestGroup = largestOf((groups) => ['all', ...groups]);

export function onlyGroup(groups: readonly string[], row: RowName): string {
  const own = new Set(groups.filter((name) => name !== 'all'));
  if (own.size === 1) return [...own][0];
  const cure = own.size > 1 ? ' For groups that overlap, use mvp, gcaci or largest-group.' : '';
  throw new ConformalError(
    'UNKNOWN_GROUP',
    `A threshold per group needs each row in one group, but ${nameRow(row)} is in ${own.size}.${cure}`,
  );
}
