import { mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import Sqlite from 'libsql';
import { oneAtATime } from '../../budget.js';
import { type Connection, type Database, type SqlValue, storeUnavailable } from './database.js';

const LOCK_PATIENCE_MS = 5000;
const LOCK_RETRY_MS = 2;

export async function openSqlite(location: string): Promise<Database> {
  const name = location === ':memory:' ? location : resolve(location);
  let file: Sqlite.Database;
  try {
    if (name !== ':memory:') mkdirSync(dirname(name), { recursive: true });
    file = new Sqlite(name);
  } catch (cause) {
    throw storeUnavailable(cause);
  }

  /** SQLite's own waiting for another process's lock would block the event loop. */
  async function execute(sql: string): Promise<void> {
    for (const start = performance.now(); ; await setTimeout(LOCK_RETRY_MS)) {
      try {
        // The driver ends the process if a closed database is used.
        if (!file.open) throw new Error('The store is closed.');
        file.exec(sql);
        return;
      } catch (cause) {
        const busy = String((cause as { code?: string }).code).startsWith('SQLITE_BUSY');
        if (!busy || performance.now() - start > LOCK_PATIENCE_MS) throw storeUnavailable(cause);
      }
    }
  }

  const connection = connectionTo(file);
  async function transactNow<T>(work: (connection: Connection) => Promise<T>): Promise<T> {
    await execute('BEGIN IMMEDIATE');
    try {
      const result = await work(connection);
      await execute('COMMIT');
      return result;
    } finally {
      if (file.inTransaction) await execute('ROLLBACK');
    }
  }

  const inTurn = oneAtATime();

  // With less than FULL, a power cut could undo a commit that was acknowledged.
  await execute('PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL').catch((error) => {
    file.close();
    throw error;
  });
  return {
    name,
    bytesType: 'BLOB',
    tableNames: 'SELECT name FROM sqlite_master',
    transact: (work) => inTurn(() => transactNow(work)),
    ping: () => execute('SELECT 1'),
    close: () =>
      inTurn(async () => {
        if (!file.open) return;
        // Leaves everything in the one file, for whoever copies it. The log stays valid if this fails.
        await execute('PRAGMA wal_checkpoint(TRUNCATE)').catch(() => undefined);
        file.close();
      }),
  };
}

function connectionTo(file: Sqlite.Database): Connection {
  const prepared = new Map<string, { statement: Sqlite.Statement<unknown[]>; returnsRows: boolean }>();

  function run<Row>(sql: string, rows: SqlValue[][]): Row[] {
    try {
      let entry = prepared.get(sql);
      if (!entry) {
        const statement = file.prepare(sql.replaceAll('$', '?'));
        entry = { statement, returnsRows: statement.reader };
        prepared.set(sql, entry);
      }
      const { statement, returnsRows } = entry;
      if (returnsRows) return rows.flatMap((values) => statement.all(values) as Row[]);
      for (const values of rows) statement.run(values);
      return [];
    } catch (cause) {
      prepared.delete(sql);
      throw storeUnavailable(cause);
    }
  }

  return {
    query: async (sql, values = []) => run(sql, [values]),
    // With no network in between, a row at a time costs nothing.
    async queryGiven(sql, { columns, rows }) {
      const fields = Object.keys(columns).map((column, place) => `$${place + 1} AS ${column}`);
      return run(`WITH given AS (SELECT ${fields.join(', ')}) ${sql}`, rows);
    },
  };
}
