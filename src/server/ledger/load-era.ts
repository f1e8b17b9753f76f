import { packBundle } from '../../bundle/pack.js';
import { BUNDLE_FILE } from '../../bundle/schema.js';
import { type LoadedBundle, unpackBundle } from '../../bundle/unpack.js';
import { DEFAULTS } from '../defaults.js';
import type { Transaction } from '../store/transaction.js';
import { catchUp } from './journal.js';
import { type ServedBundle, servedBundleOf } from './served-bundle.js';
import type { LoadedEra } from './session.js';
import { damagedStore } from './state.js';
import type { Era } from './store-info.js';

/** A bundle of the calibration alone. Judging a label needs no model, as the prediction's outputs are kept. */
export async function packJudge(bundle: LoadedBundle): Promise<string> {
  const files = await packBundle({ ...bundle, model: undefined, weigher: undefined }, { provenance: {} });
  return JSON.stringify(JSON.parse(files.get(BUNDLE_FILE) as string));
}

async function readServedBundle(
  transaction: Transaction,
  { bundleId, watched = [], alarmLevel = DEFAULTS.alarmLevel }: Era,
): Promise<ServedBundle> {
  const manifest = await transaction.readBundle(bundleId);
  if (manifest === undefined) throw damagedStore();
  const judge = await unpackBundle({
    name: `${bundleId.slice(0, 12)} in the store`,
    read: async () => Buffer.from(manifest),
  });
  return servedBundleOf(judge, watched, alarmLevel);
}

/** An era as it now stands. Without `served` it is another bundle's, which is read from the store. */
export async function loadEra(
  transaction: Transaction,
  eras: Era[],
  era: number,
  known?: LoadedEra,
  served = known?.served,
): Promise<LoadedEra> {
  if (!eras[era]) throw damagedStore();
  const cached = await catchUp(transaction, era, known);
  return { ...cached, served: served ?? (await readServedBundle(transaction, eras[era])) };
}
