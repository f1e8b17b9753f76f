import type { Random } from '../../calibration/random.js';
import { addSmoothNoise, type Corruption, changeValues, lengthScale, type Picture } from './picture.js';

const FOG_DEPTHS = [1.5, 2, 2.5, 2.5, 3];
const FOG_SMOOTHNESS = [2, 2, 1.7, 1.5, 1.4];
const SHARES_SEEN_THROUGH_FROST = [1, 0.8, 0.7, 0.65, 0.6];
const FROST_DEPTHS = [0.4, 0.6, 0.7, 0.8, 0.9];
const ICE_TINT = [0.86, 0.95, 1];
const BRIGHTENINGS = [0.1, 0.2, 0.3, 0.4, 0.5];

const largestOf = (values: Float32Array): number => values.reduce((most, value) => Math.max(most, value), -Infinity);

export const fog: Corruption = (picture, level, random) => {
  const depth = FOG_DEPTHS[level];
  const cloud = clouds(picture, FOG_SMOOTHNESS[level], random);
  const brightest = Math.max(...picture.planes.map(largestOf));
  return changeValues(picture, (value, pixel) => ((value + depth * cloud[pixel]) * brightest) / (brightest + depth));
};

/** ImageNet-C overlays photographs of frost. These crystals are drawn, so that no pictures need be shipped. */
export const frost: Corruption = (picture, level, random) => {
  const haze = clouds(picture, 1.3, random);
  const ice = crystals(picture, random);
  const { planes } = picture;
  return planes.map((plane, channel) => {
    const depth = FROST_DEPTHS[level] * (planes.length === ICE_TINT.length ? ICE_TINT[channel] : 1);
    for (let pixel = 0; pixel < plane.length; pixel++) {
      const cover = Math.min(1, 0.2 + 0.5 * haze[pixel] + 0.3 * ice[pixel]);
      plane[pixel] = SHARES_SEEN_THROUGH_FROST[level] * plane[pixel] + depth * cover;
    }
    return plane;
  });
};

/** Raises the V of HSV, which keeps hue and saturation. */
export const brightness: Corruption = (picture, level) => {
  const value = picture.planes[0].slice();
  changeValues(picture, (channel, pixel) => {
    value[pixel] = Math.max(value[pixel], channel);
    return channel;
  });
  return changeValues(picture, (channel, pixel) => {
    const raised = Math.min(1, value[pixel] + BRIGHTENINGS[level]);
    return value[pixel] > 0 ? (channel / value[pixel]) * raised : raised;
  });
};

/** Fractal noise from 0 to 1. Each finer octave is weaker by the factor `smoothness`. */
function clouds(picture: Picture, smoothness: number, random: Random): Float32Array {
  const field = new Float32Array(picture.height * picture.width);
  let amplitude = 1;
  for (let spacing = Math.max(picture.height, picture.width) / 1.5; spacing >= 2; spacing /= 2) {
    addSmoothNoise(field, picture, spacing, amplitude, random);
    amplitude /= smoothness ** 1.5;
  }
  const least = field.reduce((smallest, value) => Math.min(smallest, value), Infinity);
  const span = largestOf(field) - least || 1;
  return field.map((value) => (value - least) / span);
}

/** Needles of ice, with side branches at 60°. */
function crystals(picture: Picture, random: Random): Float32Array {
  const { height, width } = picture;
  const ice = new Float32Array(height * width);
  const grow = (top: number, left: number, angle: number, length: number, strength: number) => {
    const down = Math.sin(angle);
    const right = Math.cos(angle);
    for (let step = 0; step < length; step++) {
      const row = Math.floor(top + step * down);
      const column = Math.floor(left + step * right);
      if (row >= 0 && row < height && column >= 0 && column < width) ice[row * width + column] += strength;
      if (length - step > 6 && random.uniform() < 0.3) {
        grow(row, column, angle + ((random.integer(2) * 2 - 1) * Math.PI) / 3, (length - step) * 0.35, strength * 0.7);
      }
    }
  };
  const longest = 50 * lengthScale(picture);
  for (let needle = 0; needle < (height * width) / longest ** 1.6; needle++) {
    const length = longest * (0.3 + 0.7 * random.uniform());
    grow(random.integer(height), random.integer(width), 2 * Math.PI * random.uniform(), length, 0.5 + random.uniform());
  }
  return ice;
}
