import type { Experiment } from '../harness/experiment.js';

export const MVP_EXPERIMENTS: Experiment[] = [];
