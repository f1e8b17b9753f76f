import { ConformalError } from './errors.js';
import { suggest } from './suggest.js';

export const show = (value: unknown): string => (typeof value === 'string' ? `"${value}"` : String(value));

export function invalidOption(name: string, expected: string, value: unknown): ConformalError {
  return new ConformalError('INVALID_OPTION', `${name} must be ${expected}, but is ${show(value)}.`);
}

export function checkProbability(name: string, value: number): void {
  if (typeof value !== 'number' || !(value > 0 && value < 1)) {
    throw invalidOption(name, 'a number strictly between 0 and 1', value);
  }
}

export function checkInteger(name: string, value: number, least = 1): void {
  if (!Number.isSafeInteger(value) || value < least) throw invalidOption(name, `a whole number from ${least}`, value);
}

export function checkPositive(name: string, value: number): void {
  if (!Number.isFinite(value) || value <= 0) throw invalidOption(name, 'a finite number above 0', value);
}

export function checkNonNegative(name: string, value: number): void {
  if (!Number.isFinite(value) || value < 0) throw invalidOption(name, 'a finite number from 0', value);
}

export function checkChoice<T extends string>(name: string, value: string, choices: readonly T[]): asserts value is T {
  if (!choices.includes(value as T)) {
    throw new ConformalError('INVALID_OPTION', `Unknown ${name} ${show(value)}. ${suggest(String(value), choices)}`);
  }
}

/** Infinities pass: a label of probability 0 has an infinite score. */
export function checkNumbers(name: string, values: ArrayLike<number>): void {
  if (typeof values !== 'object' || typeof values?.length !== 'number') {
    throw invalidOption(name, 'an array of numbers', values);
  }
  for (let row = 0; row < values.length; row++) {
    const value = values[row];
    if (typeof value !== 'number' || Number.isNaN(value)) {
      throw new ConformalError('NOT_A_NUMBER', `${name} holds ${show(value)} at row ${row}, where a number is needed.`);
    }
  }
}

export function checkSameLength(arrays: Record<string, { length: number }>): void {
  const [[firstName, first], ...others] = Object.entries(arrays);
  for (const [name, other] of others) {
    if (other.length !== first.length) {
      throw new ConformalError(
        'LENGTH_MISMATCH',
        `${firstName} has ${first.length} rows but ${name} has ${other.length}; they must match row for row.`,
      );
    }
  }
}

/** Refuses a stored file that a later release wrote. */
export function checkNotNewer(what: string, version: unknown, newest: number, otherCure = ''): void {
  if (!(Number(version) > newest)) return;
  throw new ConformalError(
    'NEWER_FORMAT',
    `${what} has the newer format version ${version}; this release reads up to ${newest}. Upgrade tfjs-conformal${otherCure}.`,
  );
}

export function lookUpGroup<Value>(byGroup: ReadonlyMap<string, Value>, name: string, row?: number): Value {
  const value = byGroup.get(name);
  if (value !== undefined) return value;
  const where = row === undefined ? '' : ` at row ${row}`;
  const hint = suggest(String(name), [...byGroup.keys()]);
  throw new ConformalError('UNKNOWN_GROUP', `Unknown group ${show(name)}${where}. ${hint}`);
}
