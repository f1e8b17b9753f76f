import type { Hono } from 'hono';
import { collectDefaultMetrics } from 'prom-client';
import { DEFAULT_HOST, DEFAULT_PORT } from './defaults.js';
import { checkExposure, isLoopback } from './http/access.js';
import { createRoutes } from './http/routes.js';
import { listenerFor } from './listen.js';
import { openService } from './service.js';
import type { AppOptions } from './settings.js';

/** The options of `serve`. */
export interface ServeOptions extends AppOptions {
  /** Default 127.0.0.1. One that is not loopback needs `apiKey` or `allowUnauthenticated`. */
  host?: string;
  /** Default 8080. With 0, the system picks one. */
  port?: number;
  allowUnauthenticated?: boolean;
  /** How long a client has to send a whole request. Default 60. */
  requestTimeoutSeconds?: number;
}

/** A running server. */
export interface Server {
  url: string;
  /** The store's file, or its URL without credentials. */
  store: string;
  /** Stops listening, answers the requests in progress, and frees the model and the store. */
  close(): Promise<void>;
}

/**
 * Puts a bundle behind HTTP, on a server of its own.
 *
 * @example
 * const server = await serve({ bundle: 'bundle', port: 0 }); // any free port
 * const reply = await fetch(`${server.url}/v1/coverage`);
 * reply.status; // 200
 * await server.close();
 */
export const serve = (options: ServeOptions): Promise<Server> => startServer(options, { ownsProcess: false });

/** In a process of its own, it may replace the global Request and Response with Hono's far lighter ones. */
export async function startServer(options: ServeOptions, { ownsProcess }: { ownsProcess: boolean }): Promise<Server> {
  const { host = DEFAULT_HOST, port = DEFAULT_PORT, apiKey } = options;
  const listen = listenerFor({ ...options, host, port, ownsProcess });
  checkExposure(host, options);
  const allowedHosts = options.allowedHosts ?? (isLoopback(host) && apiKey === undefined ? [] : undefined);
  const service = await openService(options);
  const { logger, store } = service;
  const { app, drain } = createRoutes(service, { ...options, allowedHosts });
  const { url, stop } = await listen(app).catch(async (error) => {
    await service.close();
    throw error;
  });
  collectDefaultMetrics({ register: service.metrics.registry });
  const { backend, threads } = service.thread ?? {};
  logger.info({ url, store: store.name, bundle: service.bundle.bundleId, backend, threads }, 'listening');

  let closing: Promise<void> | undefined;
  async function close(): Promise<void> {
    logger.info({}, 'draining');
    void drain();
    await stop();
    await service.close();
    logger.info({}, 'stopped');
  }
  return { url, store: store.name, close: () => (closing ??= close()) };
}

/** The Hono app that `createApp` makes. */
export type App = Hono & {
  /** Answers the requests in progress, refuses later ones, and frees the model and the store. */
  close(): Promise<void>;
};

/**
 * Makes the HTTP API and dashboard of a bundle, as a Hono app. Mount it with `route`, or hand its `fetch` to any
 * server.
 *
 * @example
 * const app = await createApp({ bundle: 'bundle' });
 * const reply = await app.request('/v1/coverage');
 * reply.status; // 200
 * await app.close();
 */
export async function createApp(options: AppOptions): Promise<App> {
  const service = await openService(options);
  const { app, drain } = createRoutes(service, options);
  return Object.assign(app, { close: () => drain().then(service.close) });
}
