import type { Metadata } from 'sharp';
import { ConformalError } from '../../../calibration/errors.js';
import type { Pixels } from '../../images/resize.js';
import { load, loadRaw, type Picture, pixelsOf, unflattenedPixelsOf, withTrueColours } from './picture.js';

const EXTRA_SAMPLES = 338;
const UNSPECIFIED = 0;
/** Sentinel-2 has 13. */
const BANDS = { limitInputChannels: 16 };
/** Resampling leaves values a little outside their range. */
const OVERSHOOT = 0.25;

export async function openTiff(bytes: Uint8Array, name: string): Promise<Picture> {
  const header = await load(bytes, BANDS)
    .metadata()
    .catch((cause) => {
      if (!/samples out of range|channel limit/.test(cause.message)) throw cause;
      const message = `${name} is a TIFF of 64 bits, or of over ${BANDS.limitInputChannels} bands. Save it as RGB or grey of 8, 16 or 32 bits.`;
      throw new ConformalError('UNSUPPORTED_IMAGE', message, { cause });
    });
  // sharp takes any further band for transparency, be it a satellite's infrared.
  const hasAlpha = header.hasAlpha && firstExtraSample(bytes) !== UNSPECIFIED;
  async function decode(): Promise<Pixels> {
    if (header.depth === 'float') return decodeFloats(bytes, header, hasAlpha, name);
    const image = withTrueColours(load(bytes, BANDS), header);
    return hasAlpha || !header.hasAlpha ? pixelsOf(image) : unflattenedPixelsOf(image.removeAlpha());
  }
  return { width: header.width, height: header.height, decode };
}

/** What the first page says of the band after its colours: 0 for no meaning, 1 or 2 for alpha. */
function firstExtraSample(bytes: Uint8Array): number | undefined {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const little = bytes[0] === 0x49;
  const short = (at: number) => view.getUint16(at, little);
  // BigTIFF has words of 8 bytes where TIFF has 4.
  const word = short(2) === 43 ? 8 : 4;
  const long = (at: number) => (word === 8 ? Number(view.getBigUint64(at, little)) : view.getUint32(at, little));
  const directory = long(word);
  const [count, first] = word === 8 ? [long(directory), directory + 8] : [short(directory), directory + 2];
  for (let index = 0; index < count; index++) {
    const entry = first + index * (4 + 2 * word);
    if (short(entry) !== EXTRA_SAMPLES) continue;
    const value = entry + 4 + word;
    return short(2 * long(entry + 4) > word ? long(value) : value);
  }
  return undefined;
}

/** Floats run from 0 to 1 or from 0 to 255, as NumPy and Pillow save a picture. NaN, for no data, is black. */
async function decodeFloats(bytes: Uint8Array, { space }: Metadata, hasAlpha: boolean, name: string): Promise<Pixels> {
  const image = load(bytes, { ...BANDS, ignoreIcc: true })
    .pipelineColourspace(space)
    .toColourspace(space);
  const { data, info } = await (hasAlpha ? image : image.removeAlpha())
    .raw({ depth: 'float' })
    .toBuffer({ resolveWithObject: true });
  const values = new Float32Array(data.buffer, data.byteOffset, data.length / 4);
  let [least, most] = [0, 0];
  for (let index = 0; index < values.length; index++) {
    if (values[index] < least) least = values[index];
    else if (values[index] > most) most = values[index];
  }
  const white = [1, 255].find((level) => most <= level * (1 + OVERSHOOT));
  if (!white || least < -white * OVERSHOOT || space === 'cmyk') {
    throw new ConformalError(
      'UNSUPPORTED_IMAGE',
      `${name} holds floats from ${least} to ${most}, so it does not say what is black and what is white. Scale it to RGB or grey of 0 to 1, or save it with 8 bits.`,
    );
  }
  const levels = new Uint8ClampedArray(values.length);
  for (let index = 0; index < values.length; index++) levels[index] = (values[index] * 255) / white;
  return pixelsOf(loadRaw({ data: levels, width: info.width, height: info.height }));
}
