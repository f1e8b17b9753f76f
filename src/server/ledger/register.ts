import { ConformalError } from '../../../calibration/errors.js';
import type { LoadedBundle } from '../../bundle/unpack.js';
import type { Transaction } from '../store/transaction.js';
import { catchUp, packJudge } from './journal.js';
import { saveState, startState } from './state.js';
import { type Era, eraOf, readStoreInfo } from './store-info.js';

export interface StartingServer extends Pick<Era, 'watched' | 'alarmLevel'> {
  bundle: LoadedBundle;
  supersede?: boolean;
  keepRows?: number;
  /** Looks for a bundle that a store of format 1 knows only by its id. */
  findBundle(bundleId: string): Promise<LoadedBundle | undefined>;
}

/** Bundles of one origin have outputs that mean the same, so that the rows of one can calibrate another. */
export const originOf = ({ provenance, bundleId }: LoadedBundle): string => provenance.origin ?? bundleId;

/** Records a starting server in the store, and begins an era if its bundle takes charge. It writes only what is new. */
export async function registerServer(transaction: Transaction, server: StartingServer) {
  const { bundle, supersede, watched, alarmLevel } = server;
  const { bundleId } = bundle;
  const storeInfo = await readStoreInfo(transaction);
  const { eras, keepRows } = structuredClone(storeInfo);
  const inCharge = eras.at(-1)?.bundleId;
  const known = await transaction.knownBundles();
  if (!known.includes(bundleId)) await transaction.addBundle(bundleId, await packJudge(bundle));

  let era = eraOf(storeInfo, bundleId);
  if (inCharge === undefined || (supersede && inCharge !== bundleId)) {
    if (inCharge && !known.includes(inCharge)) await transaction.addBundle(inCharge, await findJudge(server, inCharge));
    // A bundle that comes back has its counts afresh, but keeps what it had learned.
    const learned = era < 0 ? bundle : (await catchUp(transaction, era)).state;
    era = eras.push({ bundleId, origin: originOf(bundle), startedAt: Date.now() }) - 1;
    const state = startState('calibrator' in learned ? learned.calibrator : undefined);
    await transaction.writeJournal(era, 0, saveState(state), true);
    await transaction.putInCharge(bundleId);
  }
  Object.assign(eras[era], { watched, alarmLevel });
  const next = JSON.stringify({ eras, keepRows: server.keepRows ?? keepRows });
  if (next !== JSON.stringify({ eras: storeInfo.eras, keepRows })) await transaction.writeState(next);
  return { wasNew: inCharge === undefined, isInCharge: era === eras.length - 1 };
}

async function findJudge({ findBundle }: StartingServer, bundleId: string): Promise<string> {
  const found = await findBundle(bundleId);
  if (found) return packJudge(found);
  throw new ConformalError(
    'WRONG_BUNDLE',
    `An earlier release left this store, and did not record how the bundle ${bundleId.slice(0, 12)} judges its labels. Serve that bundle on the store once with this release, or put its folder beside the new bundle's.`,
  );
}
