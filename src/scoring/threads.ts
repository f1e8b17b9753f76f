import type * as tf from '@tensorflow/tfjs';
import { ConformalError, messageOf } from '../../calibration/errors.js';
import type { ModelInfo } from '../../models/model-info.js';
import { startWorker } from '../backends/spawn-worker.js';
import type { Scorer, ScorerSettings } from './types.js';

export interface ThreadSetup {
  model: tf.io.ModelArtifacts;
  info: ModelInfo;
  discriminator?: tf.io.ModelArtifacts;
  settings: ScorerSettings;
}

/** `threads` is how many the worker's own wasm backend computes on. */
export function startThread(setup: ThreadSetup, threads: number): Scorer & { close(): Promise<void> } {
  const stopped = (cause: unknown) => {
    const message = `A worker thread stopped (${messageOf(cause)}). Run again to resume, with fewer workers.`;
    return new ConformalError('WORKER_FAILED', message, { cause });
  };
  const { ask, close } = startWorker(import.meta.url, { setup, threads }, { stopped });
  return { score: ask, close };
}
