import { invalidOption, lookUpGroup, show } from '../checks.js';
import { claiming } from '../claim.js';
import type { Certificate, CertifiedMethod } from './certificate.js';
import type { ScoredRows } from './inputs.js';
import { cutScores, explainCut } from './order-statistic.js';
import { ASSUMES_NO_SHIFT, addRowsOrRelax, counted, promise, tooFewRows } from './wording.js';

export interface GroupedOptions extends ScoredRows {
  /** With it, the guarantee holds for all groups at once with probability 1 − δ. Without it, it is split conformal's. */
  delta?: number;
  /** Every group that a new row may be in. Default: those that the calibration rows are in. */
  names?: readonly string[];
}

/** One group's threshold. */
export interface GroupThreshold {
  name: string;
  count: number;
  threshold: number;
  trivial: boolean;
}

/**
 * A certificate with a threshold for each group.
 *
 * `threshold` is the largest of the groups', which is safe for any row. It is `trivial` if every group is.
 */
export interface GroupedCertificate extends Certificate {
  groups: GroupThreshold[];
}

/** Each group's scores, in the order of `names` or else of first appearance. */
export function scoresByGroup(
  { scores, names }: GroupedOptions,
  groupsOf: (row: number) => Iterable<string>,
): Map<string, number[]> {
  if (names !== undefined && !(Array.isArray(names) && names.every((name) => typeof name === 'string'))) {
    throw invalidOption('names', 'an array of strings', names);
  }
  const byGroup = new Map<string, number[]>(names?.map((name) => [name, []]));
  for (let row = 0; row < scores.length; row++) {
    for (const name of groupsOf(row)) {
      if (typeof name !== 'string') throw invalidOption(`A group of row ${row}`, 'a string', name);
      if (!names && !byGroup.has(name)) byGroup.set(name, []);
      lookUpGroup(byGroup, name, row).push(scores[row]);
    }
  }
  return byGroup;
}

const MOST_NAMED = 5;

export function certifyGroups(
  method: CertifiedMethod,
  { scores, epsilon, delta }: GroupedOptions,
  byGroup: Map<string, number[]>,
): GroupedCertificate {
  const deltaEach = delta === undefined ? undefined : delta / Math.max(1, byGroup.size);
  const groups = Array.from(byGroup, ([name, own]) => {
    const { threshold } = cutScores(own, epsilon, deltaEach);
    return { name, count: own.length, threshold, trivial: threshold === Infinity };
  });
  const lacking = groups.filter((group) => group.trivial);
  const shortfalls = lacking.map(({ name }) => explainCut(lookUpGroup(byGroup, name), epsilon, deltaEach));
  const advice = lacking.slice(0, MOST_NAMED).map(({ name, count }, index) => {
    const { needed } = shortfalls[index];
    const cause = needed ? `has ${counted(count)} and needs ${needed}` : 'has too many infinite scores';
    return `${show(name)} ${cause}, so its threshold is infinite.`;
  });
  if (lacking.length > MOST_NAMED) advice.push(`The threshold is infinite for ${lacking.length - MOST_NAMED} more.`);
  if (shortfalls.some(({ needed }) => needed)) advice.push(`${addRowsOrRelax(delta)} Merging small groups helps too.`);
  const trivial = lacking.length === groups.length;
  const { reason, advice: adviceWithoutGroups } = shortfalls[0] ?? tooFewRows(0, epsilon, delta);
  return {
    ...claiming(promise(epsilon, delta, 'the new rows of each group or class')),
    method,
    assumptions: [...ASSUMES_NO_SHIFT, 'The groups were chosen without a look at the scores.'],
    epsilon,
    ...(delta !== undefined && { delta }),
    counts: { source: scores.length },
    threshold: trivial ? Infinity : groups.reduce((most, { threshold }) => Math.max(most, threshold), -Infinity),
    trivial,
    ...(trivial && { reason }),
    advice: groups.length === 0 ? adviceWithoutGroups : advice,
    groups,
  };
}
