import * as tf from '@tensorflow/tfjs';
import { allFloat, FLOAT_BYTES, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';
import {
  type FusedAttributes,
  multiply,
  type Operands,
  type ProductLayout,
  transposed,
  withBiasAndActivation,
} from './product.js';

/** Which of an operand's matrices goes with a matrix of the result, when their leading axes broadcast. */
function matrixIndex(resultIndex: number, resultBatch: number[], batch: number[]): number {
  let index = 0;
  let stride = 1;
  let rest = resultIndex;
  for (let axis = 1; axis <= batch.length; axis++) {
    const resultCount = resultBatch[resultBatch.length - axis];
    const count = batch[batch.length - axis];
    index += ((rest % resultCount) % count) * stride;
    rest = Math.floor(rest / resultCount);
    stride *= count;
  }
  return index;
}

function matMul(heap: Heap, inputs: Inputs, attributes: tf.BatchMatMulAttrs & FusedAttributes) {
  const { a, b } = inputs;
  const { transposeA, transposeB } = attributes;
  if (!allFloat(a, b) || a.shape.length < 2 || b.shape.length < 2) return undefined;
  const [rows, depth] = transposeA ? a.shape.slice(-2).reverse() : a.shape.slice(-2);
  const [bDepth, columns] = transposeB ? b.shape.slice(-2).reverse() : b.shape.slice(-2);
  if (depth !== bDepth) return undefined;
  const [aBatch, bBatch] = [a.shape.slice(0, -2), b.shape.slice(0, -2)];
  const batch = tf.broadcast_util.assertAndGetBroadcastShape(aBatch, bBatch);
  const shape = [...batch, rows, columns];
  if (sizeOf(shape) === 0) return heap.output(shape);

  return withBiasAndActivation(heap, inputs, attributes, depth === 0 ? 0 : columns, (finish) => {
    if (depth === 0) return heap.zeros(shape);
    const out = heap.output(shape);
    const layout: ProductLayout = {
      aRows: [[rows, depth]],
      aDepths: [[depth, 1]],
      bDepths: [[depth, transposeB ? 1 : columns]],
      bColumns: [columns, transposeB ? depth : 1],
    };
    // Reading down the columns of A in place would touch a new cache line at every step.
    const left = transposeA ? transposed(heap, heap.address(a), [sizeOf(aBatch), depth, rows]) : heap.address(a);
    const products = Array.from(
      { length: sizeOf(batch) },
      (_, index): Operands => [
        left + matrixIndex(index, batch, aBatch) * rows * depth * FLOAT_BYTES,
        heap.address(b) + matrixIndex(index, batch, bBatch) * depth * columns * FLOAT_BYTES,
        heap.address(out) + index * rows * columns * FLOAT_BYTES,
      ],
    );
    multiply(heap, layout, products, finish);
    return out;
  });
}

export const matMulKernels: Kernels = { [tf.BatchMatMul]: matMul, [tf._FusedMatMul]: matMul };
