import { checkSameLength } from '../checks.js';
import type { Certificate } from './certificate.js';
import { checkMaxWeight, checkPacOptions, checkWeights, type PacOptions, type Sampling } from './inputs.js';
import { certifyByRejection } from './ps-robust.js';
import { ASSUMES } from './wording.js';

export interface PsROptions extends PacOptions, Sampling {
  /** Each row's ratio of target to source density. */
  weights: ArrayLike<number>;
  /** A bound on the weight of every input, seen or not. */
  maxWeight: number;
}

/** Keeps each row with probability w / b, which makes a sample of the target, and runs PS on it. Needs true weights. */
export function psR(options: PsROptions): Certificate {
  const { scores, weights, maxWeight } = options;
  checkPacOptions(options);
  checkMaxWeight(maxWeight);
  checkWeights('weights', weights, maxWeight);
  checkSameLength({ scores, weights });
  return certifyByRejection('ps-r', ASSUMES.trueWeights, options, { lower: weights, upper: weights, maxWeight });
}
