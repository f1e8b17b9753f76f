import { ConformalError, messageOf } from '../../../calibration/errors.js';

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
  /** A query that gives each table's `name`. */
  readonly tableNames: string;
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

/** At the start it is the operator who reads the error, and who needs the driver's words. */
export function cannotOpen(error: unknown, name: string): unknown {
  if (!(error instanceof ConformalError) || error.code !== 'STORE_UNAVAILABLE') return error;
  const { cause } = error;
  const code = String((cause as { code?: string }).code);
  const reason = messageOf(cause) || code;
  return /^SQLITE_(NOTADB|CORRUPT)/.test(code)
    ? new ConformalError(
        'DAMAGED_STATE',
        `${name} is damaged or is no store (${reason}). Restore it, or name a new file.`,
      )
    : new ConformalError(
        error.code,
        `The store ${name} cannot be opened: ${reason}. Check its location and access rights.`,
        { cause },
      );
}

/** A byte for the width of a number, then the numbers, little-endian. Float32 is used only where it loses nothing. */
export function packOutputs(outputs: ArrayLike<number>): Buffer {
  const values = Float64Array.from(outputs);
  const width = values.every((value) => Math.fround(value) === value) ? 4 : 8;
  const bytes = Buffer.alloc(1 + width * values.length, width);
  const view = new DataView(bytes.buffer, bytes.byteOffset + 1);
  values.forEach((value, place) => {
    if (width === 4) view.setFloat32(4 * place, value, true);
    else view.setFloat64(8 * place, value, true);
  });
  return bytes;
}

export function unpackOutputs(stored: Uint8Array | ArrayBuffer): Float64Array {
  const view = new DataView(new Uint8Array(stored).buffer);
  const width = view.getUint8(0);
  return Float64Array.from({ length: (view.byteLength - 1) / width }, (_, place) =>
    width === 4 ? view.getFloat32(1 + 4 * place, true) : view.getFloat64(1 + 8 * place, true),
  );
}
