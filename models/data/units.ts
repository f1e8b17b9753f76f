import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import { show } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';

/**
 * For each row, the patient, video, customer or other thing that it is one of several rows of. `none` says that the
 * rows are independent.
 */
export type Units = ArrayLike<string | number> | 'none';

/** A unit's one spelling. pandas turns the id 7 into 7.0 as soon as a column has a gap. */
export const unitName = (unit: string | number): string =>
  String(unit)
    .normalize()
    .replace(/^(-?\d+)\.0+$/, '$1');

/** What a model stores of a unit that it learned from. Stored: do not change. */
export const unitKey = (name: string): string => bytesToHex(sha256(name)).slice(0, 12);

export function readUnits(units: Units | undefined, firstRow = 0): string[] | undefined {
  if (units === undefined || units === 'none') return undefined;
  if (typeof units !== 'object' || typeof units?.length !== 'number')
    throw new ConformalError(
      'INVALID_OPTION',
      `units must hold a name for each row, or be "none", but is ${show(units)}.`,
    );
  return Array.from(units, (unit, row) => {
    if (Number.isFinite(unit) || (typeof unit === 'string' && unit !== '')) return unitName(unit);
    throw new ConformalError(
      'MISSING_VALUE',
      `The unit of row ${firstRow + row} is ${show(unit)}. Give each row's as text or a number.`,
    );
  });
}

export const unitKeys = (names: readonly string[], earlier: readonly string[] = []): string[] => [
  ...new Set([...earlier, ...Array.from(new Set(names), unitKey)]),
];
