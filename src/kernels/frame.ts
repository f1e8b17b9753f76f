import * as tf from '@tensorflow/tfjs';
import { type Axis, FLOAT_BYTES, type Heap, sizeOf } from './heap.js';

type Shape4D = [number, number, number, number];

export type Geometry = tf.backend_util.Conv2DInfo;

const BORDER_BYTES = { zero: 0, nan: 0xff };

/** A batch of channels-last images inside a border, so that no window needs a check of its bounds. */
export class Frame {
  readonly imageStride: number;
  readonly rowStride: number;
  /** Where the first pixel inside the border is, in bytes. */
  readonly inset: number;
  private readonly size: number;

  /** The frame's height and width are at least those of `reach`, and grow to hold the images. */
  constructor(
    private readonly heap: Heap,
    private readonly shape: number[],
    [top, left]: number[],
    reach: number[],
  ) {
    const [batch, height, width, channels] = shape;
    this.rowStride = Math.max(left + width, reach[1]) * channels;
    this.imageStride = Math.max(top + height, reach[0]) * this.rowStride;
    this.size = batch * this.imageStride;
    this.inset = (top * this.rowStride + left * channels) * FLOAT_BYTES;
  }

  /** The address of the images in their border: a copy, unless the border is empty. */
  surround(images: number, border: keyof typeof BORDER_BYTES = 'zero'): number {
    if (this.size === sizeOf(this.shape)) return images;
    const framed = this.heap.temporary(this.size);
    const [batch, height, width, channels] = this.shape;
    const framedRows = this.rowTable();
    const [rowBytes, imageBytes] = [width * channels * FLOAT_BYTES, this.imageStride * FLOAT_BYTES];
    // A part fills the frame from its first row, or the corner of that row's image, up to the next part.
    const edgeAt = (row: number) =>
      row % height === 0
        ? framed + (row / height) * imageBytes
        : framed + this.inset + Math.floor(row / height) * imageBytes + (row % height) * this.rowStride * FLOAT_BYTES;
    this.heap.pool.split('frameRows', { count: batch * height, work: 2 * this.size }, (first, rows) => [
      ...[images + first * rowBytes, framed + this.inset, framedRows + first * FLOAT_BYTES, rows, rowBytes],
      ...[edgeAt(first), edgeAt(first + rows), BORDER_BYTES[border]],
    ]);
    return framed;
  }

  /** The address of a frame of zeros. */
  blank(): number {
    return this.heap.temporaryZeros(this.size);
  }

  /** Copies the images out of their border. */
  crop(framed: number, images: number): void {
    const [batch, height, width, channels] = this.shape;
    const bareRows = this.heap.offsets([[batch * height, width * channels]]);
    this.heap.copyRows([framed + this.inset, this.rowTable()], [images, bareRows], batch * height, width * channels);
  }

  private rowTable(): number {
    const [batch, height] = this.shape;
    return this.heap.offsets([
      [batch, this.imageStride],
      [height, this.rowStride],
    ]);
  }
}

/** The frame of a convolution's or pooling's input, and in it the corner of each window and the pixels of a window. */
export function windowsOf(heap: Heap, geometry: Geometry, channels = geometry.inChannels) {
  const { batchSize, inHeight, inWidth, outHeight, outWidth, strideHeight, strideWidth, padInfo } = geometry;
  const frame = new Frame(
    heap,
    [batchSize, inHeight, inWidth, channels],
    [padInfo.top, padInfo.left],
    [
      (outHeight - 1) * strideHeight + geometry.effectiveFilterHeight,
      (outWidth - 1) * strideWidth + geometry.effectiveFilterWidth,
    ],
  );
  const corners: Axis[] = [
    [batchSize, frame.imageStride],
    [outHeight, strideHeight * frame.rowStride],
    [outWidth, strideWidth * channels],
  ];
  const taps: Axis[] = [
    [geometry.filterHeight, geometry.dilationHeight * frame.rowStride],
    [geometry.filterWidth, geometry.dilationWidth * channels],
  ];
  return { frame, corners, taps };
}

export type ConvolutionAttributes = Pick<tf.Conv2DAttrs, 'strides' | 'pad' | 'dimRoundingMode'> &
  Partial<Pick<tf.Conv2DAttrs, 'dilations' | 'dataFormat'>>;

/** Undefined for channels-first images, which the stock backend cannot convolve either. */
export function geometryOf(
  inputShape: number[],
  filterShape: number[],
  { strides, dilations, pad, dimRoundingMode, dataFormat }: ConvolutionAttributes,
  depthwise = false,
): Geometry | undefined {
  if (dataFormat === 'NCHW') return undefined;
  const shapes = [inputShape, filterShape] as [Shape4D, Shape4D];
  const geometry = tf.backend_util.computeConv2DInfo(
    ...shapes,
    strides,
    dilations ?? 1,
    pad,
    dimRoundingMode,
    depthwise,
  );
  tf.util.assert(
    geometry.outHeight >= 0 && geometry.outWidth >= 0,
    () => `A filter of shape [${filterShape}] does not fit images of shape [${inputShape}].`,
  );
  return geometry;
}

export const poolGeometryOf = (shape: number[], { filterSize, strides, pad, dimRoundingMode }: tf.MaxPoolAttrs) =>
  tf.backend_util.computePool2DInfo(shape as Shape4D, filterSize, strides, 1, pad, dimRoundingMode);

export const isEmpty = ({ inShape, filterShape, outShape }: Geometry): boolean =>
  [inShape, filterShape, outShape].some((shape) => sizeOf(shape) === 0);

/** The routines trust their arguments, and a caller can hand tf.conv2dTranspose any dy. */
export function checkOutputShape({ outShape }: Geometry, dy: tf.TensorInfo): void {
  tf.util.assertShapesMatch(outShape, dy.shape, 'The gradient does not fit the output of this operation:');
}
