import type { ScoredRow } from './engine.js';
import type { ScoreMap } from './score-map.js';

export interface RecentRow extends ScoredRow {
  missed: boolean;
}

/** What decides when a score map is learned again. */
export interface MapWatch {
  /** Labels since the map was learned. */
  age: number;
  /** The least age, in windows, at which coverage that is off may replace it. */
  wait: number;
  /** Checks in a row that found the scores outside its useful span. */
  strikes: number;
  /** Infinite thresholds that met a finite score above its last edge. */
  escapes: number;
}

/** `jumped`: only the newest scores describe the stream. `drifted`: the whole window does. */
export type MapVerdict = 'holds' | 'jumped' | 'drifted' | 'too-short';

const CHECKS_PER_WINDOW = 4;
const STRIKES_ALLOWED = 4 * CHECKS_PER_WINDOW;
const ESCAPES_ALLOWED = 10;
const STANDARD_ERRORS_ALLOWED = 4;
const LONGEST_WAIT = 16;
// A map that lasts fewer than this many times its wait was short-lived.
const LONG_LIFE = 8;

export const labelsPerCheck = (window: number): number => Math.ceil(window / CHECKS_PER_WINDOW);

export const startWatch = (wait = 1): MapWatch => ({ age: 0, wait, strikes: 0, escapes: 0 });

/** Each new map costs some coverage, so a stream that keeps outrunning its maps gets them less and less often. */
export function watchAfterRelearning({ age, wait }: MapWatch, window: number): MapWatch {
  const shortLived = age < LONG_LIFE * wait * window;
  return startWatch(shortLived ? Math.min(LONGEST_WAIT, 2 * wait) : Math.ceil(wait / 2));
}

/** Takes note of the newest of the `recent` rows, for which `threshold` was issued. */
export function watchMap(
  watch: MapWatch,
  map: ScoreMap,
  recent: readonly RecentRow[],
  threshold: number,
  { epsilon, window }: { epsilon: number; window: number },
): MapVerdict {
  watch.age++;
  const { score } = recent[recent.length - 1];
  if (threshold === Infinity && score < Infinity && score > map.edges[map.edges.length - 1]) {
    watch.escapes++;
    if (watch.age >= window && watch.escapes >= ESCAPES_ALLOWED)
      return hasMoved(map, recent, epsilon) ? 'jumped' : 'too-short';
  }
  if (watch.age % labelsPerCheck(window) !== 0) return 'holds';
  watch.strikes = hasMoved(map, recent, epsilon) ? watch.strikes + 1 : 0;
  if (watch.strikes === 0) return 'holds';
  // Scores also move when the mix of groups does. While coverage holds, what the method has learned is kept.
  if (watch.age >= watch.wait * window && coverageIsOff(recent, epsilon)) return 'jumped';
  return watch.strikes > STRIKES_ALLOWED ? 'drifted' : 'holds';
}

/** Whether the (1 − ε) quantile of the recent finite scores lies outside the useful span. */
function hasMoved({ low, high }: ScoreMap, recent: readonly RecentRow[], epsilon: number): boolean {
  let count = 0;
  let fromLow = 0;
  let aboveHigh = 0;
  for (const { score } of recent) {
    if (!Number.isFinite(score)) continue;
    count++;
    if (score >= low) fromLow++;
    if (score > high) aboveHigh++;
  }
  return aboveHigh > epsilon * count || fromLow < epsilon * count;
}

function coverageIsOff(recent: readonly RecentRow[], epsilon: number): boolean {
  const misses = recent.reduce((count, { missed }) => count + Number(missed), 0);
  const expected = epsilon * recent.length;
  return misses === 0 || Math.abs(misses - expected) > STANDARD_ERRORS_ALLOWED * Math.sqrt(expected * (1 - epsilon));
}
