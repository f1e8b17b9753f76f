import { randomUUID } from 'node:crypto';
import { setTimeout } from 'node:timers/promises';
import { serialize } from 'node:v8';
import * as tf from '@tensorflow/tfjs';
import { checkInteger } from '../../../calibration/checks.js';
import { ConformalError, type WarningHandler } from '../../../calibration/errors.js';
import type { ThreadSetup } from '../threads.js';
import type { Batch, ScoredBatch, Scorer } from '../types.js';
import {
  type Connection,
  connect,
  imageSizes,
  PARTS,
  type Packed,
  pack,
  RELEASE,
  type Reply,
  type Run,
  SCHEMA,
  unpack,
} from './connection.js';

export interface QueueOptions {
  /** A PostgreSQL URL. The batches then go through a job queue there, to `scoreFromQueue` on any number of machines. */
  queue?: string;
  /** The seconds after which a part that a worker has taken goes to another. Default: 60. */
  partTimeout?: number;
}

/** Each place keeps two parts in the queue, so this many workers never wait. */
export const QUEUE_PLACES = 64;
const ATTEMPTS = 5;
const POLL_MS = 100;
const UPKEEP_MS = 1000;
const PATIENCE_MS = 20_000;

const TAKE_FINISHED = `
  DELETE FROM ${SCHEMA}.job WHERE name = '${PARTS}' AND id = ANY($1) AND state >= 'completed'
  RETURNING id, state, output`;

interface Waiting {
  batch: Batch;
  resolve(scored: ScoredBatch): void;
  reject(error: Error): void;
}

/** A scorer that hands each batch to whichever worker takes it. The caller orders and writes the results, as ever. */
export async function startQueue(
  setup: ThreadSetup,
  { queue = '', partTimeout = 60 }: QueueOptions,
  onWarning: WarningHandler,
): Promise<Scorer & { close(): Promise<void> }> {
  checkInteger('partTimeout', partTimeout);
  const connection = await connect(queue);
  const { boss, query, fault } = connection;
  const run = randomUUID();
  await register(connection, run, { setup, folder: process.cwd() });
  /** In the order of the data. */
  const waiting = new Map<string, Waiting>();
  const backends = new Set([tf.getBackend()]);
  let failure: Error | undefined;
  let closed = false;
  let quietSince = performance.now();

  /** The parts before the one that failed still count, so that a resumed run starts there. */
  function fail(error: Error, from?: string): void {
    failure ??= error;
    const ids = [...waiting.keys()];
    for (const id of ids.slice(from ? ids.indexOf(from) : 0)) {
      waiting.get(id)?.reject(error);
      waiting.delete(id);
    }
  }

  function settle({ id, state, output }: { id: string; state: string; output: Packed }): void {
    const part = waiting.get(id);
    if (!part) return;
    const reply = state === 'completed' ? unpack<Reply>(output) : abandoned(part.batch, partTimeout);
    if ('code' in reply) {
      fail(new ConformalError(reply.code, reply.message), id);
      return;
    }
    if (!backends.has(reply.backend)) {
      const message = `A worker runs on ${reply.backend} and this command on ${tf.getBackend()}, so the last digits may differ from one machine's. Give both the same --backend.`;
      onWarning({ code: 'MIXED_BACKENDS', message });
      backends.add(reply.backend);
    }
    part.resolve(reply.scored);
    waiting.delete(id);
    quietSince = performance.now();
  }

  async function collect(): Promise<void> {
    let keptAt = 0;
    while (!closed) {
      for (const row of (await query(TAKE_FINISHED, [[...waiting.keys()]])).rows) settle(row);
      if (performance.now() - keptAt > UPKEEP_MS) {
        // This returns a dead worker's part to the queue.
        await boss.expire();
        await query(`UPDATE ${SCHEMA}.runs SET seen = now() WHERE id = $1`, [run]);
        keptAt = performance.now();
      }
      if (performance.now() - quietSince > PATIENCE_MS) {
        const message = `No part has come back for ${PATIENCE_MS / 1000} seconds. If no worker is running, start "tfjs-conformal work" with the same --queue.`;
        onWarning({ code: 'WAITING_FOR_WORKERS', message });
        quietSince = Infinity;
      }
      await setTimeout(POLL_MS);
    }
  }
  const collecting = collect().catch((cause) => fail(fault(cause)));

  async function enqueue(id: string, batch: Batch): Promise<void> {
    const data = { run, ...pack({ batch, sizes: await imageSizes(batch) }) };
    await boss.insert([{ id, name: PARTS, data, retryLimit: ATTEMPTS - 1, expireInSeconds: partTimeout }]);
  }
  // One after the other, so that workers take the parts in the data's order.
  let enqueuing = Promise.resolve();

  return {
    score: (batch) =>
      new Promise((resolve, reject) => {
        if (failure) return reject(failure);
        const id = randomUUID();
        waiting.set(id, { batch, resolve, reject });
        enqueuing = enqueuing
          .then(() => (waiting.has(id) ? enqueue(id, batch) : undefined))
          .catch((cause) => fail(fault(cause)));
      }),
    async close() {
      closed = true;
      await Promise.all([collecting, enqueuing]);
      // What cannot be removed now is removed by a later run.
      await forgetRuns(connection, 'id = $1', [run]).catch(() => {});
      await connection.close();
    },
  };
}

async function register(connection: Connection, id: string, run: Run): Promise<void> {
  try {
    await forgetRuns(connection, "seen < now() - interval '1 day'");
    await connection.query(`INSERT INTO ${SCHEMA}.runs VALUES ($1, $2, $3)`, [id, RELEASE, serialize(run)]);
  } catch (cause) {
    await connection.close();
    throw connection.fault(cause);
  }
}

function forgetRuns({ query }: Connection, condition: string, values?: unknown[]): Promise<unknown> {
  const text = `
    WITH gone AS (DELETE FROM ${SCHEMA}.runs WHERE ${condition} RETURNING id)
    DELETE FROM ${SCHEMA}.job WHERE data->>'run' IN (SELECT id::text FROM gone)`;
  return query(text, values);
}

function abandoned({ rows }: Batch, partTimeout: number): Reply {
  return {
    code: 'WORKER_FAILED',
    message: `No worker finished the part that starts with ${rows[0].source}, in ${ATTEMPTS} attempts. See what the workers printed; if a part takes over ${partTimeout} seconds, raise --part-timeout. Run again to resume.`,
  };
}
