import { checkNotNewer } from '../../../calibration/checks.js';
import type { Connection, Database } from './database.js';

/** The statements that take a store from the version before to this one. Add to the list; never edit an entry. */
export type Migration = (database: Pick<Database, 'bytesType'>) => string[];

export const MIGRATIONS: readonly Migration[] = [
  ({ bytesType }) => [
    `CREATE TABLE conformal_state (bundle_id TEXT NOT NULL, revision TEXT NOT NULL, state TEXT NOT NULL)`,
    `CREATE TABLE conformal_predictions (
      id TEXT PRIMARY KEY,
      sequence BIGINT NOT NULL,
      expires_at BIGINT NOT NULL,
      issued TEXT NOT NULL,
      outputs ${bytesType},
      label DOUBLE PRECISION,
      covered BIGINT
    )`,
    'CREATE INDEX conformal_predictions_by_expiry ON conformal_predictions (expires_at)',
  ],
  // No statement rewrites the predictions, so millions of them migrate as fast as none.
  ({ bytesType }) => [
    'CREATE TABLE conformal_bundles (bundle_id TEXT PRIMARY KEY, manifest TEXT NOT NULL)',
    `CREATE TABLE conformal_journal (
      era BIGINT NOT NULL,
      place BIGINT NOT NULL,
      revision TEXT NOT NULL,
      entry TEXT NOT NULL,
      PRIMARY KEY (era, place)
    )`,
    `CREATE TABLE conformal_labelled (
      arrival BIGINT PRIMARY KEY,
      era BIGINT NOT NULL,
      facts TEXT NOT NULL,
      outputs ${bytesType} NOT NULL
    )`,
    `CREATE TABLE conformal_probe (filler ${bytesType} NOT NULL)`,
    'ALTER TABLE conformal_predictions ADD COLUMN verdict TEXT',
    'INSERT INTO conformal_journal (era, place, revision, entry) SELECT 0, 0, revision, state FROM conformal_state',
    `UPDATE conformal_state SET state = '{"eras":[{"bundleId":"' || bundle_id || '"}]}'`,
  ],
  // No table changes. The JSON in them may now name units, and hold bundles and online states of format 3.
  () => [],
];

export const checkVersion = (version: number, newest = MIGRATIONS.length) =>
  checkNotNewer('The store', version, newest);

/** 0 for a database that holds no store. It asks before it creates, so that a role without CREATE can start. */
export async function versionOf({ query }: Connection, { tableNames }: Database): Promise<number> {
  const tables = await query(`SELECT name FROM (${tableNames}) AS tables WHERE name = 'conformal_schema'`);
  const [stored] = tables.length > 0 ? await query<{ version: number }>('SELECT version FROM conformal_schema') : [];
  return stored?.version ?? 0;
}

/** Runs inside a transaction, so a migration is whole or absent, and replicas that start together take turns. */
export async function migrate(connection: Connection, database: Database, migrations = MIGRATIONS): Promise<void> {
  const version = await versionOf(connection, database);
  checkVersion(version, migrations.length);
  if (version === migrations.length) return;
  await connection.query('CREATE TABLE IF NOT EXISTS conformal_schema (version INTEGER NOT NULL)');
  for (const sql of migrations.slice(version).flatMap((migration) => migration(database))) await connection.query(sql);
  await connection.query('DELETE FROM conformal_schema');
  await connection.query('INSERT INTO conformal_schema (version) VALUES ($1)', [migrations.length]);
}
