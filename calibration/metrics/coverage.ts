import { clopperPearsonLower, clopperPearsonUpper } from '../bounds/clopper-pearson.js';

/** How many rows were covered, and how far that share can be trusted. */
export interface Coverage {
  observed: number;
  covered: number;
  /** Null without rows. */
  coverage: number | null;
  /** The two-sided Clopper-Pearson interval. Null without rows. */
  interval: { lower: number; upper: number } | null;
  /** Where rows come in units: how many independent ones they are worth, which is what the interval rests on. */
  units?: number;
}

export const DEFAULT_CONFIDENCE = 0.95;

/** `covered` may be a sum of shares, such as each row's recall. The interval is then on the wide side. */
export function coverageOf(covered: number, observed: number, confidence = DEFAULT_CONFIDENCE): Coverage {
  if (observed === 0) return { observed, covered, coverage: null, interval: null };
  const tail = (1 - confidence) / 2;
  const interval = {
    lower: clopperPearsonLower(Math.floor(covered), observed, tail),
    upper: clopperPearsonUpper(Math.ceil(covered), observed, tail),
  };
  return { observed, covered, coverage: covered / observed, interval };
}

/** For rows that are worth only so many independent ones. The interval holds however alike a unit's rows are. */
export function coverageOfUnits(
  covered: number,
  observed: number,
  worth: number,
  confidence = DEFAULT_CONFIDENCE,
  coverage = covered / observed,
): Coverage {
  if (observed === 0) return coverageOf(0, 0);
  const whole = (value: number) => Number(value.toPrecision(12));
  const units = Math.max(1, Math.floor(whole(worth)));
  return {
    ...coverageOf(Math.min(units, whole(coverage * units)), units, confidence),
    observed,
    covered,
    coverage,
    units,
  };
}
