import type { Claimed } from '../claim.js';
import type { JsonNumber } from '../json-number.js';
import type { Coverage } from '../metrics/coverage.js';
import type { OnlineState } from './state.js';

/** A threshold for labels below the prediction, and another for those above it. */
export interface Sides {
  below: number;
  above: number;
}

/** The name of a method for streams. */
export type OnlineMethod = CalibratorOptions['method'];

/** The options that every online calibrator takes. */
export interface OnlineOptions {
  /** The miss rate. */
  epsilon: number;
  /** The groups that a row may name. They may overlap. The group `all` is built in. */
  groups?: readonly string[];
  /** Take in groups that were not declared, as they appear, up to this many in all. Without it they are an error. */
  maxGroups?: number;
  seed?: number;
  /** How many predictions may wait for a label. One more drops the oldest. Default 100,000. */
  maxPending?: number;
}

export interface ScoreMapOptions {
  /** How many labels the score map is learned from. Default 10/ε, within 200 to 5,000. */
  warmUp?: number;
  /** The lowest and highest possible score. The map is then linear and fixed, and there is no warm-up. */
  range?: readonly [number, number];
  /** Forecast the size of each score from the latest ones, and let the method work on that scale. */
  adaptive?: boolean;
  /** With `adaptive`: given `'store'`, each group named `store=…` is a series with a scale of its own. */
  series?: string;
}

/** The options of `createMvp`. */
export interface MvpOptions extends OnlineOptions, ScoreMapOptions {
  /** How many levels a threshold can take. Default 40. */
  buckets?: number;
  /** The expected number of rounds, T. It selects the variant with f ≡ 1 and η = √(ln(2GB)/T). */
  horizon?: number;
}

/** The options of `createAci`. */
export interface AciOptions extends OnlineOptions {
  /** γ, how fast thresholds move. For ACI the default is 0.005, or ε/20 if that is less. */
  stepSize?: number;
  /** How many recent scores the quantile is taken from. Default 10/ε, within 100 to 5,000. */
  window?: number;
}

/** The options of `createGcaci`. */
export interface GcaciOptions extends OnlineOptions, ScoreMapOptions {
  /** γ, on the score map's scale of 0 to 1. Default 0.02, divided by the mean number of groups of a warm-up row. */
  stepSize?: number;
}

/** The options of `createCalibrator`. */
export type CalibratorOptions =
  ({ method: 'mvp' } & MvpOptions) | ({ method: 'aci' } & AciOptions) | ({ method: 'gcaci' } & GcaciOptions);

/** What is known of a row, beside its groups. */
export interface RowHint {
  /** With `adaptive`: the model's estimate. Errors often grow with it. */
  prediction?: number;
  /** With `adaptive`: issue one threshold for labels below the prediction, and another for those above. */
  twoSided?: boolean;
  /** The score will be a list of this many errors, in any units, all to be covered at once. It needs no `adaptive`. */
  parts?: number;
}

/** The learned scale's forecast for one row. */
export interface Forecast {
  floor: number;
  /** 0 while all scores have been equal. */
  spread: number;
  /** The spread is e^tilt times as large above the prediction, and e^−tilt times below. */
  tilt: number;
  features: number[];
}

/** An issued threshold, with all that learning from its label needs. It survives JSON. */
export interface Ticket {
  /** Read it with `ticketThreshold`. */
  threshold: JsonNumber;
  warmingUp: boolean;
  /** The row's declared groups, without `all`. */
  groups: string[];
  /** Which score map it came from, counted from 1. It is 0 without one. */
  map: number;
  /** MVP's bucket. */
  bucket: number;
  /** How many labels had arrived by then. */
  labels: number;
  /** Read them with `ticketSides`. */
  sides?: { below: JsonNumber; above: JsonNumber };
  scale?: { forecast: Forecast; quantile: JsonNumber };
  /** With `parts`: error k is covered up to `threshold` times unit k. */
  units?: number[];
}

/** The threshold for one row, with the id to give back with its score. */
export interface IssuedThreshold {
  id: string;
  /** In the scores' own units. A label is covered when its score is at most this. */
  threshold: number;
  /** With `twoSided`, these judge the label, and `threshold` is their mean. */
  sides?: Sides;
  /** With `parts`: error k is covered up to `threshold` times unit k. */
  units?: number[];
  /** Too few labels have arrived for the method to start, so this is a split-conformal threshold. */
  warmingUp: boolean;
}

/** Labelled rows for an online calibrator to learn from before it starts. */
export interface WarmStartRows {
  scores: ArrayLike<number>;
  /** The groups of each row. */
  groups?: readonly (readonly string[] | undefined)[];
  /** For the learned scale: each row's prediction, and its label less that prediction, of which only the sign counts. */
  predictions?: ArrayLike<number>;
  sides?: ArrayLike<number>;
  /** Importance weights. As many rows as were given are drawn with replacement, in proportion to them. */
  weights?: ArrayLike<number>;
  /** Take the rows in a seeded random order. Set it unless they are in time order. */
  shuffle?: boolean;
}

/** How one group of a stream has fared so far. */
export interface GroupReport extends Coverage {
  name: string;
  issued: number;
  /** How many of the issued thresholds were +∞. */
  infinite: number;
  /** Null if none was issued. */
  infiniteShare: number | null;
}

/** How an online calibrator has fared so far. */
export interface OnlineReport {
  method: OnlineMethod;
  epsilon: number;
  warmingUp: boolean;
  /** `all` comes first. Warm-start rows are not counted. */
  groups: GroupReport[];
  /** The part of `all` that was issued while warming up. */
  warmUp: { issued: number; infinite: number };
  warmStartRows: number;
  pending: number;
  /** Predictions that left the full pending store without a label. */
  dropped: number;
  /** How often the scores left the map's useful span, so that it was learned again. */
  relearnings: number;
}

/** What an online calibrator promises, and what that assumes. */
export interface OnlineDescription extends Claimed {
  assumptions: string[];
}

/** Issues a threshold for each row of a stream, and learns from each true score. A call that throws changes nothing. */
export interface OnlineCalibrator {
  readonly method: OnlineMethod;
  readonly epsilon: number;
  /** The groups so far, without `all`. */
  readonly groups: readonly string[];
  /** Set if groups are taken in as they appear. */
  readonly maxGroups?: number;
  /** Whether it has a learned scale. */
  readonly adaptive: boolean;
  /** Throws unless each of these rows' groups is known, or can be taken in. It changes nothing. */
  checkGroups(rows: readonly (readonly string[] | undefined)[]): void;
  /** Issues a threshold for a row in these groups, and keeps it until its label arrives. */
  predict(groups?: readonly string[], hint?: RowHint): IssuedThreshold;
  /**
   * Learns from the true label's score. `covered` is judged against the threshold that was issued.
   * After `twoSided`, give as `side` the label less the prediction. Only its sign counts.
   */
  observe(id: string, score: number | readonly number[], side?: number): { covered: boolean };
  /** As `predict`, for callers with a store of their own: nothing is kept. */
  issue(groups?: readonly string[], hint?: RowHint): Ticket;
  /** As `observe`. The caller sees to it that a ticket is handed in only once. */
  learn(ticket: Ticket, score: number | readonly number[], side?: number): { covered: boolean };
  /** Learns from labelled rows for which no threshold was issued. */
  warmStart(rows: WarmStartRows): void;
  report(): OnlineReport;
  describe(): OnlineDescription;
  /** Plain data, from which `restoreOnline` continues exactly. */
  save(): OnlineState;
}
