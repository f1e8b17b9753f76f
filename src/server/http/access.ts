import { createHash, timingSafeEqual } from 'node:crypto';
import { BlockList, isIP } from 'node:net';
import type { Context, MiddlewareHandler } from 'hono';
import { ConformalError } from '../../../calibration/errors.js';

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** No name is looked up: what it resolves to may change. */
export function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host.toLowerCase() === 'localhost' : LOOPBACK.check(host, family === 4 ? 'ipv4' : 'ipv6');
}

export function checkExposure(host: string, options: { apiKey?: string; allowUnauthenticated?: boolean }): void {
  if (isLoopback(host) || options.apiKey || options.allowUnauthenticated) return;
  throw new ConformalError(
    'KEY_REQUIRED',
    `On "${host}" other machines could reach this server and change its thresholds. Set an API key (CONFORMAL_API_KEY or --api-key), or pass --allow-unauthenticated if something else guards it.`,
  );
}

// Digests have one length, so a comparison does not even reveal the key's.
const digest = (key: string) => createHash('sha256').update(key).digest();

/** With no `key`, lets everyone in. */
export function requireKey(key: string | undefined, name: string): MiddlewareHandler {
  if (key === undefined) return (_, next) => next();
  const expected = digest(key);
  return (c, next) => {
    const given = [/^bearer +(.+)$/i.exec(c.req.header('authorization') ?? '')?.[1], c.req.header('x-api-key')];
    if (given.some((candidate) => timingSafeEqual(digest(candidate ?? ''), expected))) return next();
    throw new ConformalError('UNAUTHORIZED', `This route needs the ${name}, sent as "Authorization: Bearer KEY".`);
  };
}

function isSameOrigin(c: Context): boolean {
  const [site, origin] = [c.req.header('sec-fetch-site'), c.req.header('origin')];
  // The browser's own verdict holds even behind a proxy that rewrites the host.
  if (site !== undefined) return site === 'same-origin' || site === 'none';
  return origin === undefined || (URL.canParse(origin) && new URL(origin).host === new URL(c.req.url).host);
}

/** A browser sends a form to any server without asking it first, so the lack of CORS headers is no guard. */
export function refuseOtherOrigins(allowed: readonly string[], cure: string): MiddlewareHandler {
  return (c, next) => {
    if (isSameOrigin(c) || allowed.includes(c.req.header('origin') ?? '')) return next();
    throw new ConformalError('FOREIGN_ORIGIN', `A page of another origin may not post here. ${cure}`);
  };
}

/** A page whose own name has been pointed at 127.0.0.1 passes as same-origin. Only its Host header gives it away. */
export function refuseOtherHosts(allowed: readonly string[] | undefined): MiddlewareHandler {
  if (allowed === undefined) return (_, next) => next();
  const names = new Set(allowed.map((name) => name.toLowerCase().replace(/:\d+$/, '')));
  return (c, next) => {
    const { hostname } = new URL(c.req.url);
    if (isLoopback(hostname.replace(/^\[|\]$/g, '')) || names.has(hostname)) return next();
    throw new ConformalError(
      'FOREIGN_HOST',
      `Without an API key this server answers only to localhost, not to "${hostname}". Set a key, or pass --allow-host.`,
    );
  };
}
