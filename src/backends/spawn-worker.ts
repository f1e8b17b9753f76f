import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { parentPort, SHARE_ENV, Worker, type WorkerOptions } from 'node:worker_threads';
import { ConformalError, type ErrorCode, messageOf } from '../../calibration/errors.js';

/** An error loses its class on the way between threads, so its code travels beside its words. */
type Reply = { id: number } & ({ result: unknown } | { code?: ErrorCode; message: string });

/** Starts the `worker` module that lies beside the module at `callerUrl`, from source or once built. */
export function spawnWorker(callerUrl: string, workerData: unknown): Worker {
  // The caller's own flags, such as --input-type or --inspect, are not for a worker.
  // Native libraries read the process's environment, and would not see what a worker set in a copy of its own.
  const options: WorkerOptions = { workerData, execArgv: [], env: SHARE_ENV };
  if (!callerUrl.endsWith('.ts')) return new Worker(new URL('worker.js', callerUrl), options);
  // Run from source, a thread needs a TypeScript loader of its own.
  const loader = pathToFileURL(createRequire(callerUrl).resolve('tsx/esm/api').replace(/cjs$/, 'mjs'));
  const [tsx, entry] = [loader, new URL('worker.ts', callerUrl)].map((url) => JSON.stringify(url));
  return new Worker(`import(${tsx}).then((tsx) => tsx.register()).then(() => import(${entry}));`, {
    ...options,
    eval: true,
  });
}

export type AskableWorker = ReturnType<typeof startWorker>;

interface Ending {
  /** The error for the requests that a dead thread leaves unanswered. Default: the cause itself. */
  stopped?(cause: unknown): unknown;
  /** The cause, where a thread ends without an error. */
  exited?(code: number): string;
}

/** Spawns a worker that calls `answerRequests`, and gives the means to ask it. Requests may overlap. */
export function startWorker(callerUrl: string, workerData?: unknown, ending: Ending = {}) {
  const { stopped = (cause) => cause, exited = (code) => `exit code ${code}` } = ending;
  const worker = spawnWorker(callerUrl, workerData);
  const waiting = new Map<number, { resolve(result: unknown): void; reject(error: unknown): void }>();
  let nextId = 0;
  let failure: unknown;
  /** Resolves with the cause once the thread has ended. */
  const ended = new Promise((resolve) => worker.on('error', resolve).on('exit', (code) => resolve(exited(code))));
  void ended.then((cause) => {
    failure = stopped(cause);
    for (const { reject } of waiting.values()) reject(failure);
  });
  worker.on('message', (reply: Reply) => {
    const asker = waiting.get(reply.id);
    waiting.delete(reply.id);
    if ('result' in reply) asker?.resolve(reply.result);
    else asker?.reject(reply.code ? new ConformalError(reply.code, reply.message) : new Error(reply.message));
  });
  const ask = <Result>(request: unknown) =>
    new Promise<Result>((resolve, reject) => {
      if (failure) return reject(failure);
      waiting.set(nextId, { resolve, reject });
      worker.postMessage({ id: nextId++, request });
    });
  return { worker, ask, ended, close: async () => void (await worker.terminate()) };
}

/** The worker's side. `otherCode` is for errors that have none, and `buffersOf` names what is moved and not copied. */
export function answerRequests<Request, Result>(
  answer: (request: Request) => Promise<Result>,
  { otherCode, buffersOf }: { otherCode?: ErrorCode; buffersOf?(result: Result): ArrayBuffer[] } = {},
): void {
  parentPort?.on('message', async ({ id, request }: { id: number; request: Request }) => {
    try {
      const result = await answer(request);
      parentPort?.postMessage({ id, result } satisfies Reply, buffersOf?.(result));
    } catch (error) {
      const code = error instanceof ConformalError ? error.code : otherCode;
      parentPort?.postMessage({ id, code, message: messageOf(error) } satisfies Reply);
    }
  });
}
