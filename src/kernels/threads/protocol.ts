import type { MessagePort } from 'node:worker_threads';

// How threads share a job, which is a list of independent calls of one routine. The caller takes calls from the front
// and its helpers take them from the back, so it never waits for a helper that has not started on one.
// A helper runs the source text of these functions, and so loads no module: they may use only their arguments.

export const MOST_CALLS = 512;
const MOST_ARGUMENTS = 16;

export type Routines = Record<string, (...args: number[]) => void>;

/** Views of memory that every thread sees. */
export interface Board {
  /** The first call that nobody has taken, times 2¹⁶, plus the end of those calls. */
  open: Int32Array;
  /** How many calls have not returned. */
  unfinished: Int32Array;
  /** 1 if a call threw. */
  failed: Int32Array;
  /** The index of the routine in `names`, and the size of the memory in bytes. */
  job: Float64Array;
  /** The arguments of each call. */
  calls: Float64Array[];
  names: string[];
}

export interface HelperSetup {
  board: Board;
  /** Set to 1 when there is a job for this helper. */
  bell: Int32Array;
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  scratch: number;
}

export function createBoard(names: string[]): Board {
  const table = new Float64Array(new SharedArrayBuffer(MOST_CALLS * MOST_ARGUMENTS * Float64Array.BYTES_PER_ELEMENT));
  return {
    open: sharedWord(),
    unfinished: sharedWord(),
    failed: sharedWord(),
    job: new Float64Array(new SharedArrayBuffer(2 * Float64Array.BYTES_PER_ELEMENT)),
    calls: Array.from({ length: MOST_CALLS }, (_, call) =>
      table.subarray(call * MOST_ARGUMENTS, (call + 1) * MOST_ARGUMENTS),
    ),
    names,
  };
}

export const sharedWord = (): Int32Array => new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

/** The index of a call that is now this thread's to make, or −1 if none is left. */
export function takeCall({ open }: Board, fromFront: boolean): number {
  for (;;) {
    const seen = Atomics.load(open, 0);
    const first = seen >> 16;
    const end = seen & 0xffff;
    if (first === end) return -1;
    const rest = fromFront ? seen + 0x10000 : seen - 1;
    if (Atomics.compareExchange(open, 0, seen, rest) === seen) return fromFront ? first : end - 1;
  }
}

/** Waking a sleeper takes longer than the usual gap between two kernels, so a thread stays awake for about that gap. */
export function waitUntil(word: Int32Array, wanted: number): void {
  const awakeUntil = performance.now() + 0.15;
  for (let seen = Atomics.load(word, 0); seen !== wanted; seen = Atomics.load(word, 0)) {
    if (performance.now() > awakeUntil) Atomics.wait(word, 0, seen);
  }
}

function help(
  { workerData, parentPort }: { workerData: HelperSetup; parentPort: MessagePort },
  take: typeof takeCall,
  wait: typeof waitUntil,
): void {
  const { board, bell, module, memory, scratch } = workerData;
  const routines = new WebAssembly.Instance(module, { env: { memory } }).exports as Routines;
  routines.useScratch(scratch);
  parentPort.postMessage('ready');
  let knownBytes = 0;
  for (;;) {
    wait(bell, 1);
    Atomics.store(bell, 0, 0);
    for (let call = take(board, false); call >= 0; call = take(board, false)) {
      try {
        // A thread may not yet have heard that another grew the memory. Growing it by nothing brings the news.
        if (board.job[1] !== knownBytes) memory.grow(0);
        knownBytes = board.job[1];
        Reflect.apply(routines[board.names[board.job[0]]], undefined, board.calls[call]);
      } catch {
        Atomics.store(board.failed, 0, 1);
      }
      if (Atomics.sub(board.unfinished, 0, 1) === 1) Atomics.notify(board.unfinished, 0);
    }
  }
}

export const HELPER_SOURCE = `(${help})(require('node:worker_threads'), ${takeCall}, ${waitUntil});`;
