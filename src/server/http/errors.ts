import type { Context } from 'hono';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { ConformalError } from '../../../calibration/errors.js';

/** The codes of each status. Any other is a 400. */
const CODES_OF_STATUS = {
  401: ['UNAUTHORIZED'],
  403: ['FOREIGN_ORIGIN', 'FOREIGN_HOST'],
  404: ['UNKNOWN_ID', 'NOT_FOUND'],
  409: ['LABEL_CONFLICT'],
  413: ['BODY_TOO_LARGE', 'BATCH_TOO_LARGE', 'IMAGE_TOO_LARGE', 'OUT_OF_MEMORY'],
  415: ['UNSUPPORTED_IMAGE', 'UNSUPPORTED_CONTENT'],
  429: ['QUEUE_FULL'],
  500: ['INTERNAL_ERROR', 'DAMAGED_STATE', 'MODEL_FAILED'],
  503: ['NEWER_FORMAT', 'STORE_UNAVAILABLE', 'MODEL_UNAVAILABLE', 'LOW_MEMORY', 'SHUTTING_DOWN'],
};

// Messages quote what the client sent, which may be megabytes long.
const LONGEST_MESSAGE = 600;

export function replyTo(error: unknown) {
  const { code, message } =
    error instanceof ConformalError
      ? error
      : { code: 'INTERNAL_ERROR', message: 'The server failed on this request. Its log has the cause.' };
  const [listed = 400] = Object.entries(CODES_OF_STATUS).find(([, codes]) => codes.includes(code)) ?? [];
  const status = Number(listed) as ContentfulStatusCode;
  const headers: Record<string, string> = {};
  if (status === 429 || status === 503) headers['Retry-After'] = '1';
  if (status === 401) headers['WWW-Authenticate'] = 'Bearer';
  const half = LONGEST_MESSAGE / 2;
  const short = message.length > LONGEST_MESSAGE ? `${message.slice(0, half)} … ${message.slice(-half)}` : message;
  return { status, headers, error: { code, message: short } };
}

export function answerError(error: unknown, c: Context): Response {
  const { status, headers, ...body } = replyTo(error);
  return c.json(body, status, headers);
}
