import type { Context } from 'hono';
import { ConformalError } from '../../../calibration/errors.js';
import type { Limits } from '../defaults.js';
import type { Place } from './admission.js';
import { mediaTypeOf, parseJson, readBody, unsupportedContent, validate } from './body.js';
import { checkBatchSize, type RequestSchemas } from './request-schemas.js';

export interface PredictRequest {
  rows: { kind: 'inputs' | 'outputs'; items: unknown[] } | { kind: 'images'; items: Uint8Array[] };
  groups?: string[][];
  units?: (string | number)[];
  weights?: number[];
}

const invalid = (message: string, cause?: unknown) => new ConformalError('INVALID_REQUEST', message, { cause });

export async function readPredictRequest(
  c: Context,
  place: Place,
  schemas: RequestSchemas,
  limits: Limits,
): Promise<PredictRequest> {
  const type = mediaTypeOf(c);
  const read = () => readBody(c, limits.maxBodyBytes, place);
  if (type === 'application/json') {
    const { inputs, outputs, ...facts } = validate(schemas.predict, parseJson(await read(), limits, place));
    const items = inputs ?? outputs;
    if (!items || (inputs && outputs))
      throw invalid('The request needs either "inputs" or "outputs", with an entry for each row.');
    return { rows: { kind: inputs ? 'inputs' : 'outputs', items }, ...facts };
  }
  if (type.startsWith('image/') || type === 'application/octet-stream') {
    const groups = c.req.queries('group');
    const { units } = validate(schemas.upload, { units: c.req.queries('unit') });
    return { rows: { kind: 'images', items: [await read()] }, groups: groups && [groups], units };
  }
  if (type !== 'multipart/form-data') throw unsupportedContent(c, 'application/json, multipart/form-data or an image');
  const { files, fields } = await readForm(await read(), c.req.header('content-type') ?? '', limits, place);
  const facts = validate(schemas.upload, Object.fromEntries(fields));
  if (files.length === 0) throw invalid('The form holds no file. With curl, write -F images=@photo.jpg.');
  const items = await Promise.all(files.map(async (file) => new Uint8Array(await file.arrayBuffer())));
  return { rows: { kind: 'images', items }, ...facts };
}

/** A file counts as an image whatever its field is called. */
async function readForm(body: Uint8Array<ArrayBuffer>, type: string, limits: Limits, place: Place) {
  const mostImages = Math.min(limits.maxImages, limits.maxBatch);
  refuseManyParts(body, type, mostImages);
  const form = await new Response(body, { headers: { 'content-type': type } }).formData().catch((cause) => {
    throw invalid('The multipart body is malformed or cut short.', cause);
  });
  const files: File[] = [];
  const fields: [string, unknown][] = [];
  for (const [name, value] of form) {
    if (['groups', 'units', 'weights'].includes(name)) {
      if (fields.some(([earlier]) => earlier === name))
        throw invalid(`Send "${name}" once, as JSON with an entry for each image.`);
      const json = typeof value === 'string' ? Buffer.from(value) : new Uint8Array(await value.arrayBuffer());
      fields.push([name, parseJson(json, limits, place, `The field "${name}"`)]);
    } else if (typeof value === 'string') {
      throw invalid(
        `The field "${name}" is text, not a file. The server fetches no URL and opens no path: upload the image itself.`,
      );
    } else files.push(value);
  }
  checkBatchSize('images', files.length, mostImages);
  return { files, fields };
}

/** The parser blocks the thread, for seconds on a body made of tiny parts. */
function refuseManyParts(body: Uint8Array, type: string, mostImages: number): void {
  const boundaries = [...type.matchAll(/;\s*boundary=(?:"([^"\\]+)"|([^;\s"]+))/gi)];
  if (boundaries.length !== 1)
    throw invalid('The Content-Type of a form must name its boundary. Let your client set it.');
  const delimiter = Buffer.from(`--${boundaries[0][1] ?? boundaries[0][2]}`);
  const bytes = Buffer.from(body.buffer, body.byteOffset, body.length);
  // One before each image, the groups, the units and the weights, and one at the end.
  let left = mostImages + 4;
  for (let at = bytes.indexOf(delimiter); at >= 0; at = bytes.indexOf(delimiter, at + delimiter.length)) {
    if (--left < 0)
      throw new ConformalError(
        'BATCH_TOO_LARGE',
        `The form has over ${mostImages} images, which is the limit. Send it in parts.`,
      );
  }
}
