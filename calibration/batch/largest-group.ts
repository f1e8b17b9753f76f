import { checkSameLength, invalidOption, lookUpGroup } from '../checks.js';
import { certifyGroups, type GroupedCertificate, type GroupedOptions, scoresByGroup } from './grouped.js';
import { checkScoredRows } from './inputs.js';

/** The options of `largestGroupThreshold`. */
export interface LargestGroupOptions extends GroupedOptions {
  /** The groups of each row, which may overlap. The group `all` is built in. */
  groups: readonly (readonly string[])[];
}

/** The result of `largestGroupThreshold`. */
export interface LargestGroupCertificate extends GroupedCertificate {
  thresholdFor(groups?: readonly string[]): number;
}

function withAll(name: string, groups: readonly string[]): Set<string> {
  if (!Array.isArray(groups)) throw invalidOption(name, 'an array of names', groups);
  return new Set(['all', ...groups]);
}

/**
 * Finds thresholds that cover each of several groups, which may overlap.
 *
 * Calibrates each group alone, and gives a row the largest threshold among its groups (Barber et al., 2021).
 *
 * @example
 * const scores = Array.from({ length: 200 }, (_, row) => row + 1);
 * const groups = scores.map((score) => (score <= 99 ? ['mobile', 'night'] : ['night']));
 * largestGroupThreshold({ scores, groups, epsilon: 0.1 }).thresholdFor(['mobile', 'night']); // 181
 */
export function largestGroupThreshold(options: LargestGroupOptions): LargestGroupCertificate {
  const { scores, groups, delta } = options;
  checkScoredRows(options, delta);
  if (!Array.isArray(groups)) throw invalidOption('groups', 'an array with a list of names for each row', groups);
  checkSameLength({ scores, groups });
  const names =
    options.names === undefined && scores.length > 0 ? undefined : [...withAll('names', options.names ?? [])];
  const byGroup = scoresByGroup({ ...options, names }, (row) => withAll(`groups at row ${row}`, groups[row]));
  const certificate = certifyGroups('largest-group', options, byGroup);
  const thresholds = new Map(certificate.groups.map(({ name, threshold }) => [name, threshold]));
  return {
    ...certificate,
    thresholdFor: (own = []) =>
      Math.max(...Array.from(withAll('groups', own), (name) => lookUpGroup(thresholds, name))),
  };
}
