import { createHash } from 'node:crypto';
import type { Warning, WarningHandler } from '../../calibration/errors.js';
import type { ProgressHandler } from '../../models/progress.js';
import { warnOfSkipped } from '../files/images/open.js';
import { cannotResume, openPartialOutput, type SavedProgress } from './progress-file.js';
import type { Batch, ScoreData, ScoredBatch, Scorer } from './types.js';

export interface RowWriting {
  out: string;
  header: string;
  data: ScoreData;
  batchSize: number;
  modelHash: string;
  saved?: SavedProgress;
  scorers: readonly Scorer[];
  onProgress?: ProgressHandler;
  onWarning: WarningHandler;
}

const CHECKPOINT_INTERVAL_MS = 1000;

// The table of outputs holds no pictures, so `calibrate` could not notice.
const learnedFrom = (file: string): Warning => ({
  code: 'SHARED_IMAGES',
  message: `Some of the images, such as ${file}, are also among the training images. Calibrating or evaluating on them voids the guarantee: remove them from one of the two.`,
});

/**
 * Scores the rows after those that `saved` covers. Only the rows that are done must be unchanged, so a broken image
 * or row can be mended and the run resumed: the file comes out as from one run over the mended data.
 */
export async function writeRows(writing: RowWriting): Promise<{ rows: number; skipped: number }> {
  const { out, data, batchSize, saved, onProgress, onWarning } = writing;
  const batches = data.batches(batchSize)[Symbol.asyncIterator]();
  const dataHash = createHash('sha256');
  let rows = 0;
  let skipped = saved?.skipped ?? 0;
  async function count(batch: Batch): Promise<void> {
    dataHash.update(await data.fingerprint(batch)).update(JSON.stringify(batch.rows.map(({ cells }) => cells)));
    rows += batch.rows.length;
  }

  async function passOverDone({ rows: done, data: hash }: SavedProgress): Promise<void> {
    while (rows < done) {
      const next = await batches.next();
      if (next.done) break;
      await count(next.value);
    }
    if (dataHash.copy().digest('hex') !== hash) {
      throw cannotResume('RESUME_MISMATCH', out, `the first ${done} rows of the data are not those that it scored`);
    }
  }

  async function scoreTheRest(): Promise<void> {
    const output = await openPartialOutput(out, saved);
    let savedRows = rows;
    let savedAt = -Infinity;
    async function checkpoint(): Promise<void> {
      if (rows === savedRows) return;
      await output.checkpoint({
        model: writing.modelHash,
        data: dataHash.copy().digest('hex'),
        batchSize,
        rows,
        skipped,
      });
      [savedRows, savedAt] = [rows, performance.now()];
    }
    let midBatch = false;
    let learned: string | undefined;
    try {
      if (!saved) await output.append(writing.header);
      for await (const { batch, scored } of scoreInOrder(batches, writing.scorers)) {
        midBatch = true;
        await output.append(scored.csv);
        await count(batch);
        skipped += scored.skipped.length;
        midBatch = false;
        if (performance.now() - savedAt > CHECKPOINT_INTERVAL_MS) await checkpoint();
        for (const fault of scored.skipped) warnOfSkipped(fault, onWarning);
        if (!learned && scored.learned) onWarning(learnedFrom(scored.learned));
        learned ??= scored.learned;
        onProgress?.({ stage: 'scoring', done: rows, total: data.size });
      }
      await output.complete();
    } catch (error) {
      // The first error is the one to report, even if the disk is what failed.
      if (!midBatch) await checkpoint().catch(() => {});
      throw error;
    } finally {
      await output.close();
    }
  }

  try {
    if (saved) await passOverDone(saved);
    await scoreTheRest();
    return { rows, skipped };
  } finally {
    await batches.return?.();
  }
}

// One batch is decoded while the other is in the model.
const BATCHES_PER_SCORER = 2;
// Room for the others to go on while one scorer is slow, or still starting.
const RESULTS_PER_SCORER = 8;

interface Job {
  batch: Batch;
  result?: PromiseSettledResult<ScoredBatch>;
}

/** Shares the batches among the scorers, a few at a time, and gives the results in the batches' order. */
async function* scoreInOrder(
  batches: AsyncIterator<Batch>,
  scorers: readonly Scorer[],
): AsyncGenerator<{ batch: Batch; scored: ScoredBatch }> {
  const loads = scorers.map(() => 0);
  const jobs: Job[] = [];
  let exhausted = false;
  let wake = () => {};
  const someJobEnds = () =>
    new Promise<void>((resolve) => {
      wake = resolve;
    });

  async function run(job: Job, scorer: number): Promise<void> {
    loads[scorer]++;
    [job.result] = await Promise.allSettled([scorers[scorer].score(job.batch)]);
    loads[scorer]--;
    wake();
  }

  try {
    while (!exhausted || jobs.length > 0) {
      const idlest = loads.indexOf(Math.min(...loads));
      const { batch, result } = jobs[0] ?? {};
      if (!exhausted && loads[idlest] < BATCHES_PER_SCORER && jobs.length < RESULTS_PER_SCORER * scorers.length) {
        const next = await batches.next();
        exhausted = Boolean(next.done);
        if (next.done) continue;
        const job = { batch: next.value };
        jobs.push(job);
        void run(job, idlest);
      } else if (result) {
        if (result.status === 'rejected') throw result.reason;
        jobs.shift();
        yield { batch, scored: result.value };
      } else await someJobEnds();
    }
  } finally {
    // Tensors are freed, and a thread is safe to stop, only once its work has ended.
    while (loads.some((load) => load > 0)) await someJobEnds();
  }
}
