import { createRandom } from 'tfjs-conformal/calibration';
import { type Images, PIXELS_PER_IMAGE, pixelsOf, SIDE } from './dataset.js';

export const CONDITIONS = ['clean', 'blurred', 'washed-out', 'night'] as const;
export type Condition = (typeof CONDITIONS)[number];

/** The share of images taken in each condition. */
export type Mix = Partial<Record<Condition, number>>;

export const SOURCE_MIX: Record<Condition, number> = { clean: 0.4, blurred: 0.2, 'washed-out': 0.2, night: 0.2 };

export interface CapturedImages extends Images {
  conditions: Condition[];
}

// Near a Gaussian with a standard deviation of one pixel.
const BLUR_KERNEL = [1, 4, 6, 4, 1].map((weight) => weight / 16);

/** Each takes and gives pixels from 0 to 1. */
const EFFECTS: Record<Condition, (image: Float32Array, normal: () => number) => Float32Array> = {
  clean: (image) => image,
  blurred: (image) => blurAlong(blurAlong(image, 1), SIDE),
  'washed-out': (image) => image.map((value) => 0.5 + 0.4 * value),
  night: (image, normal) => image.map((value) => 0.35 * value + 0.16 * normal()),
};

/**
 * The images as taken in one condition, or each in a condition drawn from a mix. They are clipped and rounded to
 * bytes, so a PNG of one holds exactly what the model saw. Give each split a seed of its own.
 */
export function capture(images: Images, mix: Condition | Mix, seed: number): CapturedImages {
  const shares: Mix = typeof mix === 'string' ? { [mix]: 1 } : mix;
  const random = createRandom(seed, 'capture');
  const pixels = new Uint8ClampedArray(images.pixels.length);
  const conditions = Array.from({ length: images.count }, () => drawCondition(shares, random.uniform()));
  for (const [index, condition] of conditions.entries()) {
    const original = new Float32Array(pixelsOf(images, index)).map((value) => value / 255);
    const taken = EFFECTS[condition](original, random.normal).map((value) => value * 255);
    pixels.set(taken, index * PIXELS_PER_IMAGE);
  }
  return { count: images.count, labels: images.labels, pixels: new Uint8Array(pixels.buffer), conditions };
}

function drawCondition(shares: Mix, uniform: number): Condition {
  let left = uniform * CONDITIONS.reduce((total, condition) => total + (shares[condition] ?? 0), 0);
  for (const condition of CONDITIONS) {
    left -= shares[condition] ?? 0;
    if (left < 0) return condition;
  }
  throw new RangeError(`A mix needs a share above 0 for one of ${CONDITIONS.join(', ')}.`);
}

/** A stride of 1 blurs along rows, and of `SIDE` along columns. Beyond the edge is the black background. */
function blurAlong(image: Float32Array, stride: number): Float32Array {
  return image.map((_, pixel) => {
    const position = Math.floor(pixel / stride) % SIDE;
    let sum = 0;
    for (let offset = Math.max(-2, -position); offset <= Math.min(2, SIDE - 1 - position); offset++) {
      sum += BLUR_KERNEL[offset + 2] * image[pixel + offset * stride];
    }
    return sum;
  });
}
