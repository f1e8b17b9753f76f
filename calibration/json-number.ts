import type * as Zod from 'zod';
import { ConformalError } from './errors.js';

/** JSON turns an infinity into null, so stored and printed numbers spell it out. */
export type JsonNumber = number | 'Infinity' | '-Infinity';

export const INFINITIES = ['Infinity', '-Infinity'] as const;

export const isJsonNumber = (value: unknown): value is JsonNumber =>
  Number.isFinite(value) || INFINITIES.some((text) => text === value);

/** The schema that reads one back as a number. */
export const storedNumber = (z: typeof Zod) => z.custom<JsonNumber>(isJsonNumber).transform(Number);

export function encodeNumber(value: number): JsonNumber {
  if (value === Infinity) return 'Infinity';
  return value === -Infinity ? '-Infinity' : value;
}

export function decodeNumber(value: unknown): number {
  if (typeof value === 'number' && !Number.isNaN(value)) return value;
  if (isJsonNumber(value)) return Number(value);
  throw new ConformalError('DAMAGED_STATE', `A stored number reads ${JSON.stringify(value)}.`);
}

/** `JSON.stringify` that keeps infinities and writes typed arrays as arrays. */
export function toJson(value: unknown, indent?: number): string {
  const replace = (_key: string, item: unknown) => {
    if (typeof item === 'number') return encodeNumber(item);
    return ArrayBuffer.isView(item) ? Array.from(item as Float64Array) : item;
  };
  return JSON.stringify(value, replace, indent);
}
