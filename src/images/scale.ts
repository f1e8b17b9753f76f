import { ConformalError } from '../../calibration/errors.js';
import type { ImageInput } from '../../models/image-input.js';

/** (pixel − mean) / std per channel, for resized pixels of 0 to 255. */
export function scalePixels(
  pixels: ArrayLike<number>,
  { channels, mean, std }: Pick<ImageInput, 'channels' | 'mean' | 'std'>,
  scaled: Float32Array = new Float32Array(pixels.length),
): Float32Array {
  checkScaling({ channels, mean, std });
  for (let channel = 0; channel < channels; channel++) {
    const [centre, spread] = [mean[channel % mean.length], std[channel % std.length]];
    for (let index = channel; index < pixels.length; index += channels) {
      scaled[index] = (pixels[index] - centre) / spread;
    }
  }
  return scaled;
}

export function checkScaling({ channels, mean, std }: Pick<ImageInput, 'channels' | 'mean' | 'std'>): void {
  for (const [name, values] of Object.entries({ mean, std })) {
    if (values.length !== 1 && values.length !== channels) {
      throw new ConformalError(
        'INVALID_OPTION',
        `The pixel scaling has ${values.length} values of ${name}, but the images are ${channels === 1 ? 'grey' : 'RGB'}. Give one value, or one per channel.`,
      );
    }
  }
}
