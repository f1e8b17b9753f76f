import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { expect, test, vi } from 'vitest';
import { wrapRegressor } from '../../models/wrap.js';
import { selectBackend } from '../../src/backends/select.js';
import { currentPool } from '../../src/kernels/install.js';
import { score } from '../../src/scoring/index.js';
import { loadScorer } from '../../src/scoring/scorer.js';
import { startThread } from '../../src/scoring/threads.js';
import { scratchFolder } from '../support/scratch.js';

vi.mock('../../src/scoring/threads.js');

test("score's workers have no more threads in all than the backend was given", async () => {
  await selectBackend('wasm', { threads: 7 });
  vi.mocked(startThread).mockImplementation((setup) => {
    const scorer = loadScorer(setup);
    return { score: async (batch) => (await scorer).score(batch), close: async () => {} };
  });
  const [data, out] = ['rows.csv', 'outputs.csv'].map((name) => join(scratchFolder(), name));
  writeFileSync(data, 'a,b\n1,2\n3,4\n');
  const model = wrapRegressor(tf.sequential({ layers: [tf.layers.dense({ inputShape: [2], units: 1 })] }));
  const kept = new Set();
  await score(model, { data, out, workers: 3, onWarning() {}, onProgress: () => kept.add(currentPool().threads) });
  expect(vi.mocked(startThread).mock.calls.map(([, threads]) => threads)).toEqual([2, 2]);
  expect([[...kept], currentPool().threads]).toEqual([[3], 7]);
});
