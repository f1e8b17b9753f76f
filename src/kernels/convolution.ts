import * as tf from '@tensorflow/tfjs';
import { type ConvolutionAttributes, checkOutputShape, Frame, geometryOf, isEmpty, windowsOf } from './frame.js';
import { allFloat, countOf, FLOAT_BYTES, type Heap, type Inputs, type Kernels } from './heap.js';
import { type FusedAttributes, multiply, multiplyDeep, type ProductLayout, withBiasAndActivation } from './product.js';
import { suitsWinograd, winogradForward, winogradInputGradient } from './winograd.js';

/** (window, pixel of the window and channel) · filter */
function convolve(heap: Heap, inputs: Inputs, attributes: ConvolutionAttributes & FusedAttributes) {
  const { x, filter } = inputs;
  const geometry = geometryOf(x.shape, filter.shape, attributes);
  if (!geometry || !allFloat(x, filter)) return undefined;
  const { inChannels, outChannels, outShape } = geometry;
  if (isEmpty(geometry)) return heap.zeros(outShape);
  return withBiasAndActivation(heap, inputs, attributes, outChannels, (finish) => {
    const y = heap.output(outShape);
    if (suitsWinograd(geometry)) {
      winogradForward(heap, geometry, [heap.address(x), heap.address(filter), heap.address(y)], finish);
      return y;
    }
    const { frame, corners, taps } = windowsOf(heap, geometry);
    const layout: ProductLayout = {
      aRows: corners,
      aDepths: [...taps, [inChannels, 1]],
      bDepths: [[countOf(taps) * inChannels, outChannels]],
      bColumns: [outChannels, 1],
    };
    multiply(heap, layout, [[frame.surround(heap.address(x)), heap.address(filter), heap.address(y)]], finish);
    return y;
  });
}

/** (pixel of the window and channel, window) · dy */
function filterGradient(heap: Heap, { x, dy }: Inputs, attributes: ConvolutionAttributes & { filterShape: number[] }) {
  const geometry = geometryOf(x.shape, attributes.filterShape, attributes);
  if (!geometry || !allFloat(x, dy)) return undefined;
  checkOutputShape(geometry, dy);
  if (isEmpty(geometry)) return heap.zeros(attributes.filterShape);
  const dFilter = heap.output(attributes.filterShape);
  const { frame, corners, taps } = windowsOf(heap, geometry);
  const layout: ProductLayout = {
    aRows: [...taps, [geometry.inChannels, 1]],
    aDepths: corners,
    bDepths: [[countOf(corners), geometry.outChannels]],
    bColumns: [geometry.outChannels, 1],
  };
  multiplyDeep(heap, layout, [frame.surround(heap.address(x)), heap.address(dy), heap.address(dFilter)]);
  return dFilter;
}

/**
 * Along one axis, input pixels that are a whole stride apart meet the same taps of the filter. Each such phase is a
 * convolution of dy at stride 1, so a strided gradient multiplies no zeros. Phases that meet no tap are left out.
 */
function phasesOf(size: number, filterSize: number, stride: number, dilation: number, padding: number) {
  const phases = [];
  for (let start = 0; start < Math.min(stride, size); start++) {
    const outputOf = (tap: number) => (start + padding - tap * dilation) / stride;
    const taps = [...Array(filterSize).keys()].filter((tap) => Number.isInteger(outputOf(tap)));
    if (taps.length === 0) continue;
    const [firstTap, secondTap = firstTap] = taps;
    phases.push({
      start,
      pixels: Math.ceil((size - start) / stride),
      taps: taps.length,
      firstTap,
      tapStep: secondTap - firstTap,
      firstOutput: outputOf(firstTap),
      outputStep: outputOf(secondTap) - outputOf(firstTap),
    });
  }
  const before = Math.max(0, Math.floor(((filterSize - 1) * dilation - padding) / stride));
  return { phases, before, reach: before + Math.floor((size - 1 + padding) / stride) + 1 };
}

function inputGradient(
  heap: Heap,
  { dy, filter }: Inputs,
  attributes: ConvolutionAttributes & { inputShape: number[] },
) {
  const geometry = geometryOf(attributes.inputShape, filter.shape, attributes);
  if (!geometry || !allFloat(dy, filter)) return undefined;
  checkOutputShape(geometry, dy);
  if (isEmpty(geometry)) return heap.zeros(attributes.inputShape);
  if (suitsWinograd(geometry)) {
    const dx = heap.output(attributes.inputShape);
    winogradInputGradient(heap, geometry, [heap.address(dy), heap.address(filter), heap.address(dx)]);
    return dx;
  }
  const { batchSize, inHeight, inWidth, inChannels, outChannels, filterWidth, strideHeight, strideWidth } = geometry;
  const down = phasesOf(inHeight, geometry.filterHeight, strideHeight, geometry.dilationHeight, geometry.padInfo.top);
  const across = phasesOf(inWidth, filterWidth, strideWidth, geometry.dilationWidth, geometry.padInfo.left);
  const everyPixelIsMet = down.phases.length * across.phases.length === strideHeight * strideWidth;
  const dx = everyPixelIsMet ? heap.output(attributes.inputShape) : heap.zeros(attributes.inputShape);
  const frame = new Frame(heap, dy.shape, [down.before, across.before], [down.reach, across.reach]);
  const firstPixel = frame.surround(heap.address(dy)) + frame.inset;
  const tapSize = inChannels * outChannels;
  for (const row of down.phases) {
    for (const column of across.phases) {
      const layout: ProductLayout = {
        aRows: [
          [batchSize, frame.imageStride],
          [row.pixels, frame.rowStride],
          [column.pixels, outChannels],
        ],
        aDepths: [
          [row.taps, row.outputStep * frame.rowStride],
          [column.taps, column.outputStep * outChannels],
          [outChannels, 1],
        ],
        bDepths: [
          [row.taps, row.tapStep * filterWidth * tapSize],
          [column.taps, column.tapStep * tapSize],
          [outChannels, 1],
        ],
        bColumns: [inChannels, outChannels],
        cRows: [
          [batchSize, inHeight * inWidth * inChannels],
          [row.pixels, strideHeight * inWidth * inChannels],
          [column.pixels, strideWidth * inChannels],
        ],
      };
      const a = firstPixel + (row.firstOutput * frame.rowStride + column.firstOutput * outChannels) * FLOAT_BYTES;
      const b = heap.address(filter) + (row.firstTap * filterWidth + column.firstTap) * tapSize * FLOAT_BYTES;
      const c = heap.address(dx) + (row.start * inWidth + column.start) * inChannels * FLOAT_BYTES;
      multiply(heap, layout, [[a, b, c]]);
    }
  }
  return dx;
}

export const convolutionKernels: Kernels = {
  [tf.Conv2D]: convolve,
  [tf.FusedConv2D]: convolve,
  [tf.Conv2DBackpropFilter]: filterGradient,
  [tf.Conv2DBackpropInput]: inputGradient,
};
