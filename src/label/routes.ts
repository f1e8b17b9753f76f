import { type Context, Hono } from 'hono';
import * as z from 'zod';
import { ConformalError } from '../../calibration/errors.js';
import { withPixels } from '../files/images/decode.js';
import { loadRaw } from '../files/images/picture.js';
import { DEFAULTS } from '../server/defaults.js';
import { refuseOtherHosts, refuseOtherOrigins } from '../server/http/access.js';
import { readJson, validate } from '../server/http/body.js';
import { answerError } from '../server/http/errors.js';
import { PAGE } from './page.js';
import type { Session } from './session.js';
import type { View } from './view.js';

const LIMITS = { ...DEFAULTS, maxBodyBytes: 16_384 };
const NO_QUEUE = { grow() {}, leave() {} };
const LONGEST_SIDE = 1024;

const SCHEMAS = {
  answer: z.strictObject({ turn: z.string(), label: z.string().min(1).nullable() }),
  undo: z.strictObject({ turn: z.string() }),
  finish: z.strictObject({}),
};

async function read<Schema extends z.ZodObject>(c: Context, schema: Schema) {
  return validate(schema, await readJson(c, LIMITS, NO_QUEUE));
}

/** An image is asked for by its place in the order and is encoded afresh, so no path is taken and no file is sent. */
export function createLabelRoutes(session: Session, view: () => View, finish: () => void): Hono {
  const app = new Hono();
  app.use(refuseOtherHosts([]), (c, next) => {
    c.header('Cache-Control', 'no-store');
    c.header('X-Content-Type-Options', 'nosniff');
    c.header('Cross-Origin-Resource-Policy', 'same-origin');
    return next();
  });
  app.get('/', (c) => c.html(PAGE.html, 200, PAGE.headers));
  app.use(refuseOtherOrigins([], 'Use the page that "label" serves.'));
  app.get('/state', (c) => c.json(view()));
  app.get('/image/:position{[0-9]+}', async (c) => {
    const image = session.itemAt(Number(c.req.param('position')))?.image;
    return image ? c.body(await encodeForPage(image), 200, { 'Content-Type': 'image/png' }) : c.notFound();
  });
  app.post('/answer', async (c) => {
    const { turn, label } = await read(c, SCHEMAS.answer);
    await session.answer(turn, label);
    return c.json(view());
  });
  app.post('/undo', async (c) => {
    await session.undo((await read(c, SCHEMAS.undo)).turn);
    return c.json(view());
  });
  app.post('/finish', async (c) => {
    await read(c, SCHEMAS.finish);
    finish();
    return c.json(view());
  });
  app.onError(answerError);
  app.notFound((c) => {
    throw new ConformalError('NOT_FOUND', `There is nothing at ${c.req.method} ${c.req.path}.`);
  });
  return app;
}

/** Upright and over white, as the model sees it, and in a format that every browser shows. */
const encodeForPage = (path: string) =>
  withPixels(path, { name: 'This image' }, async (pixels) => {
    const fitted = loadRaw(pixels).resize(LONGEST_SIDE, LONGEST_SIDE, { fit: 'inside', withoutEnlargement: true });
    return new Uint8Array(await fitted.png({ compressionLevel: 1 }).toBuffer());
  });
