import type { EventEmitter } from 'node:events';
import { installTunedKernels } from '../kernels/install.js';
import { activate, type BackendStarter } from './backend.js';
import { usableCores } from './cores.js';

const HEADER_BYTES = 8;
const MEMORY_SECTION = 5;
const HAS_MAXIMUM = 1;
const SHARED = 2;

/** A copy of a WebAssembly module in which the memory that it defines is shared. Undefined if it has none that can be. */
function withSharedMemory(binary: Uint8Array): Uint8Array<ArrayBuffer> | undefined {
  let at = HEADER_BYTES;
  while (at < binary.length) {
    const section = binary[at++];
    // The section's length, in groups of seven bits.
    let length = 0;
    for (let scale = 1, more = true; more; scale *= 128) {
      more = binary[at] >= 128;
      length += (binary[at++] % 128) * scale;
    }
    // After the number of memories come the flags of the first.
    if (section === MEMORY_SECTION && binary[at + 1] === HAS_MAXIMUM) {
      const copy = new Uint8Array(binary);
      copy[at + 1] |= SHARED;
      return copy;
    }
    at += length;
  }
  return undefined;
}

/**
 * Runs `start`, and if that starts tfjs's wasm module, gives the module a memory that threads can share. tfjs has no
 * option for it, so `WebAssembly.instantiate` is watched meanwhile. Any other module passes through untouched.
 */
async function sharingStockMemory(start: () => Promise<void>): Promise<void> {
  const { instantiate } = WebAssembly;
  const watch = (source: BufferSource, imports?: WebAssembly.Imports, ...rest: unknown[]) => {
    const asGiven = () => Reflect.apply(instantiate, WebAssembly, [source, imports, ...rest]);
    const isStock = source instanceof Uint8Array && Buffer.from(source).includes('_FusedMatMul');
    const shared = isStock && withSharedMemory(source);
    return shared ? instantiate(shared, imports).catch(asGiven) : asGiven();
  };
  Object.assign(WebAssembly, { instantiate: watch });
  try {
    await start();
  } finally {
    Object.assign(WebAssembly, { instantiate });
  }
}

const FATAL_EVENTS = ['uncaughtException', 'unhandledRejection'];

/** As it starts, the stock module adds process-wide handlers that rethrow, which would defeat the application's own. */
async function activateWithoutHandlers(): Promise<void> {
  const events: EventEmitter = process;
  const added: [string, () => void][] = [];
  const watch = (event: string, listener: () => void) => {
    if (FATAL_EVENTS.includes(event) && /\bthrow (ex|reason)\b/.test(String(listener))) added.push([event, listener]);
  };
  events.on('newListener', watch);
  try {
    await activate('wasm');
  } finally {
    events.off('newListener', watch);
    for (const [event, listener] of added) events.off(event, listener);
  }
}

export const wasm: BackendStarter = {
  async start({ threads = usableCores() }) {
    // Imported late: once registered, it outranks the cpu backend, and tfjs refuses to run until it has started.
    await import('@tensorflow/tfjs-backend-wasm');
    await sharingStockMemory(activateWithoutHandlers);
    const started = await installTunedKernels().resize(threads);
    const count = started.threads === 1 ? 'one thread' : `${started.threads} threads`;
    return { device: `CPU (WebAssembly SIMD, tuned kernels, ${count})`, ...started };
  },
  cure: 'Reinstall @tensorflow/tfjs-backend-wasm at the version of @tensorflow/tfjs, and run Node with WebAssembly on.',
};
