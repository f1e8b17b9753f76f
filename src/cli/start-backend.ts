import { type SelectedBackend, selectBackend } from '../backends/select.js';
import { type CommonFlags, warn } from './output.js';

/** Selects the backend that `--backend` and `--threads` ask for, and warns if it has not the threads that were asked for. */
export async function startBackend({ backend, threads }: CommonFlags): Promise<SelectedBackend> {
  const selected = await selectBackend(backend, { threads });
  if (threads === undefined) return selected;
  const why =
    selected.name === 'wasm' ? selected.threadsFailure : `it is for wasm, and the backend is ${selected.name}`;
  if (why) warn({ code: 'UNUSED_OPTION', message: `--threads has no effect: ${why}.` });
  return selected;
}
