import { workerData } from 'node:worker_threads';
import * as tf from '@tensorflow/tfjs';
import { rowsInMemory, sizeOfShape } from '../../../models/rows.js';
import { selectBackend } from '../../backends/select.js';
import { answerRequests } from '../../backends/spawn-worker.js';
import type { LoadedBundle } from '../../bundle/unpack.js';
import { loadBundle } from '../../jobs/bundle.js';
import type { OutputRow } from '../../predictor/core.js';
import type { Started, ThreadData, ThreadRequest } from './messages.js';

const setup: ThreadData = workerData;
let predictor: LoadedBundle;

async function start(): Promise<Started> {
  const { name, threads } = await selectBackend(setup.backend, { threads: setup.threads });
  predictor = await loadBundle(setup.bundle);
  const { inputs, inputShape, info } = predictor.model ?? {};
  return { bundleId: predictor.bundleId, backend: name, threads, inputs, inputShape, inputColumns: info?.inputColumns };
}

async function run(request: ThreadRequest): Promise<OutputRow[]> {
  if ('outputs' in request) return predictor.readOutputs(request.outputs);
  const { rows, shape, values = setup.shared.subarray(0, rows * sizeOfShape(shape)) } = request;
  return predictor.run(rowsInMemory(values, shape));
}

answerRequests(async (request: 'start' | ThreadRequest) => {
  try {
    return await (request === 'start' ? start() : run(request));
  } finally {
    setup.tensors[0] = tf.memory().numTensors;
  }
});
