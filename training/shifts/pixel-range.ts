import { checkChoice } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import { type ImageInput, PIXEL_SCALINGS, type PixelScaling } from '../../models/image-input.js';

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
