import { splitRank } from '../bounds/miss-budget.js';
import type { Random } from '../random.js';
import type { EngineState } from './state.js';
import type { Forecast, OnlineDescription, RowHint, Sides } from './types.js';

/** Groups are indices here, ascending. Index 0 is `all`, which every row has. */
export interface ScoredRow {
  score: number;
  groups: readonly number[];
  prediction?: number;
  side?: number;
}

/** What a method says of one row. */
export interface Issue {
  threshold: number;
  warmingUp: boolean;
  groups: readonly number[];
  map: number;
  bucket: number;
  sides?: Sides;
  /** The learned scale's forecast, and the method's own threshold on that scale. */
  scale?: { forecast: Forecast; quantile: number };
}

/** The threshold that judges a label on this side of the prediction. */
export function limitOf({ threshold, sides }: Issue, side = 0): number {
  if (!sides) return threshold;
  if (side === 0) return Math.max(sides.below, sides.above);
  return side < 0 ? sides.below : sides.above;
}

export interface EngineContext {
  /** How many there are, with `all`. */
  groups: number;
  random: Random;
}

/** One online method, behind the checks, names, counts and pending store that all of them share. */
export interface Engine {
  issue(groups: readonly number[], hint?: RowHint): Issue;
  /** `lateBy` counts the other labels that arrived since the issue. */
  learn(issue: Issue, score: number, lateBy: number, side?: number): void;
  /** Whether this engine could have issued it. */
  recognizes(issue: Issue): boolean;
  warmStart(rows: readonly ScoredRow[]): void;
  /** Makes room for one more group, after the others. */
  addGroup(): void;
  status(): { warmingUp: boolean; relearnings: number };
  describe(): OnlineDescription;
  save(): EngineState;
}

const LONGEST_DEFAULT_WINDOW = 5000;

/** Enough scores to hold about ten misses. */
export const windowFor = (epsilon: number, least: number): number =>
  Math.min(LONGEST_DEFAULT_WINDOW, Math.max(least, Math.round(10 / Math.min(epsilon, 1 - epsilon))));

/** What is issued until a method can start: the split-conformal threshold of the ascending scores so far. */
export function warmUpIssue(sorted: ArrayLike<number>, epsilon: number, groups: readonly number[]): Issue {
  const rank = splitRank(sorted.length, epsilon);
  return { threshold: rank > sorted.length ? Infinity : sorted[rank - 1], warmingUp: true, groups, map: 0, bucket: 0 };
}

/**
 * Late labels all push the same way before the first has had an effect, so full steps would swing without end.
 * Steps shrink with this running mean, and not with a label's own delay, which may depend on whether it was missed.
 * It falls slowly, because the first labels of every block are not late at all.
 */
export const meanLateness = (before: number, lateBy: number): number =>
  before + (lateBy - before) / (lateBy > before ? 20 : 20 + before);

export const percentCovered = (epsilon: number): string => `${Number((100 * (1 - epsilon)).toPrecision(10))}%`;

export const LABEL_ASSUMPTIONS = [
  'Whether a label is sent back does not depend on whether it was covered. Selective labels void the guarantee.',
  'The proof covers labels that arrive before the next prediction. Coverage with late labels is measured, not proven.',
];
