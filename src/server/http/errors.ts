import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { ConformalError } from '../../../calibration/errors.js';

/** Any other code is a fault in the request. */
const STATUS_OF_CODE = new Map<string, ContentfulStatusCode>([
  ['UNAUTHORIZED', 401],
  ['FOREIGN_ORIGIN', 403],
  ['FOREIGN_HOST', 403],
  ['UNKNOWN_ID', 404],
  ['NOT_FOUND', 404],
  ['LABEL_CONFLICT', 409],
  ['BODY_TOO_LARGE', 413],
  ['BATCH_TOO_LARGE', 413],
  ['IMAGE_TOO_LARGE', 413],
  ['OUT_OF_MEMORY', 413],
  ['UNSUPPORTED_IMAGE', 415],
  ['UNSUPPORTED_CONTENT', 415],
  ['QUEUE_FULL', 429],
  ['INTERNAL_ERROR', 500],
  ['DAMAGED_STATE', 500],
  ['MODEL_FAILED', 500],
  ['NEWER_FORMAT', 503],
  ['STORE_UNAVAILABLE', 503],
  ['MODEL_UNAVAILABLE', 503],
  ['SHUTTING_DOWN', 503],
]);

// Messages quote what the client sent, which may be megabytes long.
const LONGEST_MESSAGE = 600;

export interface ErrorReply {
  status: ContentfulStatusCode;
  headers: Record<string, string>;
  error: { code: string; message: string };
}

export function replyTo(error: unknown): ErrorReply {
  const { code, message } =
    error instanceof ConformalError
      ? error
      : { code: 'INTERNAL_ERROR', message: 'The server failed on this request. Its log has the cause.' };
  const status = STATUS_OF_CODE.get(code) ?? 400;
  const headers: Record<string, string> = {};
  if (status === 429 || status === 503) headers['Retry-After'] = '1';
  if (status === 401) headers['WWW-Authenticate'] = 'Bearer';
  const half = LONGEST_MESSAGE / 2;
  const short = message.length > LONGEST_MESSAGE ? `${message.slice(0, half)} … ${message.slice(-half)}` : message;
  return { status, headers, error: { code, message: short } };
}
