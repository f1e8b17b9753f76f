import { ConformalError } from '../../../calibration/errors.js';
import { createBatcher, togetherOrAlone } from '../batcher.js';
import { DEFAULT_KEEP_ROWS } from '../defaults.js';
import type { CoverageReply } from '../http/coverage-schema.js';
import type { Logger } from '../settings.js';
import type { Store } from '../store/open.js';
import type { Transaction } from '../store/transaction.js';
import { type LoadedEra, loadEra, writeChanges } from './journal.js';
import { reportCoverage, type Snapshot, snapshotOf } from './report.js';
import type { ServedBundle } from './served-bundle.js';
import { type Operation, readIssued, type Session } from './session.js';
import { groupTally } from './state.js';
import { eraOf, readStoreInfo, type StoreInfo } from './store-info.js';
import { erasUpTo } from './timeline.js';

// These bound how long one transaction holds the store's lock, and the thread.
const ROWS_IN_A_TRANSACTION = 1000;
const ROWS_IN_A_SWEEP = 2000;
const SWEEP_INTERVAL_MS = 1000;
const ERAS_IN_MEMORY = 8;

export type Ledger = ReturnType<typeof createLedger>;

type Job = Operation<unknown> & { sweep?: boolean };

export interface LedgerOptions {
  bundleId: string;
  served: ServedBundle;
  ttlSeconds: number;
  store: Store;
  logger: Logger;
  /** What the advice of an alarm tells the operator to run. */
  commands: string[];
}

/** What the last transaction left. The eras are in the order of their last use. */
interface Known {
  storeInfo?: StoreInfo;
  loadedEras: Map<number, LoadedEra>;
}

const isStoreDown = (error: unknown) => error instanceof ConformalError && error.code === 'STORE_UNAVAILABLE';

/**
 * Every change goes through here. The store is the only truth: each transaction locks it, starts from its state and
 * writes the new one, so replicas act as one process would. Requests that arrive together share a transaction.
 */
export function createLedger({ bundleId, served, ttlSeconds, store, logger, commands }: LedgerOptions) {
  let committed: Known | undefined;
  let sweptAt = -Infinity;

  async function openSession(transaction: Transaction, jobs: Job[], known: Known) {
    const storeInfo = await readStoreInfo(transaction, known.storeInfo);
    if (storeInfo !== known.storeInfo) known.loadedEras.clear();
    const now = Date.now();
    const sweeps = Math.abs(now - sweptAt) >= SWEEP_INTERVAL_MS || jobs.some((job) => job.sweep);
    const removed = sweeps ? await transaction.removeExpired(now, ROWS_IN_A_SWEEP) : [];
    if (sweeps) sweptAt = removed.length < ROWS_IN_A_SWEEP ? now : -Infinity;
    const expired = removed.filter(({ pending }) => pending).map(readIssued);
    const found = await transaction.find(jobs.flatMap((job) => job.ids ?? []));

    const own = eraOf(storeInfo, bundleId);
    const named = [...expired, ...found.map(readIssued)].map(({ era }) => era);
    const loadedEras = new Map<number, LoadedEra>();
    for (const era of new Set([own, ...named, ...jobs.flatMap((job) => job.eras?.(storeInfo, own) ?? [])])) {
      const bundle = era === own ? served : undefined;
      loadedEras.set(era, await loadEra(transaction, storeInfo.eras, era, known.loadedEras.get(era), bundle));
    }
    const eraAt = (era: number) => loadedEras.get(era) as LoadedEra;
    for (const { era, groups } of expired)
      for (const name of ['all', ...groups]) groupTally(eraAt(era).state, name).expired++;

    const session: Session = {
      ...{ now, ttlMs: Math.ceil(1000 * ttlSeconds), storeInfo, own: eraAt(own), eraAt },
      found: new Map(found.map((row) => [row.id, row])),
      ...{ added: [], settled: [], labelled: [], fired: [] },
    };
    return { session, loadedEras };
  }

  async function work(transaction: Transaction, jobs: Job[], known: Known) {
    const { session, loadedEras } = await openSession(transaction, jobs, known);
    const outcomes = jobs.map((job) => carryOut(job, session));
    await transaction.add(session.added);
    await transaction.settle(session.settled);
    if (session.labelled.length > 0)
      await transaction.keepLabelled(session.labelled, session.storeInfo.keepRows ?? DEFAULT_KEEP_ROWS);
    for (const loaded of loadedEras.values()) await writeChanges(transaction, loaded);
    return { session, loadedEras, outcomes };
  }

  async function runTogether(jobs: Job[]): Promise<PromiseSettledResult<unknown>[]> {
    // The state in memory runs ahead of the store's, and is trusted again only once the commit is confirmed.
    const known = committed ?? { loadedEras: new Map() };
    committed = undefined;
    const { session, loadedEras, outcomes } = await store.transact((transaction) => work(transaction, jobs, known));
    const unused = [...known.loadedEras].filter(([era]) => !loadedEras.has(era));
    committed = {
      storeInfo: session.storeInfo,
      loadedEras: new Map([...unused, ...loadedEras].slice(-ERAS_IN_MEMORY)),
    };
    for (const whose of session.fired) logger.warn(whose, 'coverage alarm');
    return outcomes;
  }

  const { submit, idle } = createBatcher<Job, unknown>({
    run: (jobs) => togetherOrAlone(jobs, runTogether, isStoreDown),
    sizeOf: (job) => job.rows,
    largestBatch: ROWS_IN_A_TRANSACTION,
  });

  /** Of the era of this replica's bundle, unless another is named. */
  async function coverage(era?: number): Promise<CoverageReply> {
    const reporting: Job = {
      // At most ten copies in a transaction.
      rows: ROWS_IN_A_TRANSACTION / 10,
      sweep: true,
      eras: (storeInfo, own) => (storeInfo.eras[era ?? own] ? erasUpTo(era ?? own) : []),
      prepare(session) {
        const { length } = session.storeInfo.eras;
        if (era !== undefined && era >= length)
          throw new ConformalError('NOT_FOUND', `There is no era ${era}. The latest is ${length - 1}.`);
        const moreHaveExpired = sweptAt === -Infinity;
        return () => (moreHaveExpired ? undefined : snapshotOf(session, era ?? session.own.era));
      },
    };
    const snapshot = (await submit(reporting)) as Snapshot | undefined;
    return snapshot ? reportCoverage(snapshot, commands) : coverage(era);
  }

  /** Resolves once the operation's changes are durable. */
  const commit = submit as <Result>(operation: Operation<Result>) => Promise<Result>;
  return { commit, coverage, idle };
}

/** A refusal is one request's own. A throw from its step has left the state half changed, and fails the transaction. */
function carryOut(job: Job, session: Session): PromiseSettledResult<unknown> {
  let step: () => unknown;
  try {
    step = job.prepare(session);
  } catch (reason) {
    return { status: 'rejected', reason };
  }
  return { status: 'fulfilled', value: step() };
}
