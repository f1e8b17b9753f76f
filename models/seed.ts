import { createRandom } from '../calibration/random.js';

/** Throws for a bad seed now, before a model is half built. */
export const checkSeed = (seed: number): void => void createRandom(seed);
