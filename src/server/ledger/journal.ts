import { packBundle } from '../../bundle/pack.js';
import { BUNDLE_FILE } from '../../bundle/schema.js';
import { type LoadedBundle, unpackBundle } from '../../bundle/unpack.js';
import { DEFAULTS } from '../defaults.js';
import type { Bookmark } from '../store/journal.js';
import type { Transaction } from '../store/transaction.js';
import { type ServedBundle, servedBundleOf } from './served-bundle.js';
import { applyEntry, damagedStore, isChange, type State, saveState, startState, takeChange } from './state.js';
import type { Era } from './store-info.js';

// A small state would otherwise be written whole every few requests.
const LEAST_ROOM = 2 ** 16;

/** An era's state in memory, and how far into its journal that goes. */
export interface CachedState {
  era: number;
  state: State;
  bookmark: Bookmark;
  /** How many more characters of changes the journal takes, before they are longer than the whole state. */
  room: number;
}

/** One era's counts, with the bundle that they are of. */
export interface LoadedEra extends CachedState {
  served: ServedBundle;
}

const roomAfter = (whole: string) => Math.max(LEAST_ROOM, whole.length);

/** Brings `known` up to date, and uses it up. It reads only what other replicas have changed since. */
export async function catchUp(transaction: Transaction, era: number, known?: CachedState): Promise<CachedState> {
  const { continues, hasGap, entries, bookmark } = await transaction.readJournal(era, known?.bookmark);
  if (hasGap || !(continues || (entries.length > 0 && !isChange(entries[0])))) throw damagedStore();
  const { state, room } =
    known && continues ? known : { state: startState(), room: entries[0].length + roomAfter(entries[0]) };
  for (const entry of entries) applyEntry(state, entry);
  return { era, state, bookmark, room: entries.reduce((left, entry) => left - entry.length, room) };
}

/** Writes what has changed. The whole state is written so seldom that it at most doubles the cost. */
export async function writeChanges(transaction: Transaction, cached: CachedState): Promise<void> {
  const change = takeChange(cached.state);
  if (change === undefined) return;
  const whole = change.length > cached.room ? saveState(cached.state) : undefined;
  cached.room = whole ? roomAfter(whole) : cached.room - change.length;
  const { era, bookmark } = cached;
  cached.bookmark = await transaction.writeJournal(era, bookmark.place + 1, whole ?? change, Boolean(whole));
}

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
