import type { Truth } from '../../../calibration/tasks/types.js';
import { type Connection, packOutputs, unpackOutputs } from './database.js';

// Bounds the time of one transaction, when the limit has been lowered by millions.
const ROWS_IN_A_TRIM = 5000;

/** A prediction whose label has come, with all that calibrating on it needs. */
export interface LabelledRow {
  era: number;
  /** Its places in its era's order of issue, from 0, and in the order of labels, from 1. */
  sequence: number;
  turn: number;
  /** In milliseconds since 1970. */
  issuedAt: number;
  labelledAt: number;
  groups: string[];
  unit?: string;
  label: Truth;
  /** From 0 to 1. Null if the promise says nothing of the row. */
  loss: number | null;
  outputs: ArrayLike<number>;
}

export function labelledTable({ query, queryGiven }: Connection) {
  async function span(): Promise<{ first: number; last: number }> {
    const [{ first, last }] = await query<Record<'first' | 'last', number | string | null>>(
      'SELECT (SELECT MIN(arrival) FROM conformal_labelled) AS first, (SELECT MAX(arrival) FROM conformal_labelled) AS last',
    );
    return { first: Number(first ?? 1), last: Number(last ?? 0) };
  }

  return {
    /** Adds the rows, and drops the oldest beyond `most`. Gives whether some are still to be dropped. */
    async keepLabelled(rows: LabelledRow[], most: number): Promise<boolean> {
      const { first, last } = await span();
      const kept = most > 0 ? rows.slice(-most) : [];
      await queryGiven('INSERT INTO conformal_labelled (arrival, era, facts, outputs) SELECT * FROM given', {
        columns: { arrival: 'BIGINT', era: 'BIGINT', facts: 'TEXT', outputs: 'BYTEA' },
        rows: kept.map(({ era, outputs, ...facts }, at) => [
          last + 1 + at,
          era,
          JSON.stringify(facts),
          packOutputs(outputs),
        ]),
      });
      const excess = last + kept.length + 1 - first - most;
      const dropped = Math.min(excess, kept.length + ROWS_IN_A_TRIM);
      if (dropped > 0) await query('DELETE FROM conformal_labelled WHERE arrival < $1', [first + dropped]);
      return excess > dropped;
    },

    /** Up to `limit` rows that arrived before `before`, the newest first. */
    async readLabelled(
      limit: number,
      before = Number.MAX_SAFE_INTEGER,
    ): Promise<(LabelledRow & { arrival: number })[]> {
      const rows = await query<{ arrival: number | string; era: number | string; facts: string; outputs: Uint8Array }>(
        'SELECT * FROM conformal_labelled WHERE arrival < $1 ORDER BY arrival DESC LIMIT $2',
        [before, limit],
      );
      return rows.map(({ arrival, era, facts, outputs }) => ({
        ...JSON.parse(facts),
        arrival: Number(arrival),
        era: Number(era),
        outputs: unpackOutputs(outputs),
      }));
    },
  };
}
