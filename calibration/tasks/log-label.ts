import type { CorrectionMethod } from '../corrections/types.js';
import { ConformalError } from '../errors.js';
import { nameRow, type RowName } from './types.js';

// exp(log(y)) may miss y by a few of its last digits, and a label at an interval's very end must be inside.
const PADDING = 1e-12;
const LARGEST_LOGARITHM = Math.log(Number.MAX_VALUE);

export function checkHasLogarithm(y: number, row: RowName): void {
  if (y > 0) return;
  const message = `The label of ${nameRow(row)} is ${y}, which has no logarithm. --log-label (logLabel) is for labels above 0.`;
  throw new ConformalError('LABEL_OUT_OF_BOUNDS', message);
}

export function checkIsLogarithm(estimate: number, row: RowName): void {
  if (Math.abs(estimate) < LARGEST_LOGARITHM) return;
  const message = `The prediction of ${nameRow(row)} is ${estimate}, which is too large for a logarithm. Leave out --log-label (logLabel).`;
  throw new ConformalError('NOT_A_NUMBER', message);
}

/** An interval of logarithms in the label's own units. */
export const raised = <Ends extends { lower: number; upper: number }>(interval: Ends): Ends => ({
  ...interval,
  lower: Math.exp(interval.lower) * (1 - PADDING),
  upper: Math.exp(interval.upper) * (1 + PADDING),
});

export const onLogarithms = <Parameters>(method: CorrectionMethod<number, Parameters>): typeof method => ({
  ...method,
  fit: (rows) => method.fit(rows.map((row) => ({ ...row, y: Math.log(row.y) }))),
});
