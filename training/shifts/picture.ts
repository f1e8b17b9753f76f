import { checkChoice } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import type { Random } from '../../calibration/random.js';
import { type ImageInput, PIXEL_SCALINGS, type PixelScaling } from '../../models/image-input.js';

/** One row-major plane per channel, with values from 0 to 1. */
export interface Picture {
  height: number;
  width: number;
  planes: Float32Array[];
}

/** Returns the corrupted planes, and may overwrite the picture's. `level` is the severity less one. */
export type Corruption = (picture: Picture, level: number, random: Random) => Float32Array[];

const IMAGENET_SIDE = 224;

/**
 * What one of ImageNet-C's pixels measures in this picture. In strict proportion, the mild blurs of a
 * 28-pixel image would stay inside one pixel and do nothing, so lengths shrink more slowly than the side.
 */
export function lengthScale({ height, width }: Picture): number {
  const ratio = Math.sqrt(height * width) / IMAGENET_SIDE;
  return ratio < 1 ? ratio ** (2 / 3) : ratio;
}

export const clamp = (value: number, least: number, most: number): number => Math.min(Math.max(value, least), most);

/** Bilinear, with the border repeated outside the picture. */
export function sampleAt(plane: Float32Array, { height, width }: Picture, row: number, column: number): number {
  const y = clamp(row, 0, height - 1);
  const x = clamp(column, 0, width - 1);
  const top = y | 0;
  const left = x | 0;
  const corner = top * width + left;
  const right = left + 1 < width ? 1 : 0;
  const below = top + 1 < height ? corner + width : corner;
  const upper = plane[corner] + (x - left) * (plane[corner + right] - plane[corner]);
  const lower = plane[below] + (x - left) * (plane[below + right] - plane[below]);
  return upper + (y - top) * (lower - upper);
}

export function changeValues({ planes }: Picture, change: (value: number, pixel: number) => number): Float32Array[] {
  for (const plane of planes) {
    for (let pixel = 0; pixel < plane.length; pixel++) plane[pixel] = change(plane[pixel], pixel);
  }
  return planes;
}

const ease = (fraction: number): number => fraction * fraction * (3 - 2 * fraction);

/** Adds random hills and hollows of up to `amplitude`, about `spacing` pixels apart. */
export function addSmoothNoise(
  field: Float32Array,
  { height, width }: Picture,
  spacing: number,
  amplitude: number,
  random: Random,
): Float32Array {
  const across = Math.ceil(width / spacing) + 2;
  const knots = new Float32Array(across * (Math.ceil(height / spacing) + 2));
  for (let knot = 0; knot < knots.length; knot++) knots[knot] = amplitude * (2 * random.uniform() - 1);
  const rowPhase = random.uniform();
  const columnPhase = random.uniform();
  for (let row = 0; row < height; row++) {
    const y = row / spacing + rowPhase;
    const down = ease(y - (y | 0));
    for (let column = 0; column < width; column++) {
      const x = column / spacing + columnPhase;
      const along = ease(x - (x | 0));
      const knot = (y | 0) * across + (x | 0);
      const upper = knots[knot] + along * (knots[knot + 1] - knots[knot]);
      const lower = knots[knot + across] + along * (knots[knot + across + 1] - knots[knot + across]);
      field[row * width + column] += upper + down * (lower - upper);
    }
  }
  return field;
}

/** How rows were made from pixels of 0 to 255: by name, or as (pixel − mean) / std. */
export type Scaling = PixelScaling | Pick<ImageInput, 'mean' | 'std'>;

// Rounding in float32 may carry black or white a little outside.
const SLACK = 0.01;

export function checkPixels(pixels: ArrayLike<number>, image: string): void {
  for (let index = 0; index < pixels.length; index++) {
    const pixel = pixels[index];
    if (pixel >= -SLACK && pixel <= 255 + SLACK) continue;
    throw new ConformalError(
      Number.isFinite(pixel) ? 'INVALID_OPTION' : 'NOT_A_NUMBER',
      `Value ${index} of ${image} stands for a pixel of ${pixel}, outside 0 to 255. Check the images' scaling.`,
    );
  }
}

/** Converts between a model's inputs and pixels. `index` counts values with the channels last. */
export function pixelConverter(scaling: Scaling) {
  if (typeof scaling !== 'object') checkChoice('scaling', scaling, Object.keys(PIXEL_SCALINGS));
  const { mean, std } = typeof scaling === 'object' ? scaling : PIXEL_SCALINGS[scaling];
  return {
    toPixel: (value: number, index: number) => value * std[index % std.length] + mean[index % mean.length],
    toInput: (pixel: number, index: number) => (pixel - mean[index % mean.length]) / std[index % std.length],
  };
}
