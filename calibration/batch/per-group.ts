import { checkSameLength, invalidOption, lookUpGroup } from '../checks.js';
import { certifyGroups, type GroupedCertificate, type GroupedOptions, scoresByGroup } from './grouped.js';
import { checkScoredRows } from './inputs.js';

/** The options of `perGroup`. */
export interface PerGroupOptions extends GroupedOptions {
  /** The one group of each row. For a threshold per class, its true label. */
  groups: readonly string[];
}

/** The result of `perGroup`. */
export interface PerGroupCertificate extends GroupedCertificate {
  thresholdFor(group: string): number;
}

/**
 * Finds a separate threshold for each group, where every row is in exactly one.
 *
 * Split conformal or PS within each of disjoint groups. Per class, each label is judged by its own threshold.
 *
 * @example
 * const scores = Array.from({ length: 198 }, (_, row) => row + 1);
 * const groups = scores.map((score) => (score <= 99 ? 'day' : 'night'));
 * perGroup({ scores, groups, epsilon: 0.1 }).thresholdFor('day'); // 90
 */
export function perGroup(options: PerGroupOptions): PerGroupCertificate {
  const { scores, groups, delta } = options;
  checkScoredRows(options, delta);
  if (!Array.isArray(groups)) throw invalidOption('groups', 'an array with a name for each row', groups);
  checkSameLength({ scores, groups });
  const byGroup = scoresByGroup(options, (row) => [groups[row]]);
  const certificate = certifyGroups(delta === undefined ? 'split' : 'ps', options, byGroup);
  const thresholds = new Map(certificate.groups.map(({ name, threshold }) => [name, threshold]));
  return { ...certificate, thresholdFor: (group) => lookUpGroup(thresholds, group) };
}
