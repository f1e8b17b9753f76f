import { workerData } from 'node:worker_threads';
import { selectBackend } from '../backends/select.js';
import { answerRequests } from '../backends/spawn-worker.js';
import { loadScorer } from './scorer.js';
import type { Batch } from './types.js';

const scorer = selectBackend('wasm', { threads: workerData.threads }).then(() => loadScorer(workerData.setup));
// Each request reports it.
scorer.catch(() => {});

answerRequests(async (batch: Batch) => (await scorer).score(batch), { otherCode: 'WORKER_FAILED' });
