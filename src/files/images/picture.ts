import sharp, { type Metadata, type Sharp, type SharpOptions } from 'sharp';
import type { Pixels } from '../../images/resize.js';

/** A file whose header has been read, so that its size can be judged before any pixel is. */
export interface Picture {
  width: number;
  height: number;
  decode(): Promise<Pixels>;
  /** Whether `decode` gives fewer pixels than the file holds. */
  shrunk?: boolean;
}

/** The caller judges the size. Not `failOn: 'warning'`, the default: many cameras write JPEGs that draw a harmless one. */
export const load = (bytes: Uint8Array, options?: SharpOptions): Sharp =>
  sharp(bytes, { autoOrient: true, failOn: 'error', limitInputPixels: false, ...options });

export const loadRaw = ({ data, width, height }: Pixels): Sharp =>
  sharp(data, { raw: { width, height, channels: (data.length / (width * height)) as 3 }, limitInputPixels: false });

/** In 8-bit sRGB, over white. */
export const pixelsOf = (image: Sharp): Promise<Pixels> => unflattenedPixelsOf(image.flatten({ background: 'white' }));

export async function unflattenedPixelsOf(image: Sharp): Promise<Pixels> {
  const { data, info } = await image.toColourspace('srgb').raw().toBuffer({ resolveWithObject: true });
  return { data, width: info.width, height: info.height };
}

/** sharp takes 16 bits with a profile through Display P3, which leaves pure colours up to 12 levels off. */
export const withTrueColours = (image: Sharp, { space, hasProfile }: Metadata): Sharp =>
  space === 'rgb16' && hasProfile ? image.pipelineColourspace('srgb') : image;
