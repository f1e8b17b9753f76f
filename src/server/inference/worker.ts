import { parentPort, workerData } from 'node:worker_threads';
import * as tf from '@tensorflow/tfjs';
import { ConformalError, messageOf } from '../../../calibration/errors.js';
import { rowsInMemory } from '../../../models/rows.js';
import { selectBackend } from '../../node/backend/select.js';
import { loadBundle } from '../../node/bundle.js';
import type { OutputRow } from '../../predictor/core.js';
import type { ModelJob, Started, ThreadReply, ThreadSetup } from './messages.js';

async function answer<Result extends Started | OutputRow[]>(work: () => Promise<Result>): Promise<void> {
  const outcome = await work().then(
    (result) => ({ result }),
    (error) => ({
      error: { code: error instanceof ConformalError ? error.code : undefined, message: messageOf(error) },
    }),
  );
  parentPort?.postMessage({ ...outcome, tensors: tf.memory().numTensors } satisfies ThreadReply<Result>);
}

await answer(async () => {
  const setup: ThreadSetup = workerData;
  const { name } = await selectBackend(setup.backend);
  const predictor = await loadBundle(setup.bundle);
  parentPort?.on('message', (job: ModelJob) =>
    answer(() =>
      'outputs' in job ? predictor.readOutputs(job.outputs) : predictor.run(rowsInMemory(job.values, job.shape)),
    ),
  );
  return { bundleId: predictor.bundleId, backend: name };
});
