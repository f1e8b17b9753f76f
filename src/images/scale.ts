import { ConformalError } from '../../calibration/errors.js';
import type { ImageInput } from '../../models/image-input.js';

/** (pixel − mean) / std per channel, for resized pixels of 0 to 255. */
export function scalePixels(
  pixels: Uint8ClampedArray,
  { channels, mean, std }: Pick<ImageInput, 'channels' | 'mean' | 'std'>,
  scaled: Float32Array = new Float32Array(pixels.length),
): Float32Array {
  checkScaling({ channels, mean, std });
  const levels = new Float32Array(256);
  const { length } = pixels;
  for (let channel = 0; channel < channels; channel++) {
    const [centre, spread] = [mean[channel % mean.length], std[channel % std.length]];
    for (let level = 0; level < 256; level++) levels[level] = (level - centre) / spread;
    for (let index = channel; index < length; index += channels) scaled[index] = levels[pixels[index]];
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
