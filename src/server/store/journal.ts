import { randomUUID } from 'node:crypto';
import type { Connection } from './database.js';

/** Names an entry. The revision is random: after a restore from a backup, one place would name two entries. */
export interface Bookmark {
  place: number;
  revision: string;
}

/** For each era, its whole state at some moment, and then the changes since. */
export const journalTable = ({ query }: Connection) => ({
  /** The entries after `known`. If that is gone, or none is given, all of them, and `continues` is false. */
  async readJournal(era: number, known: Bookmark = { place: 0, revision: '' }) {
    const rows = await query<{ place: number | string; revision: string; entry: string | null }>(
      `SELECT place, revision, CASE WHEN revision <> $3 THEN entry END AS entry FROM conformal_journal
       WHERE era = $1
         AND place >= COALESCE((SELECT place FROM conformal_journal WHERE era = $1 AND place = $2 AND revision = $3), 0)
       ORDER BY place`,
      [era, known.place, known.revision],
    );
    const last = rows.at(-1) ?? known;
    return {
      continues: rows[0]?.entry === null,
      hasGap: rows.length > 0 && Number(last.place) - Number(rows[0].place) >= rows.length,
      entries: rows.flatMap(({ entry }) => entry ?? []),
      bookmark: { place: Number(last.place), revision: last.revision },
    };
  },

  /** A `whole` entry replaces those before it. */
  async writeJournal(era: number, place: number, entry: string, whole: boolean): Promise<Bookmark> {
    const revision = randomUUID();
    if (whole) await query('DELETE FROM conformal_journal WHERE era = $1', [era]);
    const values = [era, place, revision, entry];
    await query('INSERT INTO conformal_journal (era, place, revision, entry) VALUES ($1, $2, $3, $4)', values);
    return { place, revision };
  },
});
