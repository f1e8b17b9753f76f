import { resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { deserialize } from 'node:v8';
import * as tf from '@tensorflow/tfjs';
import { checkInteger } from '../../../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import type { ProgressHandler } from '../../../models/progress.js';
import { type LoadedScorer, loadScorer } from '../scorer.js';
import {
  type Connection,
  connect,
  imageSizes,
  PARTS,
  type Packed,
  type Part,
  pack,
  RELEASE,
  type Reply,
  type Run,
  SCHEMA,
  unpack,
} from './connection.js';

/** The options of `scoreFromQueue`. */
export interface ScoreFromQueueOptions {
  /** The PostgreSQL URL that `score` is given. */
  queue: string;
  /** Where relative image paths count from on this machine. Default: the folder in which `score` runs. */
  root?: string;
  /** End after this many seconds without a part. Default: wait for ever. */
  idle?: number;
  /** Ends the work once the present part is done. */
  signal?: AbortSignal;
  onProgress?: ProgressHandler;
  onWarning?: WarningHandler;
}

const POLL_MS = 250;
/** Runs that overlap take turns, and each would otherwise load its model for every part. */
const MOST_MODELS_KEPT = 3;
/** Faults of this machine, not of the part, which another worker may well score. */
const OWN_FAULTS = ['LOW_MEMORY', 'OUT_OF_MEMORY', 'GPU_FAILED', 'UNSUPPORTED_OPERATION'];

type OpenRun = LoadedScorer & { folder: string };

/**
 * Lends this machine to scoring jobs that others have put in a PostgreSQL queue.
 *
 * Works for every `score` that is given the same queue, on the backend in use. The model comes through the queue.
 *
 * @example
 * const { rows } = await scoreFromQueue({ queue: process.env.QUEUE_URL as string, idle: 1 });
 */
export async function scoreFromQueue(options: ScoreFromQueueOptions): Promise<{ parts: number; rows: number }> {
  const { idle, signal, onProgress, onWarning = warnOnConsole } = options;
  if (idle !== undefined) checkInteger('idle', idle);
  const connection = await connect(options.queue);
  const { boss } = connection;
  const runs = new Map<string, OpenRun>();
  const done = { parts: 0, rows: 0 };

  async function runOf(id: string): Promise<OpenRun | undefined> {
    const run = runs.get(id) ?? (await openRun(connection, id, options.root));
    runs.delete(id);
    if (run) runs.set(id, run);
    for (const old of [...runs.keys()].slice(0, -MOST_MODELS_KEPT)) {
      runs.get(old)?.dispose();
      runs.delete(old);
    }
    return run;
  }

  async function take({ id, data }: { id: string; data: Packed & { run: string } }): Promise<void> {
    const outage = (cause: unknown) => onWarning({ code: 'QUEUE_FAILED', message: connection.fault(cause).message });
    try {
      const run = await runOf(data.run);
      if (!run) return await boss.deleteJob(PARTS, id).catch(outage);
      const part = unpack<Part>(data);
      await boss.complete(PARTS, id, pack(await scorePart(part, run))).catch(outage);
      done.parts++;
      done.rows += part.batch.rows.length;
      onProgress?.({ stage: 'scoring', done: done.rows });
    } catch (error) {
      // The part goes back at once, and this worker, which would fail again, leaves.
      await boss.fail(PARTS, id).catch(() => {});
      throw error;
    }
  }

  try {
    let busyAt = performance.now();
    while (!signal?.aborted) {
      // While the database is away this gives nothing, so a worker outlives a restart.
      const [job] = await boss.fetch<Packed & { run: string }>(PARTS);
      if (job) {
        await take(job);
        busyAt = performance.now();
      } else if (idle !== undefined && performance.now() - busyAt > 1000 * idle) break;
      else await setTimeout(POLL_MS);
    }
    return done;
  } finally {
    for (const run of runs.values()) run.dispose();
    await connection.close();
  }
}

/** Undefined if the run has ended. */
async function openRun({ query, fault }: Connection, id: string, root?: string): Promise<OpenRun | undefined> {
  const { rows } = await query(`SELECT release, run FROM ${SCHEMA}.runs WHERE id = $1`, [id]).catch((cause) => {
    throw fault(cause);
  });
  if (rows.length === 0) return undefined;
  if (rows[0].release !== RELEASE) {
    const message = `The parts come from tfjs-conformal ${rows[0].release}, and this worker is ${RELEASE}. Install one release on every machine.`;
    throw new ConformalError('WORKER_FAILED', message);
  }
  const { setup, folder }: Run = deserialize(rows[0].run);
  return { ...(await loadScorer(setup)), folder: root ?? folder };
}

async function scorePart({ batch, sizes }: Part, run: OpenRun): Promise<Reply> {
  const rows = batch.values
    ? batch.rows
    : batch.rows.map((row) => ({ ...row, source: resolve(run.folder, row.source) }));
  const here = { ...batch, rows };
  // Under --skip-broken, a machine without the data would otherwise report every image as missing, and be believed.
  const differing = (await imageSizes(here)).findIndex((size, row) => size !== sizes[row]);
  if (differing >= 0) {
    throw new ConformalError(
      'NOT_FOUND',
      `${rows[differing].source} is missing on this machine, or is another file than the one that score sees. Mount the same data, or say where it is with --root.`,
    );
  }
  try {
    return { scored: await run.score(here), backend: tf.getBackend() };
  } catch (error) {
    if (!(error instanceof ConformalError) || OWN_FAULTS.includes(error.code)) throw error;
    return { code: error.code, message: error.message };
  }
}
