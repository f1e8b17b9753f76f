import * as tf from '@tensorflow/tfjs';
import { type Axis, FLOAT_BYTES, type Heap, sizeOf } from './heap.js';
import type { Inputs, Kernels } from './kernel.js';

/** The gradient tape clones every tensor that it saves. Tensors never change, so a clone can share their memory. */
function share(heap: Heap, { x }: Inputs) {
  if (x.dtype === 'string') return undefined;
  heap.backend.incRef(x.dataId);
  return { dataId: x.dataId, shape: x.shape, dtype: x.dtype };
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
  heap.simd.copyRows(heap.address(x), sources, heap.address(out), targets, rows, width * FLOAT_BYTES);
  return out;
}

export const layoutKernels: Kernels = {
  [tf.Identity]: share,
  [tf.Cast]: (heap, inputs, { dtype }: tf.CastAttrs) => (dtype === inputs.x.dtype ? share(heap, inputs) : undefined),
  [tf.GatherV2]: gather,
  [tf.Tile]: tile,
};
