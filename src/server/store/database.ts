import { ConformalError } from '../../../calibration/errors.js';

export type SqlValue = string | number | Uint8Array | null;

/** A table of values passed with a statement, which reads it as `given`. */
export interface Given {
  columns: Record<string, 'TEXT' | 'BIGINT' | 'DOUBLE PRECISION' | 'BYTEA'>;
  rows: SqlValue[][];
}

/** Takes SQL that both databases accept, with `$1`, `$2`, … for the values. */
export interface Connection {
  query<Row>(sql: string, values?: SqlValue[]): Promise<Row[]>;
  queryGiven<Row>(sql: string, given: Given): Promise<Row[]>;
}

export interface Database {
  /** Without any password. */
  readonly name: string;
  readonly bytesType: string;
  /** Durable once it resolves. No other transaction on this store, in any process, runs meanwhile. */
  transact<T>(work: (connection: Connection) => Promise<T>): Promise<T>;
  /** Does not wait for transactions. */
  ping(): Promise<void>;
  close(): Promise<void>;
}

/** Clients read the message, so what the driver said stays in the cause. */
export const storeUnavailable = (cause: unknown) =>
  new ConformalError('STORE_UNAVAILABLE', 'The store is not answering. Send the same request again shortly.', {
    cause,
  });
