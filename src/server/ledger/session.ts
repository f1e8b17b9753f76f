import type { JsonNumber } from '../../../calibration/json-number.js';
import type { Ticket } from '../../../calibration/online/index.js';
import type { Issuer } from '../../predictor/rounds.js';
import type { LabelledRow } from '../store/labelled.js';
import type { PendingPrediction, Settled, StoredPrediction } from '../store/predictions.js';
import type { LoadedEra } from './journal.js';
import { recording } from './state.js';
import type { StoreInfo } from './store-info.js';

/** What is stored of how a prediction was made. */
export interface Issued {
  era: number;
  /** Without `all`. */
  groups: string[];
  unit?: string;
  /** Absent where each class has its own: those never change, and are in the bundle. */
  threshold?: JsonNumber;
  ticket?: Ticket;
}

/** A store of format 1 had one era, and did not name it. */
export const readIssued = (stored: { issued: string }): Issued => ({ era: 0, ...JSON.parse(stored.issued) });

/** The requests that share one transaction work on this, in memory. It is written when all have had their turn. */
export interface Session {
  now: number;
  ttlMs: number;
  storeInfo: StoreInfo;
  /** The era of this replica's bundle, in which it issues. */
  own: LoadedEra;
  /** That era, or one that a request has named, by itself or by a prediction. */
  eraAt(era: number): LoadedEra;
  /** The predictions that the requests name, by id. */
  found: Map<string, StoredPrediction>;
  added: PendingPrediction[];
  settled: Settled[];
  labelled: LabelledRow[];
  /** The alarms that began to fire. */
  fired: { group?: string; class?: string; era?: number }[];
}

/** An online method's state is the store's, and not the one that its bundle began with. */
export const issuerOf = ({ served: { predictor }, state: { calibrator, calls } }: LoadedEra): Issuer =>
  calibrator ? { task: predictor.task, calibrator: recording(calibrator, calls) } : predictor;

export interface Operation<Result> {
  rows: number;
  /** The predictions, and the other eras, that it needs. */
  ids?: string[];
  eras?(storeInfo: StoreInfo, own: number): number[];
  /** Throws if the request must be refused, having changed nothing. Otherwise gives the step that carries it out. */
  prepare(session: Session): () => Result;
}
