import type { Experiment } from '../harness/experiment.js';
import { binCount, smoothness, topKSets, weightAblation } from './ablations.js';
import { matching } from './matching.js';
import { tableOne } from './table-1.js';
import { twoGaussians } from './two-gaussians.js';

export const PS_W_EXPERIMENTS: Experiment[] = [
  tableOne,
  twoGaussians,
  weightAblation,
  topKSets,
  smoothness,
  binCount,
  matching,
];
