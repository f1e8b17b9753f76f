import * as tf from '@tensorflow/tfjs';
import { type Axis, FLOAT_BYTES, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';
import { castToBool } from './repairs.js';

/** The gradient tape clones every tensor that it saves. Tensors never change, so a clone can share their memory. */
function share(heap: Heap, { x }: Inputs) {
  if (x.dtype === 'string') return undefined;
  heap.backend.incRef(x.dataId);
  return { dataId: x.dataId, shape: x.shape, dtype: x.dtype };
}

function cast(heap: Heap, inputs: Inputs, { dtype }: tf.CastAttrs) {
  if (dtype === inputs.x.dtype) return share(heap, inputs);
  return dtype === 'bool' ? castToBool(heap, inputs) : undefined;
}

const hasWideElements = ({ dtype }: tf.TensorInfo): boolean => dtype === 'float32' || dtype === 'int32';

/** Copies whole slices, where the stock kernel locates every element. */
function gather(heap: Heap, { x, indices }: Inputs, { axis, batchDims }: tf.GatherV2Attrs) {
  if (batchDims || !hasWideElements(x)) return undefined;
  const [position] = tf.util.parseAxisParam(axis, x.shape);
  const [before, count, after] = [x.shape.slice(0, position), x.shape[position], x.shape.slice(position + 1)];
  const chosen = Array.from(heap.views(indices)[0]);
  if (!chosen.every((index) => index >= 0 && index < count)) return undefined;
  const out = heap.output([...before, ...indices.shape, ...after], x.dtype);
  const [values, gathered] = heap.views(x, out);
  const width = sizeOf(after);
  let to = 0;
  for (let start = 0; start < values.length; start += count * width) {
    for (const index of chosen) {
      const from = start + index * width;
      if (width === 1) gathered[to] = values[from];
      else gathered.set(values.subarray(from, from + width), to);
      to += width;
    }
  }
  return out;
}

/** Reads the input through a view that repeats each axis with a stride of zero. */
function tile(heap: Heap, { x }: Inputs, { reps }: tf.TileAttrs) {
  const shape = x.shape.map((count, axis) => count * reps[axis]);
  const innermost = reps.findLastIndex((repeats) => repeats !== 1);
  if (!hasWideElements(x) || innermost < 0 || sizeOf(shape) === 0) return undefined;
  const out = heap.output(shape, x.dtype);
  const width = sizeOf(x.shape.slice(innermost));
  const outerAxes = x.shape.slice(0, innermost).flatMap((count, axis): Axis[] => [
    [reps[axis], 0],
    [count, sizeOf(x.shape.slice(axis + 1))],
  ]);
  const rows = sizeOf(shape) / width;
  const [sources, targets] = [heap.offsets([...outerAxes, [reps[innermost], 0]]), heap.offsets([[rows, width]])];
  heap.copyRows([heap.address(x), sources], [heap.address(out), targets], rows, width);
  return out;
}

/** The rows of a block that starts at `begin` in a larger tensor: as tables and sizes, in the block and in the whole. */
function planBlock(heap: Heap, block: number[], whole: number[], begin: number[]) {
  const strides = whole.map((_, axis) => sizeOf(whole.slice(axis + 1)));
  const innermost = Math.max(
    0,
    block.findLastIndex((count, axis) => count !== whole[axis]),
  );
  const [rows, width] = [sizeOf(block.slice(0, innermost)), sizeOf(block.slice(innermost))];
  return {
    start: begin.reduce((sum, index, axis) => sum + index * strides[axis], 0) * FLOAT_BYTES,
    inBlock: heap.offsets([[rows, width]]),
    inWhole: heap.offsets(block.slice(0, innermost).map((count, axis) => [count, strides[axis]])),
    sizes: [rows, width] as const,
  };
}

function slice(heap: Heap, { x }: Inputs, attributes: tf.SliceAttrs) {
  const [begin, size] = tf.slice_util.parseSliceParams(x, attributes.begin, attributes.size);
  const inside =
    x.shape.length === size.length &&
    x.shape.every((count, axis) => begin[axis] >= 0 && size[axis] > 0 && begin[axis] + size[axis] <= count);
  if (!hasWideElements(x) || !inside) return undefined;
  const out = heap.output(size, x.dtype);
  const { start, inBlock, inWhole, sizes } = planBlock(heap, size, x.shape, begin);
  heap.copyRows([heap.address(x) + start, inWhole], [heap.address(out), inBlock], ...sizes);
  return out;
}

function pad(heap: Heap, { x }: Inputs, { paddings, constantValue }: tf.PadV2Attrs) {
  const outward = paddings.length === x.shape.length && paddings.flat().every((count) => count >= 0);
  if (!hasWideElements(x) || !outward || sizeOf(x.shape) === 0) return undefined;
  const shape = x.shape.map((count, axis) => paddings[axis][0] + count + paddings[axis][1]);
  const out = heap.zeros(shape, x.dtype);
  if (constantValue !== 0) heap.views(out)[0].fill(constantValue);
  const begin = paddings.map(([before]) => before);
  const { start, inBlock, inWhole, sizes } = planBlock(heap, x.shape, out.shape, begin);
  heap.copyRows([heap.address(x), inBlock], [heap.address(out) + start, inWhole], ...sizes);
  return out;
}

export const layoutKernels: Kernels = {
  [tf.Identity]: share,
  [tf.Cast]: cast,
  [tf.GatherV2]: gather,
  [tf.Tile]: tile,
  [tf.Slice]: slice,
  [tf.PadV2]: pad,
};
