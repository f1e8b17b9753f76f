import { ConformalError, messageOf } from '../../calibration/errors.js';
import type { InputSpec } from '../../models/model-info.js';
import { checkImageInput } from './check-input.js';
import { type Pixels, resizePixels } from './resize.js';
import { scalePixels } from './scale.js';
import { planShrinking, reduceAxis, type ShrinkableInput, type Shrinking } from './shrink.js';

/** What a page may hold a picture in: a dropped file, an `<img>`, a `<video>`, a canvas or `ImageData`. */
export type BrowserImage = ImageBitmapSource;

/**
 * Turns a picture in a browser into one row of model input, just as `decodeImage` does in Node. docs/browser.md has an
 * example.
 */
export async function imageToInput(image: BrowserImage, input: InputSpec | undefined): Promise<Float32Array> {
  checkImageInput(input);
  if (typeof createImageBitmap !== 'function') {
    throw new ConformalError(
      'INVALID_OPTION',
      "imageToInput runs in browsers. In Node, use decodeImage from 'tfjs-conformal/node'.",
    );
  }
  return scalePixels(resizePixels(await decode(image, input), input), input);
}

async function decode(image: BrowserImage, input: ShrinkableInput): Promise<Pixels> {
  const bitmap = await createImageBitmap(image).catch((cause) => {
    const name = image instanceof File ? image.name : 'The image';
    throw new ConformalError(
      'BROKEN_IMAGE',
      `${name} cannot be read by this browser (${messageOf(cause)}). Save it as JPEG or PNG.`,
      { cause },
    );
  });
  try {
    const plan = planShrinking(bitmap, input);
    const shrunk = plan && image instanceof Blob && (await decodeShrunk(image, bitmap, plan));
    return shrunk || pixelsOf(bitmap);
  } finally {
    bitmap.close();
  }
}

function pixelsOf(bitmap: ImageBitmap): Pixels {
  const { width, height } = bitmap;
  const context = new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });
  if (context) {
    context.fillStyle = 'white';
    context.fillRect(0, 0, width, height);
    context.drawImage(bitmap, 0, 0);
  }
  const pixels = context?.getImageData(0, 0, width, height);
  // A canvas over the browser's limit does not throw. It reads as transparent, which a white one never is.
  if (pixels?.data[3] === 255) return pixels;
  throw new ConformalError(
    'IMAGE_TOO_LARGE',
    `The image, of ${width} × ${height} pixels, is too large for this browser's canvas. Scale it down.`,
  );
}

/**
 * A JPEG shrunk in a browser as sharp shrinks it in Node. Chromium's `ImageDecoder` has the same libjpeg code for that.
 * Undefined for any other file, and where the browser does not scale as asked.
 */
async function decodeShrunk(
  file: Blob,
  upright: { width: number; height: number },
  { divisor, size }: Shrinking,
): Promise<Pixels | undefined> {
  const data = new Uint8Array(await file.arrayBuffer());
  if (typeof ImageDecoder !== 'function' || data[0] !== 0xff || data[1] !== 0xd8) return undefined;
  const [desiredWidth, desiredHeight] = [upright.width, upright.height].map((length) => Math.ceil(length / divisor));
  const decoder = new ImageDecoder({ data, type: 'image/jpeg', desiredWidth, desiredHeight });
  const frame = (await decoder.decode().catch(() => undefined))?.image;
  const bitmap = frame && (await createImageBitmap(frame));
  try {
    if (bitmap?.width !== desiredWidth || bitmap.height !== desiredHeight) return undefined;
    const { rotation = 0, flip = false } = frame as VideoFrame & { rotation?: number; flip?: boolean };
    // sharp drops a last row or column that the divisor does not fill. Turning may have brought it to the front.
    const isReversed = { width: (rotation === 90 || rotation === 180) !== flip, height: rotation >= 180 };
    // Each pass rounds, so their order matters: down the picture as it is stored, then across.
    const axes = rotation % 180 ? (['width', 'height'] as const) : (['height', 'width'] as const);
    return axes.reduce((pixels, axis) => {
      const count = Math.floor(upright[axis] / divisor);
      return reduceAxis(pixels, axis, size[axis], { first: isReversed[axis] ? pixels[axis] - count : 0, count });
    }, pixelsOf(bitmap));
  } finally {
    bitmap?.close();
    frame?.close();
    decoder.close();
  }
}
