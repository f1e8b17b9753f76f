import { createRequire } from 'node:module';
import { OpenAPIHono, type RouteConfig, z } from '@hono/zod-openapi';
import { coverageReply } from './coverage-schema.js';
import { certificateReply, errorReply, feedbackReply, healthReply, predictReply } from './reply-schemas.js';
import type { RequestSchemas } from './request-schemas.js';

const FAILURES = {
  400: 'The request is malformed, or does not fit the bundle.',
  401: 'The key is missing or wrong.',
  403: 'The request came from a page of another origin, or named another host.',
  404: 'An id or an era is unknown, or an id has expired. Nothing was stored.',
  409: 'An id already has another label. Nothing was stored.',
  413: 'The body, the batch or an image is over its limit.',
  415: 'The content type or image format is not one that the route takes.',
  429: 'The queue is full. Retry-After says when to try again.',
  503: 'The store or the model is not answering, or the server is stopping.',
};

const json = (schema: z.ZodType) => ({ 'application/json': { schema } });

const replies = (description: string, schema: z.ZodType, ...statuses: (keyof typeof FAILURES)[]) => ({
  200: { description, content: json(schema) },
  ...Object.fromEntries(
    statuses.map((status) => [status, { description: FAILURES[status], content: json(errorReply) }]),
  ),
});

const post = <Content>(content: Content) => ({
  method: 'post' as const,
  request: { body: { required: true, content } },
});

const image = z.string().openapi({ format: 'binary' });

/** Made from the schemas that check the requests, so the limits in it are those in force. */
export function describeApi(schemas: RequestSchemas, keys: { api: boolean; feedback: boolean }): object {
  const api = new OpenAPIHono();
  const registry = api.openAPIRegistry;
  registry.registerComponent('securitySchemes', 'key', { type: 'http', scheme: 'bearer' });
  const securedIf = (keyed: boolean) => (keyed ? [{ key: [] }] : []);
  const security = securedIf(keys.api);
  const asJson = { contentType: 'application/json' };
  const add = (path: string, operationId: string, summary: string, rest: Partial<RouteConfig>) =>
    registry.registerPath({ method: 'get', path, operationId, summary, security, responses: {}, ...rest });

  add('/v1/predict', 'predict', 'A set or an interval, with an id, for each row', {
    ...post({
      ...json(schemas.predict),
      'multipart/form-data': {
        schema: schemas.upload.extend({ images: z.array(image) }),
        encoding: { groups: asJson, units: asJson, weights: asJson },
      },
      'image/*': { schema: image },
    }),
    responses: replies('The predictions, in the order of the rows.', predictReply, 400, 401, 403, 413, 415, 429, 503),
  });
  add('/v1/feedback', 'feedback', 'Send the true labels of earlier predictions', {
    security: securedIf(keys.api || keys.feedback),
    ...post(json(schemas.feedback)),
    responses: replies('Every label is durable.', feedbackReply, 400, 401, 403, 404, 409, 413, 415, 429, 503),
  });
  add('/v1/coverage', 'coverage', 'Coverage and its alarm, for each group', {
    request: { query: schemas.coverage },
    responses: replies('The counts of all replicas.', coverageReply, 400, 401, 404, 503),
  });
  add('/v1/certificate', 'certificate', 'What the bundle promises, and what it takes', {
    responses: replies('The certificate.', certificateReply, 401),
  });
  add('/healthz', 'health', 'Whether this replica can take requests', {
    security: [],
    responses: replies('It can.', healthReply, 503),
  });
  add('/metrics', 'metrics', 'Metrics for Prometheus', {
    responses: { 200: { description: 'The metrics.', content: { 'text/plain': { schema: z.string() } } } },
  });

  const { version } = createRequire(import.meta.url)('tfjs-conformal/package.json');
  // A relative server holds under any prefix.
  return api.getOpenAPI31Document({
    openapi: '3.1.0',
    info: { title: 'tfjs-conformal', version },
    servers: [{ url: '.' }],
  });
}
