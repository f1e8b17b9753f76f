import { pino } from 'pino';
import { checkInteger, invalidOption } from '../../calibration/checks.js';
import { warnIfNoClaim } from '../../calibration/claim.js';
import { usableCores } from '../backends/cores.js';
import type { LoadedBundle } from '../bundle/unpack.js';
import { defaultStore, findBundleNear, loadCalibration, swapCommands } from './bundle-folders.js';
import { DEFAULT_KEEP_ROWS, type Limits } from './defaults.js';
import { type ModelThread, startModelThread } from './inference/model-thread.js';
import { createLedger, type Ledger } from './ledger/ledger.js';
import { registerServer } from './ledger/register.js';
import { type ServedBundle, servedBundleOf } from './ledger/served-bundle.js';
import { NEW_STORE_INFO, readStoreInfo } from './ledger/store-info.js';
import { createMetrics, type Metrics } from './metrics.js';
import { type AppOptions, checkAccessOptions, checkStoreOptions, type Logger, limitsOf } from './settings.js';
import { openStore, type Store } from './store/open.js';

/** Everything behind the routes. */
export interface Service {
  /** Without its model, which is in the thread. */
  bundle: LoadedBundle;
  /** Absent where there is neither a model nor a discriminator to run. */
  thread?: ModelThread;
  served: ServedBundle;
  limits: Limits;
  store: Store;
  ledger: Ledger;
  metrics: Metrics;
  logger: Logger;
  close(): Promise<void>;
}

export const createLogger = (level = 'info'): Logger =>
  pino(
    { level, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (name) => ({ level: name }) } },
    process.stderr,
  );

async function joinStore(
  location: string,
  bundle: LoadedBundle,
  options: AppOptions,
  alarmLevel: number,
  logger: Logger,
): Promise<Store> {
  const { supersede, keepRows, groups = [] } = options;
  const findBundle = (bundleId: string) => findBundleNear(options.bundle, location, bundleId);
  return openStore(location, {
    ...{ bundleId: bundle.bundleId, state: NEW_STORE_INFO, supersede },
    async register(transaction) {
      const server = { bundle, supersede, keepRows, watched: [...groups], alarmLevel, findBundle };
      const { wasNew, isInCharge } = await registerServer(transaction, server);
      if (wasNew && supersede) logger.warn({}, 'the store is new, so there was no bundle to supersede');
      if (!isInCharge) logger.warn({}, 'another bundle has taken the store over; --supersede takes it back');
    },
  });
}

/** Drops the rows beyond a limit that has just been lowered, in steps that do not hold up other replicas. */
async function trimLabelled(store: Store): Promise<void> {
  let more = true;
  while (more) {
    more = await store.transact(async (transaction) =>
      transaction.keepLabelled([], (await readStoreInfo(transaction)).keepRows ?? DEFAULT_KEEP_ROWS),
    );
  }
}

export async function openService(options: AppOptions): Promise<Service> {
  const { bundle: path, backend, groups = [], logger = createLogger() } = options;
  if (typeof path !== 'string') throw invalidOption('bundle', "the path of a bundle's folder", path);
  const { threads = Math.max(1, usableCores() - 1) } = options;
  checkInteger('threads', threads);
  checkAccessOptions(options);
  checkStoreOptions(options);
  const limits = limitsOf(options);
  const bundle = await loadCalibration(path);
  const { bundleId } = bundle;
  const served = servedBundleOf(bundle, groups, limits.alarmLevel);
  warnIfNoClaim(bundle.certificate, ({ code, message }) => logger.warn({ code }, message));
  const metrics = createMetrics();

  let thread: ModelThread | undefined;
  let store: Store | undefined;
  let ledger: Ledger | undefined;
  async function close(): Promise<void> {
    await thread?.close();
    await ledger?.idle();
    await store?.close();
  }
  try {
    const setup = { bundle: path, backend, threads, bundleId, logger, onBatch: metrics.countBatch };
    if (bundle.hasModel || bundle.weigher) thread = await startModelThread(setup);
    const location = options.store ?? defaultStore(path, bundleId);
    store = await joinStore(location, bundle, options, limits.alarmLevel, logger);
    await trimLabelled(store);
    const commands = swapCommands(path, location, bundleId);
    ledger = createLedger({ bundleId, served, ttlSeconds: limits.ttlSeconds, store, logger, commands });
    // A damaged state should stop the start, not the first request.
    await ledger.commit({ rows: 0, prepare: () => () => undefined });
    return { bundle, thread, served, limits, store, ledger, metrics, logger, close };
  } catch (error) {
    await close();
    throw error;
  }
}
