import type { Certificate } from './certificate.js';
import { checkScoredRows, type ScoredRows } from './inputs.js';
import { certifyWithoutShift } from './order-statistic.js';

/** The ⌈(m + 1)(1 − ε)⌉-th smallest of m scores. It covers 1 − ε on average over calibration sets, without shift. */
export function splitConformal(options: ScoredRows): Certificate {
  checkScoredRows(options);
  return certifyWithoutShift('split', options.scores, options.epsilon);
}
