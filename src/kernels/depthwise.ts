import * as tf from '@tensorflow/tfjs';
import {
  type ConvolutionAttributes,
  checkOutputShape,
  type Geometry,
  geometryOf,
  isEmpty,
  poolGeometryOf,
  windowsOf,
} from './frame.js';
import { allFloat, countOf, FLOAT_BYTES, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';
import { type FusedAttributes, withBiasAndActivation } from './product.js';
import { sumColumns } from './reductions.js';
import type { Routine } from './simd.js';
import { runsOf } from './threads/pool.js';

/** The frame, and the arguments that every routine of src/kernels/assembly/windows.ts takes to walk over it. */
function planWindows(heap: Heap, geometry: Geometry) {
  const { frame, corners, taps } = windowsOf(heap, geometry, geometry.outChannels);
  const [cornerTable, tapTable] = [heap.offsets(corners), heap.offsets(taps)];
  const [windows, tapCount] = [countOf(corners), countOf(taps)];
  const pixelBytes = geometry.outChannels * FLOAT_BYTES;
  const work = windows * geometry.outChannels * (tapCount / 2 + 2);
  return {
    frame,
    /** `operands` gets the offset of a part's first pixel in the output. Parts start at multiples of `step` windows. */
    byWindows(routine: Routine, step: number, operands: (at: number) => number[], finish: number[] = []): void {
      const tapArguments = [tapTable, tapCount, pixelBytes];
      heap.pool.split(routine, { count: windows, work, step }, (first, count) =>
        operands(first * pixelBytes).concat(cornerTable + first * FLOAT_BYTES, count, tapArguments, finish),
      );
    },
    /** `operands` gets the offset of a part's first tap in the filter. */
    byTaps(routine: Routine, operands: (at: number) => number[]): void {
      // Each part reads all the images, so there are no more parts than threads.
      const calls = runsOf(tapCount, Math.min(heap.pool.threads, heap.pool.partsFor(work))).map(([first, count]) => [
        ...operands(first * pixelBytes),
        ...[cornerTable, windows, tapTable + first * FLOAT_BYTES, count, pixelBytes],
      ]);
      heap.pool.run(routine, calls, work);
    },
  };
}

/** Windows that overlap add to the same pixels of a gradient, so one thread takes all those of an image. */
const windowsInImage = ({ outHeight, outWidth }: Geometry): number => outHeight * outWidth;

/** Repeats each channel once for each of its filters, which leaves one filter to a channel. */
function repeatChannels(heap: Heap, x: tf.TensorInfo, { inChannels, outChannels }: Geometry): number {
  if (inChannels === outChannels) return heap.address(x);
  const repeats = outChannels / inChannels;
  const size = sizeOf(x.shape);
  const repeated = heap.temporary(size * repeats);
  const sources = heap.offsets([
    [size, 1],
    [repeats, 0],
  ]);
  heap.copyRows([heap.address(x), sources], [repeated, heap.offsets([[size * repeats, 1]])], size * repeats, 1);
  return repeated;
}

function convolve(heap: Heap, inputs: Inputs, attributes: ConvolutionAttributes & FusedAttributes) {
  const { x, filter } = inputs;
  const geometry = geometryOf(x.shape, filter.shape, attributes, true);
  if (!geometry || !allFloat(x, filter)) return undefined;
  if (isEmpty(geometry)) return heap.zeros(geometry.outShape);
  return withBiasAndActivation(heap, inputs, attributes, geometry.outChannels, ({ bias, low, high }) => {
    const y = heap.output(geometry.outShape);
    const { frame, byWindows } = planWindows(heap, geometry);
    const framed = frame.surround(repeatChannels(heap, x, geometry));
    byWindows('depthwise', 4, (at) => [framed, heap.address(filter), heap.address(y) + at], [bias, low, high]);
    return y;
  });
}

function filterGradient(heap: Heap, { x, dy }: Inputs, attributes: ConvolutionAttributes & { filterShape: number[] }) {
  const geometry = geometryOf(x.shape, attributes.filterShape, attributes, true);
  if (!geometry || !allFloat(x, dy)) return undefined;
  checkOutputShape(geometry, dy);
  const dFilter = heap.zeros(attributes.filterShape);
  if (isEmpty(geometry)) return dFilter;
  const { frame, byTaps } = planWindows(heap, geometry);
  const framed = frame.surround(repeatChannels(heap, x, geometry));
  byTaps('depthwiseFilterGradient', (at) => [heap.address(dy), framed, heap.address(dFilter) + at]);
  return dFilter;
}

function inputGradient(
  heap: Heap,
  { dy, filter }: Inputs,
  attributes: ConvolutionAttributes & { inputShape: number[] },
) {
  const geometry = geometryOf(attributes.inputShape, filter.shape, attributes, true);
  if (!geometry || !allFloat(dy, filter)) return undefined;
  checkOutputShape(geometry, dy);
  if (isEmpty(geometry)) return heap.zeros(attributes.inputShape);
  const dx = heap.output(attributes.inputShape);
  const { frame, byWindows } = planWindows(heap, geometry);
  const framed = frame.blank();
  const [dys, weights] = [heap.address(dy), heap.address(filter)];
  byWindows('depthwiseInputGradient', windowsInImage(geometry), (at) => [dys + at, weights, framed]);
  const repeats = geometry.outChannels / geometry.inChannels;
  if (repeats === 1) {
    frame.crop(framed, heap.address(dx));
  } else {
    const repeated = heap.temporary(sizeOf(dx.shape) * repeats);
    frame.crop(framed, repeated);
    sumColumns(heap, repeated, heap.address(dx), [sizeOf(dx.shape), repeats, 1]);
  }
  return dx;
}

function maxPoolGradient(heap: Heap, { dy, input, output }: Inputs, attributes: tf.MaxPoolGradAttrs) {
  const geometry = poolGeometryOf(input.shape, attributes);
  if (!allFloat(dy, input, output) || isEmpty(geometry)) return undefined;
  checkOutputShape(geometry, dy);
  const dx = heap.output(input.shape);
  const { frame, byWindows } = planWindows(heap, geometry);
  // A border of NaN equals no maximum.
  const framed = frame.surround(heap.address(input), 'nan');
  const framedDx = frame.blank();
  const [dys, maxima] = [heap.address(dy), heap.address(output)];
  byWindows('maxPoolGradient', windowsInImage(geometry), (at) => [dys + at, framed, maxima + at, framedDx]);
  frame.crop(framedDx, heap.address(dx));
  return dx;
}

/** Kernels that slide a window over each channel by itself. */
export const depthwiseKernels: Kernels = {
  [tf.DepthwiseConv2dNative]: convolve,
  [tf.FusedDepthwiseConv2D]: convolve,
  [tf.DepthwiseConv2dNativeBackpropFilter]: filterGradient,
  [tf.DepthwiseConv2dNativeBackpropInput]: inputGradient,
  [tf.MaxPoolGrad]: maxPoolGradient,
};
