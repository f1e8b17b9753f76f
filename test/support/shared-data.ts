import { existsSync } from 'node:fs';
import { resolve } from 'node:path';

/** A path in the folder of real data and models. System tests fail without it; they never skip. */
export function sharedData(...parts: string[]): string {
  const path = resolve(process.env.CONFORMAL_DATA ?? '../shared/data', ...parts);
  if (!existsSync(path)) throw new Error(`${path} is missing. Set CONFORMAL_DATA to the folder of real data.`);
  return path;
}
