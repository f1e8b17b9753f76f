import type { Bookmark } from '../store/journal.js';
import type { Transaction } from '../store/transaction.js';
import { applyEntry, damagedStore, isChange, type State, saveState, startState, takeChange } from './state.js';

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
