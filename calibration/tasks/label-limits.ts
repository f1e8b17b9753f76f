import { checkChoice, invalidOption } from '../checks.js';
import { ConformalError } from '../errors.js';
import type { Interval } from '../scores/regression-scores.js';
import { nameRow, type RowName } from './types.js';

export const ONE_SIDES = ['upper', 'lower'] as const;

/** What limits an interval, beside its threshold. */
export interface LabelLimits {
  /** The least that a label can be, such as 0 for a count. Intervals are cut there, which costs no coverage. */
  minLabel?: number;
  /** The most that a label can be. */
  maxLabel?: number;
  /** Give only this end, and spend all of the miss rate on it. */
  oneSided?: (typeof ONE_SIDES)[number];
  /** The outputs are natural logarithms. Errors are judged on that scale, and results are in the label's own units. */
  logLabel?: boolean;
}

/** The limits that are set. An infinite bound is none. */
export function limitsOf({ minLabel = -Infinity, maxLabel = Infinity, oneSided, logLabel }: LabelLimits): LabelLimits {
  for (const [name, bound] of Object.entries({ minLabel, maxLabel })) {
    if (typeof bound !== 'number' || Number.isNaN(bound)) throw invalidOption(name, 'a number', bound);
  }
  if (!(minLabel < maxLabel)) throw invalidOption('minLabel', `under maxLabel, ${maxLabel}`, minLabel);
  if (oneSided !== undefined) checkChoice('side', oneSided, ONE_SIDES);
  return {
    ...(minLabel > -Infinity && { minLabel }),
    ...(maxLabel < Infinity && { maxLabel }),
    ...(oneSided && { oneSided }),
    ...(logLabel && { logLabel: true }),
  };
}

/** A label beyond a bound could never be covered, so the guarantee would fail unseen. */
export function checkWithin({ minLabel = -Infinity, maxLabel = Infinity }: LabelLimits, y: number, row: RowName): void {
  if (y >= minLabel && y <= maxLabel) return;
  const bound = y < minLabel ? `under the least label, ${minLabel}` : `over the greatest label, ${maxLabel}`;
  throw new ConformalError(
    'LABEL_OUT_OF_BOUNDS',
    `The label of ${nameRow(row)} is ${y}, which is ${bound}. Correct it, or calibrate with a wider bound.`,
  );
}

export function cutToBounds({ minLabel = -Infinity, maxLabel = Infinity }: LabelLimits, interval: Interval): Interval {
  const { lower, upper, empty } = interval;
  if (lower >= minLabel && upper <= maxLabel) return interval;
  const cut = (end: number) => Math.min(maxLabel, Math.max(minLabel, end));
  return { lower: cut(lower), upper: cut(upper), empty: empty || upper < minLabel || lower > maxLabel };
}
