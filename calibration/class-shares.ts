import betainc from '@stdlib/math-base-special-betainc';
import { groupBy, sumOf } from './arrays.js';

import { countAtMost, firstPassing } from './bounds/search.js';
import { invalidOption } from './checks.js';
import { ConformalError } from './errors.js';
import { createRandom, shuffledIndices } from './random.js';
import { listNames, suggest } from './suggest.js';

/** Each class's share of the rows where the model will run, by its name; or `even`. */
export type ClassShares = Readonly<Record<string, number>> | 'even';

// Three shares of 0.33 are meant as thirds.
const ROUNDING = 0.011;

/** One share for each class, which sum to 1. `even` is among the classes that have rows. */
export function readShares(given: ClassShares, classes: readonly string[], labels: readonly number[]): number[] {
  const present = new Set(labels);
  if (given === 'even') return classes.map((_, label) => (present.has(label) ? 1 / present.size : 0));
  const names = classes.map((name) => name.normalize());
  const stated = new Map(Object.entries(given).map(([name, share]) => [name.normalize(), share]));
  const stranger = [...stated.keys()].find((name) => !names.includes(name));
  if (stranger !== undefined)
    throw new ConformalError(
      'UNKNOWN_LABEL',
      `classShares names the unknown class "${stranger}". ${suggest(stranger, classes)}`,
    );
  const unnamed = classes.filter((_, label) => present.has(label) && !stated.has(names[label]));
  if (unnamed.length > 0)
    throw new ConformalError(
      'INVALID_OPTION',
      `classShares has no share for ${listNames(unnamed)}. Give each class one, which may be 0.`,
    );
  const shares = names.map((name, label) => (names.indexOf(name) === label ? (stated.get(name) ?? 0) : 0));
  const absent = classes.filter((_, label) => shares[label] > 0 && !present.has(label));
  if (absent.length > 0)
    throw new ConformalError(
      'NO_DATA',
      `No row has the class ${listNames(absent)}. Add some, or give it a share of 0.`,
    );
  const total = sumOf(shares);
  if (Math.abs(total - 1) > ROUNDING) throw invalidOption('The sum of classShares', '1', Number(total.toPrecision(6)));
  return shares.map((share) => share / total);
}

/**
 * Draws labels from the shares, and gives each the next unused row of its class. Those rows are independent draws from
 * that mix. Their number is fixed by the counts alone, as the largest at which a class runs out with a chance of at
 * most `risk`; if one does, the draws end there.
 */
export function drawByShares(
  labels: readonly number[],
  shares: readonly number[],
  risk: number,
  seed: number,
): number[] {
  const random = createRandom(seed, 'class shares');
  const unused = groupBy(shuffledIndices(labels.length, random), (row) => labels[row]);
  const chanceOfRunningOut = (draws: number) =>
    sumOf(shares.map((share, label) => chanceOfMore(unused.get(label)?.length ?? 0, draws, share)));
  const size = firstPassing(labels.length + 1, (draws) => chanceOfRunningOut(draws) > risk) - 1;
  let total = 0;
  const edges = shares.map((share) => (total += share));
  const drawn: number[] = [];
  while (drawn.length < size) {
    const row = unused.get(countAtMost(edges, total * random.uniform()))?.pop();
    if (row === undefined) break;
    drawn.push(row);
  }
  return drawn;
}

/** P(Binomial(draws, share) > count). */
const chanceOfMore = (count: number, draws: number, share: number) =>
  count >= draws || share === 0 ? 0 : betainc(Math.min(1, share), count + 1, draws - count);
