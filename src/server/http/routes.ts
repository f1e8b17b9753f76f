import { type Context, Hono, type MiddlewareHandler } from 'hono';
import { cors } from 'hono/cors';
import { ConformalError, messageOf } from '../../../calibration/errors.js';
import { toJson } from '../../../calibration/json-number.js';
import { DASHBOARD } from '../dashboard/page.js';
import { settling } from '../ledger/settle.js';
import type { Service } from '../service.js';
import type { AppOptions } from '../settings.js';
import { refuseOtherHosts, refuseOtherOrigins, requireKey } from './access.js';
import { createQueue, type Place, type Queue } from './admission.js';
import { readJson, validate } from './body.js';
import { describeCertificate } from './certificate.js';
import { answerError, replyTo } from './errors.js';
import { describeApi } from './openapi.js';
import { predict } from './predict.js';
import { readPredictRequest } from './predict-request.js';
import { createRequestSchemas } from './request-schemas.js';

// Bodies and decoded images, in each queue.
const QUEUED_BYTES = 512 * 2 ** 20;

export function createRoutes(service: Service, options: AppOptions): { app: Hono; drain(): Promise<void> } {
  const { limits, ledger, store, thread, metrics, served } = service;
  const { apiKey, feedbackKey, allowedOrigins = [] } = options;
  const schemas = createRequestSchemas({
    maxBatch: limits.maxBatch,
    groupCount: served.maxGroups ?? served.groups.length,
  });
  const queueLimits = { rows: limits.maxQueue, bytes: QUEUED_BYTES };
  const queues = { predict: createQueue(queueLimits), feedback: createQueue(queueLimits) };
  const certificate = toJson(describeCertificate(service));
  const openApi = describeApi(schemas, { api: apiKey !== undefined, feedback: feedbackKey !== undefined });
  const { track, drain } = createTracker(service);
  const knownHost = refuseOtherHosts(options.allowedHosts);
  const key = requireKey(apiKey, 'API key');

  const app = new Hono();
  // Middleware is given route by route. On '*' it would also catch the routes of a server that mounts this at its root.
  const route = (
    method: string,
    path: string,
    guards: MiddlewareHandler[],
    handle: (c: Context) => Response | Promise<Response>,
  ) => app.on(method, [path], track(path), knownHost, ...guards, handle);

  if (allowedOrigins.length > 0) {
    app.use(
      '/v1/predict',
      cors({ origin: [...allowedOrigins], allowMethods: ['POST'], exposeHeaders: ['Retry-After'] }),
    );
  }
  route('POST', '/v1/predict', [refuseOtherOrigins(allowedOrigins, 'Name it with --allow-origin.'), key], (c) =>
    inQueue(queues.predict, async (place) =>
      c.json(await predict(service, await readPredictRequest(c, place, schemas, limits), place)),
    ),
  );

  const feedbackGuards = [
    refuseOtherOrigins([], 'Send feedback from a server.'),
    feedbackKey === undefined ? key : requireKey(feedbackKey, 'feedback key'),
  ];
  route('POST', '/v1/feedback', feedbackGuards, (c) =>
    inQueue(queues.feedback, async (place) => {
      const body = await readJson(c, limits, place);
      const request = validate(Object(body).partial === true ? schemas.partialFeedback : schemas.feedback, body);
      place.grow({ rows: Math.max(0, request.feedback.length - 1) });
      return c.json(await ledger.commit(settling(request)));
    }),
  );

  route('GET', '/v1/coverage', [key], async (c) =>
    c.json(await ledger.coverage(validate(schemas.coverage, c.req.query()).era)),
  );
  route('GET', '/v1/certificate', [key], (c) => c.body(certificate, 200, { 'Content-Type': 'application/json' }));
  route('GET', '/metrics', [key], async (c) => {
    const coverage = await ledger.coverage().catch(() => undefined);
    const storeUp =
      coverage !== undefined &&
      (await store.check().then(
        () => true,
        () => false,
      ));
    const queuedRows = { predict: queues.predict.rows(), feedback: queues.feedback.rows() };
    const text = await metrics.render({ coverage, storeUp, queuedRows, tensors: thread?.tensors() ?? 0 });
    return c.body(text, 200, { 'Content-Type': metrics.registry.contentType });
  });
  route('GET', '/healthz', [], async (c) => {
    thread?.check();
    await store.check();
    return c.json({ status: 'ok' });
  });
  route('GET', '/openapi.json', [], (c) => c.json(openApi));
  route('GET', '/', [], (c) => c.html(DASHBOARD.html, 200, DASHBOARD.headers));

  app.onError(answerError);
  app.notFound((c) => {
    const message = `There is no route ${c.req.method} ${c.req.path}. /openapi.json lists the routes.`;
    return answerError(new ConformalError('NOT_FOUND', message), c);
  });
  return { app, drain };
}

async function inQueue(queue: Queue, handle: (place: Place) => Promise<Response>): Promise<Response> {
  const place = queue.enter();
  try {
    return await handle(place);
  } finally {
    place.leave();
  }
}

// Monitors ask for these every few seconds, and would drown the log.
const POLLED_ROUTES = ['/healthz', '/metrics', '/v1/coverage'];

const causeOf = (error?: Error) => (error instanceof ConformalError ? messageOf(error.cause ?? error) : error?.stack);

/** Counts and logs each request, and knows which are still in progress. */
function createTracker({ metrics, logger }: Service) {
  const inProgress = new Set<Promise<void>>();
  let draining = false;

  /** The message of a refusal quotes the request, so only its code is logged. */
  function log({ req, res: { status }, error }: Context, route: string, milliseconds: number): void {
    if (status === 200 && POLLED_ROUTES.includes(route)) return;
    const code = error && replyTo(error).error.code;
    const fields = { method: req.method, route, status, code, ms: Math.round(10 * milliseconds) / 10 };
    if (status < 500) logger.info(fields, 'request');
    else logger.error({ ...fields, cause: causeOf(error) }, 'request');
  }

  const track =
    (route: string): MiddlewareHandler =>
    async (c, next) => {
      if (draining) throw new ConformalError('SHUTTING_DOWN', 'The server is stopping. Send the same request again.');
      const start = performance.now();
      c.header('Cache-Control', 'no-store');
      c.header('X-Content-Type-Options', 'nosniff');
      const handling = next();
      inProgress.add(handling);
      await handling.finally(() => inProgress.delete(handling));
      const milliseconds = performance.now() - start;
      metrics.countRequest(route, c.res.status, milliseconds);
      log(c, route, milliseconds);
    };

  /** Refuses new requests, and resolves when those in progress have been answered. */
  async function drain(): Promise<void> {
    draining = true;
    await Promise.allSettled(inProgress);
  }

  return { track, drain };
}
