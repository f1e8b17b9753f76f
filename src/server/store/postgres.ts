import pg from 'pg';
import { ConformalError } from '../../../calibration/errors.js';
import { type Connection, type Database, storeUnavailable } from './database.js';

const PATIENCE_MS = 5000;

// The lock is advisory so that it also guards the making of the tables, and is per schema as they are.
// A replica that freezes while it holds the lock is cut off before the others give up waiting.
const BEGIN = `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL statement_timeout = ${PATIENCE_MS};
  SET LOCAL idle_in_transaction_session_timeout = ${PATIENCE_MS - 1000};
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
  SELECT pg_advisory_xact_lock(hashtext('tfjs-conformal'), hashtext(current_schema()))`;

const unavailable = (cause: unknown): never => {
  throw storeUnavailable(cause);
};

// A lost connection also fails the query that is using it, which is where it is reported.
const ignore = () => undefined;

export function openPostgres(url: string): Database {
  const name = withoutSecrets(url);
  const pool = new pg.Pool({
    connectionString: url,
    max: 2,
    connectionTimeoutMillis: PATIENCE_MS,
    query_timeout: PATIENCE_MS + 1000,
    keepAlive: true,
    fallback_application_name: 'tfjs-conformal',
  });
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  let pinging: Promise<unknown> | undefined;

  return {
    name,
    bytesType: 'BYTEA',
    async transact(work) {
      const client = await pool.connect().catch(unavailable);
      const connection = connectionTo(client);
      let committed = false;
      try {
        await client.query(BEGIN).catch(unavailable);
        const result = await work(connection);
        await client.query('COMMIT').catch(unavailable);
        committed = true;
        return result;
      } finally {
        // Dropping the connection rolls back, and unlike ROLLBACK it cannot hang.
        client.release(!committed);
      }
    },
    async ping() {
      // Shared, so that health checks, which need no key, cannot take every connection.
      pinging ??= pool.query('SELECT 1').finally(() => {
        pinging = undefined;
      });
      await pinging.catch(unavailable);
    },
    async close() {
      if (!pool.ending) await pool.end();
    },
  };
}

function connectionTo(client: pg.PoolClient): Connection {
  const query = async <Row>(sql: string, values?: unknown[]) =>
    (await client.query(sql, values).catch(unavailable)).rows as Row[];
  return {
    query,
    async queryGiven(sql, { columns, rows }) {
      if (rows.length === 0) return [];
      const arrays = Object.values(columns).map((type, place) => `$${place + 1}::${type}[]`);
      return query(
        `WITH given (${Object.keys(columns).join(', ')}) AS (SELECT * FROM unnest(${arrays.join(', ')})) ${sql}`,
        arrays.map((_, place) => rows.map((row) => row[place])),
      );
    },
  };
}

function withoutSecrets(url: string): string {
  // PostgreSQL allows a user without a host, for a socket named in the query. URL does not.
  const parsable = url.replace('@/', '@localhost/');
  if (!URL.canParse(parsable)) {
    throw new ConformalError(
      'INVALID_OPTION',
      'The store is not a valid URL. Write postgres://user:password@host:port/database, and percent-encode the password.',
    );
  }
  const { protocol, host, pathname } = new URL(parsable);
  return `${protocol}//${host}${pathname}`;
}
