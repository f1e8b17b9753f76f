import { setTimeout } from 'node:timers/promises';
import { ConformalError, messageOf } from '../../../calibration/errors.js';
import { startWorker } from '../../backends/spawn-worker.js';
import type { OutputRow } from '../../predictor/core.js';
import { createBatcher, togetherOrAlone } from '../batcher.js';
import type { Logger } from '../settings.js';
import type { InputJob, ModelJob, Started, ThreadData, ThreadRequest, ThreadSetup } from './messages.js';

// Larger batches gain little, and make the first request in one wait longer.
const NUMBERS_IN_A_BATCH = 2 ** 21;
const RESTART_PAUSE_MS = { first: 100, longest: 30_000 };

export interface ModelThread extends Started {
  /** Jobs that arrive together share one call of the model. */
  run(job: ModelJob): Promise<OutputRow[]>;
  tensors(): number;
  /** Throws from the thread's death until it has been started again. */
  check(): void;
  close(): Promise<void>;
}

interface ThreadOptions extends ThreadSetup {
  /** The bundle that the rest of the server has read. */
  bundleId: string;
  logger: Logger;
  onBatch(rows: number): void;
}

const modelUnavailable = (cause: unknown) =>
  new ConformalError(
    'MODEL_UNAVAILABLE',
    `The model's thread has stopped (${messageOf(cause)}), and is being started again. Send the same request shortly.`,
  );

const ENDING = { stopped: modelUnavailable, exited: (status: number) => `exit status ${status}` };

/** Runs the bundle's model off the thread that serves requests, which it would otherwise block. */
export async function startModelThread({ bundleId, logger, onBatch, ...setup }: ThreadOptions): Promise<ModelThread> {
  const shared = new Float32Array(new SharedArrayBuffer(NUMBERS_IN_A_BATCH * Float32Array.BYTES_PER_ELEMENT));
  const closing = new AbortController();
  let death: string | undefined;

  /** One life of the thread. */
  async function start() {
    const tensors = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));
    const thread = startWorker(import.meta.url, { ...setup, shared, tensors } satisfies ThreadData, ENDING);
    try {
      const started = await thread.ask<Started>('start');
      if (started.bundleId === bundleId) return { ...thread, started, tensors };
      throw new ConformalError('WRONG_BUNDLE', `The bundle ${setup.bundle} has been replaced. Start the server again.`);
    } catch (error) {
      await thread.close();
      throw error;
    }
  }

  async function restart(): Promise<void> {
    for (
      let pause = RESTART_PAUSE_MS.first;
      death !== undefined;
      pause = Math.min(2 * pause, RESTART_PAUSE_MS.longest)
    ) {
      logger.error({ cause: death }, 'model thread down');
      await setTimeout(pause, undefined, { signal: closing.signal }).catch(() => undefined);
      if (closing.signal.aborted) return;
      try {
        worker = await start();
        death = undefined;
      } catch (error) {
        death = messageOf(error);
      }
    }
    logger.info({}, 'model thread restarted');
    watch();
  }

  function watch(): void {
    void worker.ended.then((cause) => {
      death = messageOf(cause);
      if (!closing.signal.aborted) restarting = restart();
    });
  }

  let worker = await start();
  let restarting: Promise<void> | undefined;
  watch();

  function check(): void {
    if (death !== undefined) throw modelUnavailable(death);
  }

  async function runTogether(jobs: ModelJob[]): Promise<PromiseSettledResult<OutputRow[]>[]> {
    check();
    const batch = join(jobs, shared);
    onBatch(batch.rows);
    const rows = await worker.ask<OutputRow[]>(batch);
    return jobs.map((job) => ({ status: 'fulfilled', value: rows.splice(0, job.rows) }));
  }

  const batcher = createBatcher<ModelJob, OutputRow[]>({
    run: (jobs) => togetherOrAlone(jobs, runTogether, () => death !== undefined),
    sizeOf: (job) => ('values' in job ? job.values.length : job.rows * job.outputs[0].length),
    kindOf: (job) => ('shape' in job ? job.shape.join() : 'outputs'),
    largestBatch: NUMBERS_IN_A_BATCH,
  });

  async function close(): Promise<void> {
    closing.abort();
    await restarting;
    await worker.close();
  }

  return { ...worker.started, run: batcher.submit, tensors: () => worker.tensors[0], check, close };
}

function join(jobs: ModelJob[], shared: Float32Array): ThreadRequest {
  const rows = jobs.reduce((sum, job) => sum + job.rows, 0);
  if ('outputs' in jobs[0]) return { rows, outputs: jobs.flatMap((job) => ('outputs' in job ? job.outputs : [])) };
  // A job too large for a batch runs alone.
  if (jobs[0].values.length > shared.length) return jobs[0];
  let offset = 0;
  for (const { values } of jobs as InputJob[]) {
    shared.set(values, offset);
    offset += values.length;
  }
  return { rows, shape: jobs[0].shape };
}
