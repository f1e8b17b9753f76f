import { randomBytes, randomUUID } from 'node:crypto';
import { ConformalError } from '../../../calibration/errors.js';
import { type Connection, cannotOpen, type Database } from './database.js';
import { migrate } from './schema.js';
import { createTransaction, type Transaction } from './transaction.js';

export interface Store extends Pick<Database, 'name' | 'ping' | 'close'> {
  /** All or nothing, alone among all replicas, and durable once it resolves. */
  transact<T>(work: (transaction: Transaction) => Promise<T>): Promise<T>;
  /** Throws unless the store answers and takes writes. */
  check(): Promise<void>;
}

/** The bundle that a store is for, and the state that a new store starts with. */
export interface Owner {
  bundleId: string;
  state: string;
  /** Admits the bundle to a store that has never served it. */
  supersede?: boolean;
  /** Runs in the transaction that opens the store, which a throw undoes. */
  register?(transaction: Transaction): Promise<unknown>;
}

export const isPostgres = (location: string): boolean => /^postgres(ql)?:\/\//i.test(location);

export async function openDatabase(location: string): Promise<Database> {
  if (isPostgres(location)) return (await import('./postgres.js')).openPostgres(location);
  // The location is not quoted, since it may hold a password.
  if (location === '' || /^[a-z][\w+.:-]+:\/\//i.test(location)) {
    throw new ConformalError('INVALID_OPTION', "The store must be a SQLite file's path or a postgres:// URL.");
  }
  return (await import('./sqlite.js')).openSqlite(location).catch((error) => {
    throw cannotOpen(error, location);
  });
}

/** Makes the store if it is new, and migrates it if it is old. A store that is refused is left as it was. */
export async function openStore(location: string, owner: Owner): Promise<Store> {
  const database = await openDatabase(location);
  const { name, ping, close } = database;
  try {
    await database.transact(async (connection) => {
      await migrate(connection, database);
      await claim(connection, owner, name);
      await owner.register?.(createTransaction(connection));
    });
  } catch (error) {
    await close();
    throw cannotOpen(error, name);
  }
  const { transact, check } = watchHealth(database);
  return { name, ping, check, close, transact: (work) => transact((sql) => work(createTransaction(sql))) };
}

async function claim(connection: Connection, { bundleId, state, supersede }: Owner, name: string): Promise<void> {
  const { query } = connection;
  const [stored] = await query<{ bundle_id: string }>('SELECT bundle_id FROM conformal_state');
  const hasServed = () => createTransaction(connection).readBundle(bundleId);
  if (!stored) {
    const values = [bundleId, randomUUID(), state];
    await query('INSERT INTO conformal_state (bundle_id, revision, state) VALUES ($1, $2, $3)', values);
  } else if (stored.bundle_id !== bundleId && !supersede && !(await hasServed())) {
    throw new ConformalError(
      'WRONG_BUNDLE',
      `The store ${name} was made for another bundle (${stored.bundle_id.slice(0, 12)}, not ${bundleId.slice(0, 12)}), whose counts say nothing of this one. Serve that bundle, take the store over with --supersede, or name a new file, database or schema.`,
    );
  }
}

const PROBE_INTERVAL_MS = 10_000;
// Health checks need no key, so they must not be able to keep the disk busy.
const RETRY_INTERVAL_MS = 250;
// A full disk may still have room for a few bytes, in pages that it has already.
const FILLER_BYTES = 2 ** 20;

/** A store that answers may yet take no writes: its disk is full, or it has become read-only. */
function watchHealth(database: Database) {
  let suspect = false;
  let last: { endedAt: number; outcome: Promise<void> } | undefined;

  const transact: Database['transact'] = (work) =>
    database.transact(work).catch((error) => {
      if (error?.code === 'STORE_UNAVAILABLE' && !suspect) [suspect, last] = [true, undefined];
      throw error;
    });

  async function probe(): Promise<void> {
    const filler = randomBytes(suspect ? FILLER_BYTES : 1);
    // Two transactions, since what one adds and removes again need never reach the disk.
    await transact(({ query }) => query('INSERT INTO conformal_probe (filler) VALUES ($1)', [filler]));
    await transact(({ query }) => query('DELETE FROM conformal_probe'));
    if (filler.length === FILLER_BYTES) suspect = false;
  }

  /** Throws unless the store answers and takes writes. It tries one now and then, and after any failure. */
  async function check(): Promise<void> {
    await database.ping();
    if (!last || performance.now() - last.endedAt > (suspect ? RETRY_INTERVAL_MS : PROBE_INTERVAL_MS)) {
      const attempt = { endedAt: Infinity, outcome: probe().finally(() => (attempt.endedAt = performance.now())) };
      last = attempt;
    }
    await last.outcome;
  }

  return { transact, check };
}
