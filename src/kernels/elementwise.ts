import * as tf from '@tensorflow/tfjs';
import { allFloat, FLOAT_BYTES, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';
import { runsOf } from './threads/pool.js';

export const CLAMP_GRADIENT = 'ConformalClampGradient';
// Comparisons that give 1 or 0 as float32, ready to multiply a gradient.
export const GREATER_MASK = 'ConformalGreaterMask';
export const LESS_EQUAL_MASK = 'ConformalLessEqualMask';

const ARITHMETIC = [tf.Add, tf.Multiply, tf.Sub, tf.RealDiv, tf.Minimum, tf.Maximum, GREATER_MASK, LESS_EQUAL_MASK];

interface BroadcastAxis {
  count: number;
  aStride: number;
  bStride: number;
}

const SINGLE: BroadcastAxis = { count: 1, aStride: 0, bStride: 0 };

/** The result's axes, innermost first, with neighbours merged where both operands allow. Strides are in bytes. */
function mergeAxes(shape: number[], aShape: number[], bShape: number[]): BroadcastAxis[] {
  const axes: BroadcastAxis[] = [];
  let [aBytes, bBytes] = [FLOAT_BYTES, FLOAT_BYTES];
  for (let fromEnd = 1; fromEnd <= shape.length; fromEnd++) {
    const count = shape[shape.length - fromEnd];
    if (count === 1) continue;
    const aStride = aShape.at(-fromEnd) === count ? aBytes : 0;
    const bStride = bShape.at(-fromEnd) === count ? bBytes : 0;
    const inner = axes.at(-1);
    if (inner && !inner.aStride === !aStride && !inner.bStride === !bStride) inner.count *= count;
    else axes.push({ count, aStride, bStride });
    if (aStride) aBytes *= count;
    if (bStride) bBytes *= count;
  }
  return axes;
}

const arithmetic =
  (operation: number) =>
  (heap: Heap, { a, b }: Inputs) => {
    if (!allFloat(a, b)) return undefined;
    const shape = tf.broadcast_util.assertAndGetBroadcastShape(a.shape, b.shape);
    const [columns = SINGLE, rows = SINGLE, matrices = SINGLE, ...more] = mergeAxes(shape, a.shape, b.shape);
    if (more.length > 0 || sizeOf(shape) === 0) return undefined;
    const out = heap.output(shape);
    const [aAddress, bAddress, outAddress] = [heap.address(a), heap.address(b), heap.address(out)];
    const work = 3 * sizeOf(shape);
    const parts = Math.ceil(heap.pool.partsFor(work) / matrices.count);
    // A part is whole rows, or a stretch of the only row.
    const [rowRuns, columnRuns] = [runsOf(rows.count, parts), runsOf(columns.count, rows.count > 1 ? 1 : parts, 16)];
    const calls: number[][] = [];
    for (let matrix = 0; matrix < matrices.count; matrix++) {
      for (const [row, rowCount] of rowRuns) {
        for (const [column, columnCount] of columnRuns) {
          calls.push([
            operation,
            aAddress + matrix * matrices.aStride + row * rows.aStride + column * columns.aStride,
            rows.aStride,
            Number(columns.aStride > 0),
            bAddress + matrix * matrices.bStride + row * rows.bStride + column * columns.bStride,
            rows.bStride,
            Number(columns.bStride > 0),
            outAddress + ((matrix * rows.count + row) * columns.count + column) * FLOAT_BYTES,
            rowCount,
            columnCount * FLOAT_BYTES,
          ]);
        }
      }
    }
    heap.pool.run('arithmetic', calls, work);
    return out;
  };

/** The stock kernels turn NaN into a bound, which would hide a broken model's outputs. */
function clamp(heap: Heap, x: tf.TensorInfo, low: number, high: number) {
  if (!allFloat(x)) return undefined;
  const out = heap.output(x.shape);
  const [from, to] = [heap.address(x), heap.address(out)];
  heap.mapElements('clamp', sizeOf(x.shape), 2, (at, bytes) => [from + at, low, high, to + at, bytes]);
  return out;
}

/** Layers compute the activation relu6 as the minimum of a scalar and a tensor, which a clamp does much faster. */
function minimum(heap: Heap, { a, b }: Inputs) {
  const bound = a.shape.length === 0 && allFloat(a, b) ? heap.views(a)[0][0] : Number.NaN;
  return bound > 0 ? clamp(heap, b, -Infinity, bound) : arithmetic(ARITHMETIC.indexOf(tf.Minimum))(heap, { a, b });
}

function clampGradient(heap: Heap, { dy, x }: Inputs, { low, high }: { low: number; high: number }) {
  const dx = heap.output(x.shape);
  const [dys, xs, dxs] = [dy, x, dx].map((tensor) => heap.address(tensor));
  heap.mapElements('passWithin', sizeOf(x.shape), 3, (at, bytes) => [dys + at, xs + at, low, high, dxs + at, bytes]);
  return dx;
}

export const elementwiseKernels: Kernels = {
  ...Object.fromEntries(ARITHMETIC.map((name, operation) => [name, arithmetic(operation)])),
  [tf.Minimum]: minimum,
  [tf.Relu]: (heap, { x }) => clamp(heap, x, 0, Infinity),
  [tf.Relu6]: (heap, { x }) => clamp(heap, x, 0, 6),
  [tf.ClipByValue]: (heap, { x }, bounds: tf.ClipByValueAttrs) =>
    clamp(heap, x, bounds.clipValueMin, bounds.clipValueMax),
  [CLAMP_GRADIENT]: clampGradient,
};
