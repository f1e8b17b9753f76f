import * as tf from '@tensorflow/tfjs';
import { allFloat, FLOAT_BYTES, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';

/** Sums run in float32 over this many rows, and in float64 across those. */
const BLOCK_ROWS = 32;

/** The column sums, over `divisor`, of each of several matrices. */
export function sumColumns(heap: Heap, x: number, out: number, [matrices, rows, columns]: number[], divisor = 1): void {
  const [blocks, rowBytes, work] = [Math.ceil(rows / BLOCK_ROWS), columns * FLOAT_BYTES, matrices * rows * columns];
  const sums = heap.temporary(matrices * blocks * columns);
  const part = (row: number, block: number, ...size: [matrices: number, rows: number]) => [
    ...[x + row * rowBytes, sums + block * rowBytes],
    ...[...size, BLOCK_ROWS, rowBytes],
  ];
  if (matrices > 1) {
    heap.pool.split('sumBlocks', { count: matrices, work }, (first, count) =>
      part(first * rows, first * blocks, count, rows),
    );
  } else {
    heap.pool.split('sumBlocks', { count: matrices * rows, work, step: BLOCK_ROWS }, (first, count) =>
      part(first, first / BLOCK_ROWS, 1, count),
    );
  }
  heap.pool.simd.totalBlocks(sums, out, matrices, blocks, rowBytes, divisor);
}

/** The address of a matrix, and that of a row to take from each of its rows. */
export type Centred = [matrix: number, centre: number];

/** The column sums, over `divisor`, of the product of two matrices element by element. */
export function sumProducts(heap: Heap, factors: Centred[], out: number, [rows, columns]: number[], divisor = 1): void {
  const [blocks, rowBytes] = [Math.ceil(rows / BLOCK_ROWS), columns * FLOAT_BYTES];
  const sums = heap.temporary(blocks * columns);
  heap.pool.split('sumProductBlocks', { count: rows, work: 2 * rows * columns, step: BLOCK_ROWS }, (first, count) => [
    ...factors.flatMap(([matrix, centre]) => [matrix + first * rowBytes, centre]),
    ...[sums + (first / BLOCK_ROWS) * rowBytes, count, BLOCK_ROWS, rowBytes],
  ]);
  heap.pool.simd.totalBlocks(sums, out, 1, blocks, rowBytes, divisor);
}

/** Takes the reductions over adjacent axes that the stock kernel would first transpose. */
const reduction =
  (average: boolean) =>
  (heap: Heap, { x }: Inputs, { axis, keepDims }: tf.SumAttrs) => {
    const axes = tf.util.parseAxisParam(axis, x.shape).toSorted((a, b) => a - b);
    const [first] = axes;
    const end = first + axes.length;
    const adjacent = axes.length > 0 && axes.every((value, index) => value === first + index);
    if (!allFloat(x) || !adjacent || end === x.shape.length || sizeOf(x.shape) === 0) return undefined;
    const [before, reduced, after] = [x.shape.slice(0, first), x.shape.slice(first, end), x.shape.slice(end)];
    const out = heap.output([...before, ...(keepDims ? reduced.map(() => 1) : []), ...after]);
    const divisor = average ? sizeOf(reduced) : 1;
    sumColumns(heap, heap.address(x), heap.address(out), [before, reduced, after].map(sizeOf), divisor);
    return out;
  };

/** Rows whose segment is out of range are dropped, as on the other backends. */
function unsortedSegmentSum(heap: Heap, { x, segmentIds }: Inputs, { numSegments }: tf.UnsortedSegmentSumAttrs) {
  const rank = segmentIds.shape.length;
  tf.util.assertShapesMatch(x.shape.slice(0, rank), segmentIds.shape, 'Error in unsortedSegmentSum:');
  const width = sizeOf(x.shape.slice(rank));
  const out = heap.zeros([numSegments, ...x.shape.slice(rank)], x.dtype === 'bool' ? 'int32' : x.dtype);
  const [values, segments, sums] = heap.views(x, segmentIds, out);
  for (let row = 0; row < segments.length; row++) {
    const segment = segments[row];
    if (segment < 0 || segment >= numSegments) continue;
    for (let column = 0; column < width; column++) sums[segment * width + column] += values[row * width + column];
  }
  return out;
}

export const reductionKernels: Kernels = {
  [tf.Sum]: reduction(false),
  [tf.Mean]: reduction(true),
  [tf.UnsortedSegmentSum]: unsortedSegmentSum,
};
