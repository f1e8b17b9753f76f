import type { Experiment } from '../harness/experiment.js';
import { airfoil } from './airfoil.js';
import { censusGroups, censusShift } from './census.js';
import { marginal, multigroup } from './linear.js';
import { raps } from './raps.js';
import { sortedScores } from './sorted.js';
import { streams } from './streams.js';
import { noisyVolatility, volatility } from './volatility.js';

export const MVP_EXPERIMENTS: Experiment[] = [
  marginal,
  multigroup,
  censusGroups,
  airfoil,
  censusShift,
  volatility,
  noisyVolatility,
  sortedScores,
  raps,
  streams,
];
