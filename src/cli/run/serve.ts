import { type ServeOptions, startServer } from '../../server/serve.js';
import { createLogger } from '../../server/service.js';
import { printResult } from '../output.js';
import { untilSignalled } from '../signals.js';

interface ServeFlags extends Omit<ServeOptions, 'bundle'> {
  ttl?: number;
  requestTimeout?: number;
  group?: string[];
  allowOrigin?: string[];
  allowHost?: string[];
  logLevel?: string;
  json?: boolean;
}

export async function runServe(bundle: string, flags: ServeFlags): Promise<void> {
  const { ttl, requestTimeout, group, allowOrigin, allowHost, logLevel = 'info', json, ...options } = flags;
  const settings = {
    ...options,
    bundle,
    ttlSeconds: ttl,
    requestTimeoutSeconds: requestTimeout,
    groups: group,
    allowedOrigins: allowOrigin,
    allowedHosts: allowHost,
    logger: createLogger(logLevel),
  };
  // A log on a full disk must not end the server.
  process.stderr.on('error', () => undefined);
  const { url, store, close } = await startServer(settings, { ownsProcess: true });
  const signalled = untilSignalled();
  printResult({ url, store }, json, () => `Listening on ${url}`);
  await signalled;
  await close();
}
