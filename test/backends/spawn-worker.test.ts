import { afterEach, expect, test } from 'vitest';
import { ConformalError } from '../../calibration/errors.js';
import { startWorker } from '../../src/backends/spawn-worker.js';

const BESIDE_THE_WORKER = new URL('obedient/caller.ts', import.meta.url).href;

let thread;
afterEach(() => thread.close());

test('each request gets its own answer, in whatever order they finish', async () => {
  thread = startWorker(BESIDE_THE_WORKER);
  const held = thread.ask({ order: 'hold', value: 'first' });
  expect(await thread.ask({ order: 'release', value: 'second' })).toBe('second');
  expect(await held).toBe('first');
});

test('an error keeps its code and its words, and the thread lives on', async () => {
  thread = startWorker(BESIDE_THE_WORKER);
  const [ours, other] = await Promise.all(
    ['refuse', 'fail'].map((order) => thread.ask({ order }).catch((error) => error)),
  );
  expect(ours).toBeInstanceOf(ConformalError);
  expect(ours).toMatchObject({ code: 'NO_DATA', message: 'refused' });
  expect(other).not.toBeInstanceOf(ConformalError);
  expect(other.message).toBe('failed');
  expect(await thread.ask({ order: 'release', value: 1 })).toBe(1);
});

test('an error without a code can be given one', async () => {
  thread = startWorker(BESIDE_THE_WORKER, { otherCode: 'WORKER_FAILED' });
  await expect(thread.ask({ order: 'fail' })).rejects.toMatchObject({ code: 'WORKER_FAILED', message: 'failed' });
});

test('a buffer is moved, not copied', async () => {
  thread = startWorker(BESIDE_THE_WORKER);
  expect(await thread.ask({ order: 'give' })).toEqual(Uint8Array.of(1, 2, 3));
  expect(await thread.ask({ order: 'count' })).toBe(0);
});

test.each([
  ['exit', 'exit code 3'],
  ['crash', 'Error: crashed'],
])('after the order to %s, the requests that wait and all later ones fail', async (order, cause) => {
  thread = startWorker(BESIDE_THE_WORKER, undefined, { stopped: (why) => new Error(`stopped: ${why}`) });
  const outcomes = await Promise.allSettled([thread.ask({ order: 'hold' }), thread.ask({ order })]);
  expect(outcomes.map(({ reason }) => reason.message)).toEqual([`stopped: ${cause}`, `stopped: ${cause}`]);
  expect(String(await thread.ended)).toBe(cause);
  await expect(thread.ask({ order: 'count' })).rejects.toThrow(`stopped: ${cause}`);
});
