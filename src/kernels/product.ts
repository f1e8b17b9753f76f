import * as tf from '@tensorflow/tfjs';
import { type Axis, countOf, FLOAT_BYTES, type Heap, type Inputs } from './heap.js';
import { runsOf } from './threads/pool.js';

/** What a routine does to each sum before it stores it: adds a bias per column (0 for none), and clamps. */
export interface Finish {
  bias: number;
  low: number;
  high: number;
}

export interface FusedAttributes {
  activation?: tf.fused.Activation;
  leakyreluAlpha?: number;
}

export const UNCHANGED: Finish = { bias: 0, low: -Infinity, high: Infinity };

const CLAMPS: Partial<Record<tf.fused.Activation, [low: number, high: number]>> = {
  linear: [-Infinity, Infinity],
  relu: [0, Infinity],
  relu6: [0, 6],
};

/** Gives `compute` the bias and activation if its routine can apply them, and otherwise applies them afterwards. */
export function withBiasAndActivation(
  heap: Heap,
  { bias, preluActivationWeights }: Partial<Inputs>,
  { activation = 'linear', leakyreluAlpha }: FusedAttributes,
  columns: number,
  compute: (finish: Finish) => tf.TensorInfo,
): tf.TensorInfo {
  const clamp = CLAMPS[activation];
  if (clamp && (!bias || (bias.dtype === 'float32' && tf.util.arraysEqual(bias.shape, [columns])))) {
    return compute({ bias: bias ? heap.address(bias) : 0, low: clamp[0], high: clamp[1] });
  }
  return tf.tidy(() => {
    const sums = tf.engine().makeTensorFromTensorInfo(compute(UNCHANGED));
    const biased = bias ? tf.add(sums, bias as tf.Tensor) : sums;
    return tf.backend_util.applyActivation(biased, activation, preluActivationWeights as tf.Tensor, leakyreluAlpha);
  });
}

/** The layout of C = A · B, for matrices that are strided views. C's columns are contiguous. */
export interface ProductLayout {
  aRows: readonly Axis[];
  aDepths: readonly Axis[];
  bDepths: readonly Axis[];
  bColumns: Axis;
  /** By default the rows are contiguous too. */
  cRows?: readonly Axis[];
}

/** The addresses of A, B and C. */
export type Operands = [a: number, b: number, c: number];

/** A multiply-add costs about a quarter of what it costs to read or write a number. */
export const WORK_OF_A_TERM = 1 / 4;
/** A part packs its columns of B anew, which is dear unless it has this many rows to use them on. */
const LEAST_ROWS = 128;
/** A part of this many columns keeps its share of B in a core's own cache. */
const BEST_COLUMNS = 64;
/** A part of this many rows keeps its share of C there, from one block of the depth to the next. */
const MOST_ROWS = 512;
/** Below this many numbers in C, parts of C are too few or too thin for the threads. */
const SMALL_RESULT = 128 * 128;

/** How to cut the rows and the columns of C for about this many parts. */
function cut(rows: number, columns: number, parts: number, threads: number) {
  const across = Math.ceil(columns / BEST_COLUMNS);
  const wanted = Math.min(Math.ceil(parts / across), Math.floor(rows / LEAST_ROWS));
  const down = Math.max(wanted, Math.ceil(rows / MOST_ROWS));
  const enough = Math.ceil(Math.min(parts, 2 * threads) / down);
  return { rowRuns: runsOf(rows, down, 4), columnRuns: runsOf(columns, Math.max(across, enough), 8) };
}

function tablesOf(heap: Heap, layout: ProductLayout) {
  const [columns, columnStride] = layout.bColumns;
  const [rows, depth] = [countOf(layout.aRows), countOf(layout.aDepths)];
  const views = [layout.aRows, layout.aDepths, layout.bDepths, layout.cRows ?? [[rows, columns] as const]];
  const [aRows, aDepths, bDepths, cRows] = views.map((axes) => heap.offsets(axes));
  const work = rows * columns * (depth * WORK_OF_A_TERM + 1);
  return { rows, depth, columns, work, aRows, aDepths, bDepths, cRows, columnBytes: columnStride * FLOAT_BYTES };
}

/** Multiplies pairs of matrices of one layout. No side may be empty. */
export function multiply(heap: Heap, layout: ProductLayout, products: Operands[], finish: Finish = UNCHANGED): void {
  const { rows, depth, columns, work, aRows, aDepths, bDepths, cRows, columnBytes } = tablesOf(heap, layout);
  const parts = Math.ceil(heap.pool.partsFor(work * products.length) / products.length);
  const { rowRuns, columnRuns } = cut(rows, columns, parts, heap.pool.threads);
  const { bias, low, high } = finish;
  const calls: number[][] = [];
  for (const [a, b, c] of products) {
    for (const [row, rowCount] of rowRuns) {
      for (const [column, columnCount] of columnRuns) {
        const [entry, at] = [row * FLOAT_BYTES, column * FLOAT_BYTES];
        const operands = [a, aRows + entry, aDepths, b + column * columnBytes, bDepths, columnBytes, c + at];
        operands.push(cRows + entry, rowCount, depth, columnCount, bias && bias + at, low, high);
        calls.push(operands);
      }
    }
  }
  heap.pool.run('multiply', calls, work * products.length);
}

/**
 * `multiply` for a contiguous C that may be small, of a depth that may be great. Threads then share the blocks in which
 * the routine would take the depth, and these are added in its order.
 */
export function multiplyDeep(heap: Heap, layout: Omit<ProductLayout, 'cRows'>, [a, b, c]: Operands): void {
  const size = countOf(layout.aRows) * layout.bColumns[0];
  const blockDepth = heap.pool.simd.blockDepthOf(countOf(layout.aDepths));
  const blocks = Math.ceil(countOf(layout.aDepths) / blockDepth);
  if (heap.pool.threads === 1 || size > SMALL_RESULT || blocks < 4) {
    multiply(heap, layout, [[a, b, c]]);
    return;
  }
  const { rows, depth, columns, work, aRows, aDepths, bDepths, cRows, columnBytes } = tablesOf(heap, layout);
  const [sums, sumBytes] = [heap.temporary(blocks * size), size * FLOAT_BYTES];
  const calls = Array.from({ length: blocks }, (_, block) => {
    const [entry, deep] = [block * blockDepth * FLOAT_BYTES, Math.min(blockDepth, depth - block * blockDepth)];
    const operands = [a, aRows, aDepths + entry, b, bDepths + entry, columnBytes, sums + block * sumBytes, cRows];
    return [...operands, rows, deep, columns, UNCHANGED.bias, UNCHANGED.low, UNCHANGED.high];
  });
  heap.pool.run('multiply', calls, work);
  heap.mapElements('addRows', size, blocks, (at, bytes) => [sums + at, blocks, sumBytes, c + at, bytes]);
}

/** The address of a temporary copy of the matrices, each one transposed. */
export function transposed(heap: Heap, x: number, [matrices, rows, columns]: number[]): number {
  const size = matrices * rows * columns;
  const out = heap.temporary(size);
  const strips = runsOf(rows, Math.ceil(heap.pool.partsFor(2 * size) / matrices), 16);
  const calls = Array.from({ length: matrices }, (_, matrix) => matrix * rows * columns).flatMap((start) =>
    strips.map(([row, count]) => [
      x + (start + row * columns) * FLOAT_BYTES,
      out + (start + row) * FLOAT_BYTES,
      ...[count, columns, rows],
    ]),
  );
  heap.pool.run('transpose', calls, 2 * size);
  return out;
}
