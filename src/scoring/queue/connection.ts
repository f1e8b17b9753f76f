import { stat } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { deserialize, serialize } from 'node:v8';
import { ConformalError, type ErrorCode, messageOf } from '../../../calibration/errors.js';
import type { ThreadSetup } from '../threads.js';
import type { Batch, ScoredBatch } from '../types.js';

export const SCHEMA = 'tfjs_conformal_queue';
export const PARTS = 'parts';
export const RELEASE: string = createRequire(import.meta.url)('tfjs-conformal/package.json').version;

const CONNECT_TIMEOUT_MS = 10_000;
const QUERY_TIMEOUT_MS = 120_000;

const CREATE_RUNS = `
  CREATE TABLE IF NOT EXISTS ${SCHEMA}.runs (
    id uuid PRIMARY KEY, release text NOT NULL, run bytea NOT NULL, seen timestamptz NOT NULL DEFAULT now()
  )`;

/** What the parts of one run share. The model travels with it, so no worker can have another. */
export interface Run {
  setup: ThreadSetup;
  /** Where relative paths count from. */
  folder: string;
}

export interface Part {
  batch: Batch;
  /** Of each image, as the command that enqueued it sees them; undefined for one that is missing. */
  sizes: (number | undefined)[];
}

export type Reply = { scored: ScoredBatch; backend: string } | { code: ErrorCode; message: string };

/** A job's data or output. JSON would lose infinities and typed arrays, and jsonb refuses some characters. */
export interface Packed {
  packed: string;
}

export const pack = (value: Part | Reply): Packed => ({ packed: serialize(value).toString('base64') });
export const unpack = <Value>({ packed }: Packed): Value => deserialize(Buffer.from(packed, 'base64'));

export type Connection = Awaited<ReturnType<typeof connect>>;

/** Opens the pg-boss queue, and makes its tables on first use. */
export async function connect(url: string) {
  if (!/^postgres(?:ql)?:\/\//.test(url) || !URL.canParse(url)) {
    // The text is not quoted, since it may hold a password.
    const message = 'The queue is not a PostgreSQL URL. Write postgres://user:password@host:port/database.';
    throw new ConformalError('INVALID_OPTION', message);
  }
  const { host, pathname } = new URL(url);
  const fault = (cause: unknown) =>
    new ConformalError(
      'QUEUE_FAILED',
      `The queue at ${host}${pathname} cannot be used (${messageOf(cause) || 'no connection'}). Check the database, and run again.`,
      { cause },
    );

  const [{ default: pg }, { default: PgBoss }] = await Promise.all([import('pg'), import('pg-boss')]);
  const pool = new pg.Pool({
    connectionString: url,
    max: 2,
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: QUERY_TIMEOUT_MS,
  });
  // An idle connection that breaks is replaced. If the database is gone, the next query says so.
  pool.on('error', () => {});
  const query = (text: string, values?: unknown[]) => pool.query(text, values);
  const boss = new PgBoss({ db: { executeSql: query }, schema: SCHEMA, supervise: false, schedule: false });
  const close = () => boss.stop({ graceful: false }).finally(() => pool.end());
  try {
    // Several processes may find the database empty at once, and pg-boss then deadlocks in making its tables.
    const turn = (await pool.connect()).on('error', () => {});
    try {
      await turn.query('SELECT pg_advisory_lock(hashtext($1))', [SCHEMA]);
      await boss.start();
      await query(CREATE_RUNS);
      if (!(await boss.getQueue(PARTS))) await boss.createQueue(PARTS);
    } finally {
      // Closing the connection frees the lock.
      turn.release(true);
    }
  } catch (cause) {
    await close();
    throw fault(cause);
  }
  return { boss, query, fault, close };
}

/** The sizes of a batch's images. A table's rows travel in the batch itself. */
export async function imageSizes({ rows, values }: Batch): Promise<(number | undefined)[]> {
  if (values) return [];
  return Promise.all(rows.map(async ({ source }) => (await stat(source).catch(() => undefined))?.size));
}
