import { checkInteger, show } from '../checks.js';
import { ConformalError } from '../errors.js';

export const DEFAULT_MAX_PENDING = 100_000;

export interface PendingState<Item> {
  nextId: number;
  dropped: number;
  /** By ascending id. */
  items: [number, Item][];
}

/** Predictions that wait for their labels. When it is full, the oldest makes room. */
export interface PendingStore<Item> {
  readonly size: number;
  readonly dropped: number;
  /** Returns the item's id. */
  add(item: Item): string;
  /** Throws `UNKNOWN_ID`. The item stays, so that a label that is then refused loses nothing. */
  get(id: string): Item;
  delete(id: string): void;
  save(): PendingState<Item>;
}

export function createPendingStore<Item>(limit = DEFAULT_MAX_PENDING, saved?: PendingState<Item>): PendingStore<Item> {
  checkInteger('maxPending', limit);
  const items = new Map(saved?.items);
  let nextId = saved?.nextId ?? 0;
  let dropped = saved?.dropped ?? 0;
  // No lower id is pending. Asking a Map for its first key takes time in proportion to the keys deleted before it.
  let oldest = saved?.items[0]?.[0] ?? nextId;
  const keyOf = (id: string) => (typeof id === 'string' && String(Number(id)) === id ? Number(id) : Number.NaN);

  function unknown(id: string): ConformalError {
    const key = keyOf(id);
    if (!(Number.isInteger(key) && key >= 0 && key < nextId)) {
      return new ConformalError('UNKNOWN_ID', `No prediction has the id ${show(id)}. Pass the id that predict gave.`);
    }
    const orDropped = dropped > 0 ? `, or was dropped because over ${limit} were waiting; raise maxPending` : '';
    return new ConformalError('UNKNOWN_ID', `Prediction ${show(id)} has had its label already${orDropped}.`);
  }

  return {
    get size() {
      return items.size;
    },
    get dropped() {
      return dropped;
    },
    add(item) {
      if (items.size >= limit) {
        while (!items.delete(oldest)) oldest++;
        dropped++;
      }
      items.set(nextId, item);
      return String(nextId++);
    },
    get(id) {
      const key = keyOf(id);
      if (!items.has(key)) throw unknown(id);
      return items.get(key) as Item;
    },
    delete: (id) => void items.delete(keyOf(id)),
    save: () => ({ nextId, dropped, items: [...items] }),
  };
}
