import { parentPort, workerData } from 'node:worker_threads';
import * as tf from '@tensorflow/tfjs';
import { ConformalError, messageOf } from '../../../calibration/errors.js';
import { rowsInMemory, sizeOfShape } from '../../../models/rows.js';
import { selectBackend } from '../../backends/select.js';
import { loadBundle } from '../../jobs/bundle.js';
import type { OutputRow } from '../../predictor/core.js';
import type { Started, ThreadData, ThreadReply, ThreadRequest } from './messages.js';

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
  const setup: ThreadData = workerData;
  const { name, threads } = await selectBackend(setup.backend, { threads: setup.threads });
  const predictor = await loadBundle(setup.bundle);
  async function run(request: ThreadRequest): Promise<OutputRow[]> {
    if ('outputs' in request) return predictor.readOutputs(request.outputs);
    const { rows, shape, values = setup.shared.subarray(0, rows * sizeOfShape(shape)) } = request;
    return predictor.run(rowsInMemory(values, shape));
  }
  parentPort?.on('message', (request) => answer(() => run(request)));
  const { inputs, inputShape, info } = predictor.model ?? {};
  return { bundleId: predictor.bundleId, backend: name, threads, inputs, inputShape, inputColumns: info?.inputColumns };
});
