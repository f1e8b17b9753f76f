import pg from 'pg';
import { checkChoice } from '../../../calibration/checks.js';
import { ConformalError } from '../../../calibration/errors.js';
import { type Connection, cannotOpen, type Database, storeUnavailable } from './database.js';

const PATIENCE_MS = 5000;

// The lock is advisory so that it also guards the making of the tables, and is per schema as they are.
// A replica that freezes while it holds the lock is cut off before the others give up waiting.
// Some hosts turn the extra digits off, and a float would then come back rounded.
const BEGIN = `
  BEGIN ISOLATION LEVEL READ COMMITTED;
  SET LOCAL statement_timeout = ${PATIENCE_MS};
  SET LOCAL idle_in_transaction_session_timeout = ${PATIENCE_MS - 1000};
  SET LOCAL extra_float_digits = 3;
  SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off';
  SELECT pg_advisory_xact_lock(hashtext('tfjs-conformal'), hashtext(current_schema()))`;

const unavailable = (cause: unknown): never => {
  throw storeUnavailable(cause);
};

// A lost connection also fails the query that is using it, which is where it is reported.
const ignore = () => undefined;

function poolFor(connectionString: string): pg.Pool {
  const pool = new pg.Pool({
    connectionString,
    max: 3,
    connectionTimeoutMillis: PATIENCE_MS,
    query_timeout: PATIENCE_MS + 1000,
    keepAlive: true,
    fallback_application_name: 'tfjs-conformal',
  });
  return pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
}

async function connect([url, ...fallbacks]: string[]): Promise<pg.Pool> {
  const pool = poolFor(url);
  try {
    await pool.query('SELECT 1');
    return pool;
  } catch (cause) {
    await pool.end();
    return fallbacks.length > 0 && offersNoTls(cause) ? connect(fallbacks) : unavailable(cause);
  }
}

export async function openPostgres(url: string): Promise<Database> {
  const name = withoutSecrets(url);
  const pool = await connect(urlsForTls(url)).catch((error) => {
    throw cannotOpen(error, name);
  });
  let pinging: Promise<unknown> | undefined;

  return {
    name,
    bytesType: 'BYTEA',
    tableNames: 'SELECT tablename AS name FROM pg_tables WHERE schemaname = current_schema()',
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

const MODES = ['disable', 'allow', 'prefer', 'require', 'verify-ca', 'verify-full', 'no-verify'];

/**
 * The URLs to try, in order, so that `sslmode` means what it does to psql. Left alone, the driver checks the
 * certificate and the host's name in every mode, and never falls back.
 */
function urlsForTls(url: string): string[] {
  const query = new URLSearchParams(url.split('?').slice(1).join('?'));
  const mode = query.getAll('sslmode').at(-1) ?? (query.has('ssl') ? undefined : process.env.PGSSLMODE);
  if (!mode || query.get('uselibpqcompat') === 'false') return [url];
  checkChoice('sslmode', mode, MODES);
  // Of two values, the driver takes the later.
  const inMode = (name: string) => `${url}${url.includes('?') ? '&' : '?'}uselibpqcompat=true&sslmode=${name}`;
  if (mode === 'allow' || mode === 'prefer') return [inMode('require'), inMode('disable')];
  // Without a root of the user's own, the driver refuses verify-ca. The system's roots need the name checked too.
  if (mode === 'verify-ca' && !query.has('sslrootcert')) return [inMode('verify-full')];
  return [inMode(mode === 'no-verify' ? 'prefer' : mode)];
}

const offersNoTls = (error: unknown): boolean => /does not support SSL/.test(String(error));
