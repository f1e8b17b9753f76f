import { type AskableWorker, startWorker } from '../../../backends/spawn-worker.js';
import type { Pixels } from '../../../images/resize.js';
import { createBudget } from '../budget.js';

/** A wasm heap never shrinks, so a thread that has no work ends. */
const IDLE_MILLISECONDS = 5000;

const inTurn = createBudget(1);
let thread: AskableWorker | undefined;
let idle: NodeJS.Timeout | undefined;

function stop(): void {
  void thread?.close();
  thread = undefined;
}

/** RGBA, upright. A photograph takes seconds, for which a server must not stand still. */
export const decodeInThread = (bytes: Uint8Array): Promise<Pixels> =>
  inTurn(1, async () => {
    clearTimeout(idle);
    thread ??= startWorker(import.meta.url);
    thread.worker.ref();
    try {
      return await thread.ask<Pixels>(bytes);
    } catch (error) {
      stop();
      throw error;
    } finally {
      thread?.worker.unref();
      idle = setTimeout(stop, IDLE_MILLISECONDS).unref();
    }
  });
