import type { z } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { ConformalError, messageOf } from '../../../calibration/errors.js';
import { suggest } from '../../../calibration/suggest.js';
import type { Limits } from '../defaults.js';
import type { Place } from './admission.js';

// A parsed number, and the copies that are made on its way to the model or the store.
const BYTES_IN_A_CELL = 48;

export const mediaTypeOf = (c: Context): string =>
  (c.req.header('content-type') ?? '').split(';')[0].trim().toLowerCase();

export function unsupportedContent(c: Context, accepted: string): ConformalError {
  const given = mediaTypeOf(c);
  return new ConformalError(
    'UNSUPPORTED_CONTENT',
    `The Content-Type is ${given ? `"${given}"` : 'missing'}. Send ${accepted}.`,
  );
}

/** Refuses a declared length before reading a byte, and an undeclared one as soon as it passes the limit. */
export async function readBody(c: Context, mostBytes: number, place: Place): Promise<Uint8Array<ArrayBuffer>> {
  let size = 0;
  const count = (bytes: number) => {
    size += bytes;
    if (size > mostBytes) {
      throw new ConformalError(
        'BODY_TOO_LARGE',
        `The body is over the limit of ${mostBytes} bytes. Send less at once.`,
      );
    }
    place.grow({ bytes });
  };
  try {
    const declared = c.req.header('content-length') ?? '';
    if (/^\d+$/.test(declared) && !c.req.header('transfer-encoding')) {
      count(Number(declared));
      return new Uint8Array(await c.req.arrayBuffer());
    }
    // In a user's own server, a middleware may have read the body already.
    const { body } = c.req.raw.bodyUsed ? new Response(await c.req.arrayBuffer()) : c.req.raw;
    const reader = body?.getReader();
    const chunks: Uint8Array[] = [];
    for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
      count(part.value.length);
      chunks.push(part.value);
    }
    return Buffer.concat(chunks);
  } catch (cause) {
    if (cause instanceof ConformalError) throw cause;
    throw new ConformalError('INVALID_REQUEST', 'The body was cut short. Send it again.', { cause });
  }
}

/** Refuses what is too deep or has too many cells before parsing it, and makes room in the queue for the rest. */
export function parseJson(source: Uint8Array, { maxCells }: Limits, place: Place, name = 'The body'): unknown {
  place.grow({ bytes: BYTES_IN_A_CELL * countCells(source, maxCells, name) });
  try {
    return JSON.parse(new TextDecoder().decode(source));
  } catch (cause) {
    throw new ConformalError('INVALID_JSON', `${name} is not JSON: ${messageOf(cause)}.`);
  }
}

/** The body of a route that takes nothing but JSON. */
export async function readJson(c: Context, limits: Limits, place: Place): Promise<unknown> {
  if (mediaTypeOf(c) !== 'application/json') throw unsupportedContent(c, 'application/json');
  return parseJson(await readBody(c, limits.maxBodyBytes, place), limits, place);
}

export function validate<Schema extends z.ZodObject>(schema: Schema, value: unknown): z.output<Schema> {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const { issues } = parsed.error;
  const stray = issues.find((issue) => issue.code === 'unrecognized_keys' && issue.path.length === 0);
  if (stray?.code === 'unrecognized_keys') {
    const [key] = stray.keys;
    const cure = suggest(key.slice(0, 100), Object.keys(schema.shape));
    throw new ConformalError('INVALID_REQUEST', `The request has an unknown field "${key}". ${cure}`);
  }
  const [{ path, message }] = issues;
  const place = path.map((key) => (typeof key === 'number' ? `[${key}]` : `.${String(key)}`)).join('');
  throw new ConformalError('INVALID_REQUEST', `At ${place.slice(1) || 'the top of the body'}: ${message}.`);
}

// The deepest request, rows of five axes, has seven.
const DEEPEST_JSON = 32;
/** A list, an object or a text takes the parser about as much time and memory as this many numbers. */
const CELLS_IN_A_PART = 8;

const [QUOTE, BACKSLASH, COMMA, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\,[]{}');

/**
 * Counts what parsing would make, and stops at the first limit that is passed. The parser itself cannot be stopped:
 * it would hold the thread for seconds, and take sixty times the body's size.
 */
function countCells(json: Uint8Array, mostCells: number, name: string): number {
  let cells = 0;
  let depth = 0;
  for (let at = 0; at < json.length; at++) {
    const byte = json[at];
    if (byte === COMMA) cells++;
    else if (byte === CLOSE_LIST || byte === CLOSE_OBJECT) depth--;
    else if (byte === OPEN_LIST || byte === OPEN_OBJECT) {
      cells += CELLS_IN_A_PART;
      if (++depth > DEEPEST_JSON)
        throw new ConformalError('WRONG_SHAPE', `${name} nests lists or objects over ${DEEPEST_JSON} deep.`);
    } else if (byte === QUOTE) {
      cells += CELLS_IN_A_PART;
      for (at++; at < json.length && json[at] !== QUOTE; at++) if (json[at] === BACKSLASH) at++;
    }
    if (cells > mostCells) {
      throw new ConformalError(
        'BODY_TOO_LARGE',
        `${name} has over ${mostCells} cells, where a list, an object or a text counts as ${CELLS_IN_A_PART}. Send fewer rows at once, or raise --max-cells.`,
      );
    }
  }
  return cells;
}
