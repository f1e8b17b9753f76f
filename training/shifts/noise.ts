import type { Random } from '../../calibration/random.js';
import { type Corruption, changeValues } from './picture.js';

const DEVIATIONS = [0.08, 0.12, 0.18, 0.26, 0.38];
const PHOTONS_AT_WHITE = [60, 25, 12, 5, 3];
const BROKEN_SHARES = [0.03, 0.06, 0.09, 0.17, 0.27];

export const gaussianNoise: Corruption = (picture, level, random) =>
  changeValues(picture, (value) => value + DEVIATIONS[level] * random.normal());

export const shotNoise: Corruption = (picture, level, random) => {
  const photons = PHOTONS_AT_WHITE[level];
  return changeValues(picture, (value) => poisson(value * photons, photons, random) / photons);
};

export const impulseNoise: Corruption = (picture, level, random) =>
  changeValues(picture, (value) => {
    const draw = random.uniform() / BROKEN_SHARES[level];
    return draw < 1 ? Math.round(draw) : value;
  });

/** By inversion, which takes one draw. It stops at `most`, where the pixel is white anyway. */
function poisson(mean: number, most: number, random: Random): number {
  if (mean === 0) return 0;
  let chance = Math.exp(-mean);
  let left = random.uniform() - chance;
  let count = 0;
  while (left > 0 && count < most) {
    count++;
    chance *= mean / count;
    left -= chance;
  }
  return count;
}
