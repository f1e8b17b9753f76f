import { invalidOption, show } from '../checks.js';
import { ConformalError } from '../errors.js';
import { suggest } from '../suggest.js';

export interface GroupIndex {
  /** `all`, then the declared groups. */
  names: readonly string[];
  /** The ascending indices of a row's groups, each once, from 0 for `all`. */
  indicesOf(groups?: readonly string[], row?: number): number[];
}

export function createGroupIndex(declared: readonly string[] = []): GroupIndex {
  if (!Array.isArray(declared) || declared.some((name) => typeof name !== 'string')) {
    throw invalidOption('groups', 'an array of names', declared);
  }
  const names = [...new Set(['all', ...declared])];
  const indexOf = new Map(names.map((name, index) => [name, index]));
  const at = (row?: number) => (row === undefined ? '' : ` at row ${row}`);
  return {
    names,
    indicesOf(groups = [], row) {
      if (!Array.isArray(groups)) throw invalidOption(`groups${at(row)}`, 'an array of names', groups);
      const indices = [0];
      let ascending = true;
      for (const name of groups) {
        const index = indexOf.get(name);
        if (index === undefined) {
          const cure = names.length > 1 ? suggest(String(name), names) : 'Declare it in the option groups.';
          throw new ConformalError('UNKNOWN_GROUP', `Unknown group ${show(name)}${at(row)}. ${cure}`);
        }
        ascending &&= index > indices[indices.length - 1];
        indices.push(index);
      }
      // Terms are summed in this order, so the order in which a caller names the groups cannot change a result.
      return ascending ? indices : [...new Set(indices)].sort((a, b) => a - b);
    },
  };
}
