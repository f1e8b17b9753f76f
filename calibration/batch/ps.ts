import type { Certificate } from './certificate.js';
import { checkPacOptions, type PacOptions } from './inputs.js';
import { certifyWithoutShift } from './order-statistic.js';

/** The smallest score t with CP↑(scores above t, m, δ) ≤ ε. It covers 1 − ε with probability 1 − δ, without shift. */
export function ps(options: PacOptions): Certificate {
  checkPacOptions(options);
  return certifyWithoutShift('ps', options.scores, options.epsilon, options.delta);
}
