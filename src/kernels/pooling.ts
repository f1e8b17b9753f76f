import * as tf from '@tensorflow/tfjs';
import { type Geometry, poolGeometryOf } from './frame.js';
import { allFloat, FLOAT_BYTES, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';

/** Along one axis, the first pixel and the end of the part of each window that is inside the image. */
function spansOf(windows: number, stride: number, padding: number, windowSize: number, imageSize: number) {
  return Array.from({ length: windows }, (_, window) => {
    const start = window * stride - padding;
    return [start, start + windowSize].map((pixel) => Math.min(Math.max(pixel, 0), imageSize));
  }).flat();
}

/**
 * The stock kernels work out the output's size a second time, and write outside the tensor where they disagree with
 * tfjs: for a numeric pad with a window or strides that are not square, and for a size that is rounded up.
 */
function stockAgrees({ padInfo, ...geometry }: Geometry): boolean {
  const down = (geometry.inHeight + padInfo.top + padInfo.bottom - geometry.filterHeight) / geometry.strideHeight;
  const across = (geometry.inWidth + padInfo.left + padInfo.right - geometry.filterWidth) / geometry.strideWidth;
  const fits = down >= 0 && across >= 0 && padInfo.type !== 'NUMBER' && padInfo.type !== 'EXPLICIT';
  return fits && geometry.outHeight === Math.floor(down) + 1 && geometry.outWidth === Math.floor(across) + 1;
}

const pooling =
  (average: boolean) =>
  (heap: Heap, { x }: Inputs, attributes: tf.MaxPoolAttrs) => {
    if (!allFloat(x)) return undefined;
    const geometry = poolGeometryOf(x.shape, attributes);
    const { batchSize, inHeight, inWidth, inChannels, outHeight, outWidth, filterHeight, filterWidth } = geometry;
    tf.util.assert(
      outHeight >= 0 && outWidth >= 0,
      () => `A window of shape [${attributes.filterSize}] does not fit images of shape [${x.shape}].`,
    );
    if (average && stockAgrees(geometry)) return undefined;
    const y = heap.output(geometry.outShape);
    const pixelBytes = inChannels * FLOAT_BYTES;
    const rowBytes = inWidth * pixelBytes;
    const down = spansOf(outHeight, geometry.strideHeight, geometry.padInfo.top, filterHeight, inHeight);
    const across = spansOf(outWidth, geometry.strideWidth, geometry.padInfo.left, filterWidth, inWidth);
    const rowsOf = (image: number) => down.map((row) => (image * inHeight + row) * rowBytes);
    const downs = heap.store(Array.from({ length: batchSize }, (_, image) => rowsOf(image)).flat(), Uint32Array);
    const columnOffsets = across.map((column) => column * pixelBytes);
    const acrosses = heap.store(columnOffsets, Uint32Array);
    const work = sizeOf(y.shape) * filterHeight * filterWidth;
    heap.pool.split('pool', { count: batchSize * outHeight, work }, (first, rows) => [
      ...[Number(average), heap.address(x), heap.address(y) + first * outWidth * pixelBytes],
      ...[downs + first * 2 * FLOAT_BYTES, rows, acrosses, outWidth, rowBytes, pixelBytes],
    ]);
    return y;
  };

export const poolingKernels: Kernels = { [tf.MaxPool]: pooling(false), [tf.AvgPool]: pooling(true) };
