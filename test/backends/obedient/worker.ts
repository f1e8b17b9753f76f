import { workerData } from 'node:worker_threads';
import { ConformalError } from '../../../calibration/errors.js';
import { answerRequests } from '../../../src/backends/spawn-worker.js';

const bytes = Uint8Array.of(1, 2, 3);
let release = () => {};

const ORDERS = {
  hold: (value) =>
    new Promise((resolve) => {
      release = () => resolve(value);
    }),
  release(value) {
    setImmediate(release);
    return value;
  },
  refuse: () => Promise.reject(new ConformalError('NO_DATA', 'refused')),
  fail: () => Promise.reject(new TypeError('failed')),
  give: () => bytes,
  count: () => bytes.length,
  exit: () => process.exit(3),
  crash: () =>
    new Promise(() =>
      setImmediate(() => {
        throw new Error('crashed');
      }),
    ),
};

answerRequests(async ({ order, value }) => ORDERS[order](value), {
  ...workerData,
  buffersOf: (result) => (result === bytes ? [bytes.buffer] : []),
});
