import type { Experiment } from '../harness/experiment.js';

export const PS_W_EXPERIMENTS: Experiment[] = [];
