import { sumOf } from '../arrays.js';
import { type Coverage, coverageOf, coverageOfUnits } from './coverage.js';
import { createHistogram } from './histogram.js';

/** A size is the number of labels in a set, or the width of an interval. What has no rows to rest on is null. */
export interface Statistics extends Coverage {
  /** Infinite if any interval is. */
  meanSize: number | null;
  meanFiniteSize: number | null;
  medianSize: number | null;
  emptyShare: number | null;
  /** Sets of all labels, or intervals of infinite width. */
  fullShare: number | null;
  /** Results whose threshold or width is infinite. */
  infiniteShare: number | null;
  /** The mean of width + (2/ε) × the distance of y from the interval. Lower is better. Null for sets. */
  intervalScore: number | null;
  /** The same over the finite intervals. */
  finiteIntervalScore: number | null;
}

export interface JudgedRow {
  /** From 0 to 1. Null if the promise says nothing of the row. */
  covered: number | null;
  size: number;
  empty: boolean;
  full: boolean;
  infinite: boolean;
  intervalScore?: number;
  /** Counts the rows of the row's unit, in all tallies. */
  unit?: { rows: number };
}

export function createMean() {
  let sum = 0;
  let finite = 0;
  let infinite = 0;
  const ofFinite = () => (finite === 0 ? null : sum / finite);
  return {
    add(value: number) {
      if (value === Infinity) infinite++;
      else {
        sum += value;
        finite++;
      }
    },
    ofFinite,
    ofAll: () => (infinite > 0 ? Infinity : ofFinite()),
  };
}

export type Tally = ReturnType<typeof createTally>;

/** The running statistics of one part of the rows. */
export function createTally() {
  const counts = { rows: 0, observed: 0, covered: 0, empty: 0, full: 0, infinite: 0 };
  const sizes = createHistogram();
  const size = createMean();
  const intervalScore = createMean();
  const units = new Map<{ rows: number }, { observed: number; covered: number }>();
  /** Each unit weighs the same, as in the promise, and its rows share that weight. */
  function coverage(confidence: number): Coverage {
    if (units.size === 0) return coverageOf(counts.covered, counts.observed, confidence);
    const weights = Array.from(units, ([{ rows }, { observed }]) => observed / rows);
    const mean = sumOf(Array.from(units, ([{ rows }, { covered }]) => covered / rows)) / sumOf(weights);
    const worth = sumOf(weights) ** 2 / sumOf(weights.map((weight) => weight ** 2));
    return coverageOfUnits(counts.covered, counts.observed, worth, confidence, mean);
  }
  const shareOf = (count: number) => (counts.rows === 0 ? null : count / counts.rows);
  return {
    sizes,
    add(row: JudgedRow): void {
      counts.rows++;
      if (row.covered !== null) {
        counts.observed++;
        counts.covered += row.covered;
        sizes.add(row.size, row.covered);
        const { observed = 0, covered = 0 } = (row.unit && units.get(row.unit)) ?? {};
        if (row.unit) units.set(row.unit, { observed: observed + 1, covered: covered + row.covered });
      }
      counts.empty += Number(row.empty);
      counts.full += Number(row.full);
      counts.infinite += Number(row.infinite);
      size.add(row.size);
      if (row.intervalScore !== undefined) intervalScore.add(row.intervalScore);
    },
    statistics: (confidence: number): Statistics => ({
      ...coverage(confidence),
      meanSize: size.ofAll(),
      meanFiniteSize: size.ofFinite(),
      medianSize: sizes.median(),
      emptyShare: shareOf(counts.empty),
      fullShare: shareOf(counts.full),
      infiniteShare: shareOf(counts.infinite),
      intervalScore: intervalScore.ofAll(),
      finiteIntervalScore: intervalScore.ofFinite(),
    }),
  };
}
