import { checkProbability, invalidOption, lookUpGroup, show } from '../checks.js';
import { ConformalError } from '../errors.js';
import { suggest } from '../suggest.js';
import { type Coverage, coverageOf, coverageOfUnits, DEFAULT_CONFIDENCE } from './coverage.js';
import { createHistogram, type Histogram } from './histogram.js';
import { createReliability, type Forecast, type Reliability } from './reliability.js';
import { createMean, createTally, type JudgedRow, type Statistics, type Tally } from './tally.js';

/** The options of `createMetrics`. */
export interface MetricsOptions {
  epsilon: number;
  /** Each is reported, with or without rows, and no other is accepted. Default: those that the rows name. */
  groups?: readonly string[];
  /** The classes of a classifier. */
  labels?: readonly string[];
  /** The level of the coverage intervals. Default 0.95. */
  confidence?: number;
}

/** Given where recall or precision is promised: of one row, or their means over the rows. Null is "does not apply". */
export interface Measures {
  /** The share of the true labels that were given. */
  recall?: number | null;
  /** The share of the given labels that are true. */
  precision?: number | null;
  /** The share of rows that were given any label. */
  answeredShare?: number | null;
}

/** What happened to one prediction. */
export interface Outcome {
  covered: boolean;
  /** The number of labels in the set, or the width of the interval. */
  size: number;
  groups?: readonly string[];
  /** The patient, video or other thing that the row is one of several of. Give it for every row, or for none. */
  unit?: string;
  /** The true class, by name or index. */
  label?: string | number;
  threshold?: number;
  interval?: { lower: number; upper: number; y: number; empty?: boolean };
  /** Where the promise is of recall or precision, one minus the row's. Null if the row does not count towards it. */
  loss?: number | null;
  measures?: Measures;
  /** With several true classes, in place of `label`: whether each was in the set. */
  classes?: readonly { label: number; covered: boolean }[];
  /** With several targets, what happened to each. */
  targets?: readonly (Outcome & { name: string })[];
  forecasts?: readonly Forecast[];
}

/** The rows whose size or threshold lies in [from, to]. */
export interface Stratum extends Coverage {
  from: number;
  to: number;
}

/** Coverage and size, over all rows and for each group and class. */
export interface MetricsSummary extends Statistics, Measures {
  epsilon: number;
  confidence: number;
  /** Without `all`, whose statistics are those of the summary itself. */
  byGroup: (Statistics & { name: string })[];
  byClass: (Statistics & { name: string })[];
  bySize: Stratum[];
  byThreshold: Stratum[];
  /** Each of several targets alone. The summary's own coverage is of all at once. */
  byTarget?: (Statistics & { name: string })[];
  reliability?: Reliability;
}

/** A running count of outcomes, from `createMetrics`. */
export interface Metrics {
  add(outcome: Outcome): void;
  summary(): MetricsSummary;
}

const MOST_STRATA = { setSizes: 21, others: 10 };

/**
 * Keeps count of coverage and size over a stream of outcomes, in memory that grows only with their units.
 *
 * @example
 * const metrics = createMetrics({ epsilon: 0.1 });
 * metrics.add({ covered: true, size: 1 });
 * metrics.add({ covered: false, size: 3 });
 * metrics.summary().coverage; // 0.5
 */
export function createMetrics(options: MetricsOptions): Metrics {
  const { epsilon, groups, labels, confidence = DEFAULT_CONFIDENCE } = options;
  checkProbability('epsilon', epsilon);
  checkProbability('confidence', confidence);
  const talliesFor = (names: readonly string[] = []) => new Map(names.map((name) => [name, createTally()]));
  const overall = createTally();
  const byGroup = talliesFor(groups?.filter((name) => name !== 'all'));
  const byClass = talliesFor(labels);
  const thresholds = createHistogram();
  const byTarget = talliesFor();
  const means = new Map<string, ReturnType<typeof createMean>>();
  const reliability = createReliability();
  const units = new Map<string, { rows: number }>();
  let row = 0;
  // The parts that keep no count of units take their rows to be worth as much as the average one.
  const coverageIn = (covered: number, observed: number) =>
    units.size === 0
      ? coverageOf(covered, observed, confidence)
      : coverageOfUnits(covered, observed, (observed * units.size) / row, confidence);

  function classTally(label: string | number): Tally {
    const tally = byClass.get(typeof label === 'number' ? (labels as string[])[label] : label);
    if (tally) return tally;
    const hint = suggest(String(label), [...byClass.keys()]);
    throw new ConformalError('UNKNOWN_LABEL', `Unknown label ${show(label)} at row ${row}. ${hint}`);
  }

  const groupTally = (name: string) => (groups ? lookUpGroup(byGroup, name, row) : entryOf(byGroup, name, createTally));

  const named = (tallies: Map<string, Tally>) =>
    Array.from(tallies, ([name, tally]) => ({ name, ...tally.statistics(confidence) }));
  const strata = (histogram: Histogram, most: number) =>
    histogram.buckets(most).map(({ from, to, covered, observed }) => ({ from, to, ...coverageIn(covered, observed) }));

  return {
    add(outcome) {
      checkOutcome(outcome, row);
      // Everything is looked up before anything is counted, so a refused row leaves no trace.
      const tallies = labels && outcome.label !== undefined ? [overall, classTally(outcome.label)] : [overall];
      for (const name of new Set(outcome.groups)) if (name !== 'all') tallies.push(groupTally(name));
      const classes = outcome.classes?.map(({ label, covered }) => ({ tally: classTally(label), covered })) ?? [];
      const unit = outcome.unit === undefined ? undefined : entryOf(units, outcome.unit, () => ({ rows: 0 }));
      if (unit) unit.rows++;
      const judged = { ...judge(outcome, options), unit };
      for (const tally of tallies) tally.add(judged);
      for (const { tally, covered } of classes) tally.add({ ...judged, covered: Number(covered) });
      for (const target of outcome.targets ?? [])
        entryOf(byTarget, target.name, createTally).add({ ...judge(target, options), unit });
      for (const [name, value] of Object.entries(outcome.measures ?? {})) {
        const mean = entryOf(means, name, createMean);
        if (value !== null) mean.add(value);
      }
      for (const forecast of outcome.forecasts ?? []) reliability.add(forecast);
      if (outcome.threshold !== undefined && judged.covered !== null) thresholds.add(outcome.threshold, judged.covered);
      row++;
    },
    summary: () => ({
      epsilon,
      confidence,
      ...overall.statistics(confidence),
      ...Object.fromEntries(Array.from(means, ([name, mean]) => [name, mean.ofAll()])),
      byGroup: named(byGroup),
      byClass: named(byClass),
      bySize: strata(overall.sizes, labels ? MOST_STRATA.setSizes : MOST_STRATA.others),
      byThreshold: strata(thresholds, MOST_STRATA.others),
      ...(byTarget.size > 0 && { byTarget: named(byTarget) }),
      ...reliability.summary(coverageIn),
    }),
  };
}

function entryOf<Value>(map: Map<string, Value>, name: string, create: () => Value): Value {
  if (!map.has(name)) map.set(name, create());
  return map.get(name) as Value;
}

function checkOutcome({ covered, loss, size, groups, threshold = 0, interval }: Outcome, row: number): void {
  if (typeof covered !== 'boolean') throw invalidOption(`covered at row ${row}`, 'true or false', covered);
  if (groups !== undefined && !Array.isArray(groups))
    throw invalidOption(`groups at row ${row}`, 'an array of names', groups);
  const check = (name: string, value: number) => {
    if (typeof value === 'number' && !Number.isNaN(value)) return;
    throw new ConformalError('NOT_A_NUMBER', `${name} is ${show(value)} at row ${row}, where a number is needed.`);
  };
  check('size', size);
  check('threshold', threshold);
  if (interval) for (const name of ['lower', 'upper', 'y'] as const) check(name, interval[name]);
  if (!(Number(loss ?? 0) >= 0 && Number(loss ?? 0) <= 1))
    throw invalidOption(`loss at row ${row}`, 'from 0 to 1', loss);
  if (size < 0) throw invalidOption(`size at row ${row}`, 'a number from 0', size);
}

function judge(outcome: Outcome, { labels, epsilon }: MetricsOptions): JudgedRow {
  const { covered, loss = Number(!covered), size, threshold, interval } = outcome;
  const outside = interval ? Math.max(0, interval.lower - interval.y, interval.y - interval.upper) : 0;
  return {
    covered: loss === null ? null : 1 - loss,
    size,
    // An interval of width 0 that holds the truth is a point.
    empty: interval?.empty ?? (size === 0 && (labels !== undefined || !covered)),
    full: size === (labels?.length ?? Infinity),
    infinite: threshold === Infinity || size === Infinity,
    intervalScore: interval && size + (2 / epsilon) * outside,
  };
}
