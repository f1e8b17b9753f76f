import type { Truth } from '../../../calibration/tasks/types.js';
import { type Connection, packOutputs, unpackOutputs } from './database.js';

export interface Verdict {
  label: Truth;
  covered: boolean;
}

interface Stored {
  id: string;
  /** The place in the order of issue, over all replicas. */
  sequence: number;
  /** In milliseconds since 1970. */
  expiresAt: number;
  /** JSON. */
  issued: string;
}

export type PendingPrediction = Stored & { outputs: ArrayLike<number>; verdict?: undefined };
export type StoredPrediction = PendingPrediction | (Stored & { verdict: Verdict });

export type Settled = Verdict & Pick<Stored, 'id' | 'expiresAt'>;

/** PostgreSQL's driver gives a BIGINT as text. */
interface PredictionRow {
  id: string;
  sequence: number | string;
  expires_at: number | string;
  issued: string;
  outputs: Uint8Array | ArrayBuffer | null;
  verdict: string | null;
  /** Where a store of format 1 kept the label. */
  label: number | null;
  covered: number | string | null;
}

export const predictionsTable = ({ query, queryGiven }: Connection) => ({
  async add(predictions: PendingPrediction[]): Promise<void> {
    await queryGiven(
      'INSERT INTO conformal_predictions (id, sequence, expires_at, issued, outputs) SELECT * FROM given',
      {
        columns: { id: 'TEXT', sequence: 'BIGINT', expires_at: 'BIGINT', issued: 'TEXT', outputs: 'BYTEA' },
        rows: predictions.map((row) => [row.id, row.sequence, row.expiresAt, row.issued, packOutputs(row.outputs)]),
      },
    );
  },

  async find(ids: string[]): Promise<StoredPrediction[]> {
    const rows = await queryGiven<PredictionRow>('SELECT p.* FROM given JOIN conformal_predictions p USING (id)', {
      columns: { id: 'TEXT' },
      rows: [...new Set(ids)].map((id) => [id]),
    });
    return rows.map(({ id, sequence, expires_at, issued, outputs, verdict, label, covered }) => ({
      id,
      sequence: Number(sequence),
      expiresAt: Number(expires_at),
      issued,
      ...(outputs
        ? { outputs: unpackOutputs(outputs) }
        : { verdict: verdict ? JSON.parse(verdict) : { label: Number(label), covered: Number(covered) === 1 } }),
    }));
  },

  /** Keeps the verdicts, and frees the outputs. */
  async settle(verdicts: Settled[]): Promise<void> {
    await queryGiven(
      `UPDATE conformal_predictions
       SET verdict = given.verdict, expires_at = given.expires_at, outputs = NULL
       FROM given WHERE conformal_predictions.id = given.id`,
      {
        columns: { id: 'TEXT', verdict: 'TEXT', expires_at: 'BIGINT' },
        rows: verdicts.map(({ id, expiresAt, ...verdict }) => [id, JSON.stringify(verdict), expiresAt]),
      },
    );
  },

  /** Removes up to `limit` predictions whose time is up, the oldest first. */
  async removeExpired(now: number, limit: number) {
    const rows = await query<Pick<PredictionRow, 'issued' | 'verdict' | 'label'>>(
      `DELETE FROM conformal_predictions
       WHERE id IN (SELECT id FROM conformal_predictions WHERE expires_at <= $1 ORDER BY expires_at LIMIT $2)
       RETURNING issued, verdict, label`,
      [now, limit],
    );
    return rows.map(({ issued, verdict, label }) => ({ issued, pending: (verdict ?? label) === null }));
  },
});
