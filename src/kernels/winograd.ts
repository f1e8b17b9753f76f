import { Frame, type Geometry } from './frame.js';
import { FLOAT_BYTES, type Heap } from './heap.js';
import { type Finish, type Operands, transposed, UNCHANGED, WORK_OF_A_TERM } from './product.js';
import { runsOf } from './threads/pool.js';

const TAPS = 9;
/** Products for each patch, which gives 2×2 outputs. */
const TERMS = 16;
const PATCHES_AT_ONCE = 32;
const [FEWEST_CHANNELS, MOST_CHANNELS] = [16, 512];
/** With fewer outputs to an image, or fewer products of channels in it, the transforms eat the gain. */
const [FEWEST_PIXELS, FEWEST_PRODUCTS] = [49, 2 ** 17];
/** Parts with fewer output channels would spend too much on transforming the same patches. */
const FEWEST_COLUMNS = 128;

/** The batch size has no say, so that an image's result does not depend on its batch. */
export function suitsWinograd(geometry: Geometry): boolean {
  const { inChannels, outChannels, outHeight, outWidth, padInfo } = geometry;
  const steps = [geometry.strideHeight, geometry.strideWidth, geometry.dilationHeight, geometry.dilationWidth];
  return (
    geometry.filterHeight === 3 &&
    geometry.filterWidth === 3 &&
    steps.every((step) => step === 1) &&
    [padInfo.top, padInfo.left].every((padding) => padding <= 2) &&
    [inChannels, outChannels].every((count) => count % 8 === 0 && count >= FEWEST_CHANNELS && count <= MOST_CHANNELS) &&
    Math.min(outHeight, outWidth) >= 4 &&
    outHeight * outWidth >= FEWEST_PIXELS &&
    outHeight * outWidth * inChannels * outChannels >= FEWEST_PRODUCTS
  );
}

interface Convolution {
  inShape: number[];
  outShape: number[];
  /** Above, and to the left. */
  padding: number[];
  /** From one tap of the filter to the next, in bytes. */
  tapStride: number;
}

function convolve(heap: Heap, convolution: Convolution, [x, filter, y]: Operands, { bias, low, high }: Finish): void {
  const { inShape, outShape, padding, tapStride } = convolution;
  const [batch, height, width, outChannels] = outShape;
  const inChannels = inShape[3];
  const weights = TERMS * inChannels * outChannels;
  const panels = heap.temporary(weights);
  heap.pool.split('winogradFilter', { count: outChannels, work: 2 * weights, step: 32 }, (column, columns) => {
    const at = column * FLOAT_BYTES;
    return [filter + at, tapStride, panels + at * inChannels, inChannels, outChannels, columns];
  });

  const [down, across] = [height, width].map((pixels) => Math.ceil(pixels / 2));
  const frame = new Frame(heap, inShape, padding, [2 * down + 2, 2 * across + 2]);
  const corners = heap.offsets([
    [batch, frame.imageStride],
    [down, 2 * frame.rowStride],
    [across, 2 * inChannels],
  ]);
  const patches = [frame.surround(x), corners, frame.rowStride * FLOAT_BYTES];
  const work = batch * down * across * weights * WORK_OF_A_TERM;
  const parts = heap.pool.partsFor(work);
  const patchRuns = runsOf(batch * down * across, parts, PATCHES_AT_ONCE);
  const columnRuns = runsOf(outChannels, Math.ceil(parts / patchRuns.length), FEWEST_COLUMNS);
  const calls = columnRuns.flatMap(([column, columns]) => {
    const at = column * FLOAT_BYTES;
    const operands = [...patches, panels + at * inChannels, y + at, height, width, inChannels, outChannels];
    return patchRuns.map((run) => [...operands, ...run, columns, bias && bias + at, low, high]);
  });
  heap.pool.run('winograd', calls, work);
}

/** A 3×3 convolution in 4 products to an output, where the plain one takes 9. */
export function winogradForward(heap: Heap, geometry: Geometry, operands: Operands, finish: Finish): void {
  const { inShape, outShape, inChannels, outChannels, padInfo } = geometry;
  const tapStride = inChannels * outChannels * FLOAT_BYTES;
  convolve(heap, { inShape, outShape, padding: [padInfo.top, padInfo.left], tapStride }, operands, finish);
}

/** The gradient for the input is a convolution of dy, with the taps in reverse and the channels exchanged. */
export function winogradInputGradient(heap: Heap, geometry: Geometry, [dy, filter, dx]: Operands): void {
  const { inShape, outShape, inChannels, outChannels, padInfo } = geometry;
  const tapBytes = inChannels * outChannels * FLOAT_BYTES;
  const lastTap = transposed(heap, filter, [TAPS, inChannels, outChannels]) + (TAPS - 1) * tapBytes;
  const padding = [2 - padInfo.top, 2 - padInfo.left];
  convolve(heap, { inShape: outShape, outShape: inShape, padding, tapStride: -tapBytes }, [dy, lastTap, dx], UNCHANGED);
}
