import { existsSync } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { checkInteger } from '../../../calibration/checks.js';
import { ConformalError } from '../../../calibration/errors.js';
import type { Task } from '../../../calibration/task.js';
import type { Truth } from '../../../calibration/tasks/types.js';
import type { LoadedBundle } from '../../bundle/unpack.js';
import { defaultStore } from '../bundle-folders.js';
import { catchUp } from '../ledger/journal.js';
import { originOf } from '../ledger/register.js';
import { eraOf, readStoreInfo } from '../ledger/store-info.js';
import { cannotOpen, type Database } from '../store/database.js';
import type { LabelledRow } from '../store/labelled.js';
import { isPostgres, openDatabase } from '../store/open.js';
import { versionOf } from '../store/schema.js';
import { createTransaction } from '../store/transaction.js';

// Each page holds the store's lock, for which running servers wait.
const NUMBERS_IN_A_PAGE = 100_000;
const MOST_ROWS_IN_A_PAGE = 1000;
const PAUSE_MS = 5;
const FIRST_TO_KEEP_ROWS = 2;

export interface FeedbackOptions {
  /** The folder of the bundle that was served. */
  bundle: string;
  /** A SQLite file, or a postgres:// URL. Default: the file that `serve` keeps beside the bundle. */
  store?: string;
  /** Take only this many of the labelled rows, those predicted last. */
  last?: number;
}

/** A stored label as a user would give it. Where two classes share a name, only the index tells them apart. */
export function labelAsGiven({ classes = [], showLabel }: Task, y: Truth): string | number {
  const shown = showLabel(y);
  return typeof y === 'number' && classes.indexOf(String(shown)) !== classes.lastIndexOf(String(shown)) ? y : shown;
}

/** Undefined if no row names its unit. Otherwise one that names none is a unit of its own. */
export const unitsOf = (rows: readonly LabelledRow[]): string[] | undefined =>
  rows.some(({ unit }) => unit !== undefined)
    ? rows.map(({ unit, era, sequence }) => unit ?? `row ${era}.${sequence}`)
    : undefined;

const noRows = (store: string, why: string) =>
  new ConformalError('NO_DATA', `The store ${store} has no labelled rows${why}`);

/** The kept rows whose outputs mean what the bundle's do, in the order of issue. It changes nothing in the store. */
export async function readFeedback(bundle: LoadedBundle, options: FeedbackOptions) {
  const { store = defaultStore(options.bundle, bundle.bundleId), last } = options;
  if (last !== undefined) checkInteger('last', last);
  if (!isPostgres(store) && !store.includes('://') && !existsSync(store))
    throw new ConformalError('NOT_FOUND', `There is no store ${store}. Give the server's own --store.`);
  const database = await openDatabase(store);
  try {
    const { storeInfo, era, state } = await readEra(database, bundle);
    const isAlike = storeInfo.eras.map(({ bundleId, origin = bundleId }) => origin === originOf(bundle));
    if (!isAlike.includes(true)) {
      throw new ConformalError(
        'WRONG_BUNDLE',
        `The store ${database.name} has never served the bundle ${options.bundle}. Name the one that it serves (${storeInfo.eras.at(-1)?.bundleId.slice(0, 12)}).`,
      );
    }
    const rows = (await readRows(database, bundle.task.width)).filter((row) => isAlike[row.era]);
    if (rows.length === 0) {
      const why =
        storeInfo.keepRows === 0
          ? 'It keeps none: serve with a --keep-rows above 0.'
          : 'Send labels to /v1/feedback first.';
      throw noRows(database.name, ` of this bundle. ${why}`);
    }
    rows.sort((one, other) => one.issuedAt - other.issuedAt || one.era - other.era || one.sequence - other.sequence);
    return { rows: rows.slice(-(last ?? rows.length)), era, state, name: database.name };
  } catch (error) {
    throw cannotOpen(error, database.name);
  } finally {
    await database.close();
  }
}

function readEra(database: Database, { bundleId }: LoadedBundle) {
  return database.transact(async (connection) => {
    // Migrating would stop the servers of the earlier release that still run on it.
    const version = await versionOf(connection, database);
    if (version < FIRST_TO_KEEP_ROWS)
      throw noRows(
        database.name,
        version === 0 ? ': no server has used it.' : ': an earlier release kept none. Serve the bundle with this one.',
      );
    const transaction = createTransaction(connection);
    const storeInfo = await readStoreInfo(transaction);
    const era = eraOf(storeInfo, bundleId);
    return { storeInfo, era, state: era < 0 ? undefined : (await catchUp(transaction, era)).state };
  });
}

/** From the newest back, so that the rows which servers drop meanwhile leave no gap. */
async function readRows(database: Database, width: number): Promise<LabelledRow[]> {
  const size = Math.min(MOST_ROWS_IN_A_PAGE, Math.ceil(NUMBERS_IN_A_PAGE / width));
  const rows: (LabelledRow & { arrival: number })[] = [];
  for (;;) {
    const page = await database.transact((connection) =>
      createTransaction(connection).readLabelled(size, rows.at(-1)?.arrival),
    );
    rows.push(...page);
    if (page.length < size) return rows;
    // SQLite's lock has no queue: without a pause, a waiting server would never get its turn.
    await setTimeout(PAUSE_MS);
  }
}
