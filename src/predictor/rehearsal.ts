import { restoreOnline, ticketThreshold } from '../../calibration/index.js';
import type { RowName, Threshold } from '../../calibration/tasks/types.js';
import type { Predictor } from './predictor.js';
import type { RowTraits } from './rule.js';

export type Rehearsal = (traits: RowTraits, row: RowName) => { threshold: Threshold; learn?(score: number): void };

/** Issues thresholds as the predictor would, and leaves it unchanged. */
export function createRehearsal(predictor: Predictor): Rehearsal {
  if (predictor.mode === 'batch') return (traits, row) => ({ threshold: predictor.thresholdFor(traits, row) });
  const copy = restoreOnline(predictor.calibrator.save());
  return ({ groups }) => {
    const ticket = copy.issue(groups);
    return { threshold: ticketThreshold(ticket), learn: (score) => copy.learn(ticket, score) };
  };
}
