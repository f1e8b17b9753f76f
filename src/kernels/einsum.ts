import * as tf from '@tensorflow/tfjs';
import { allFloat, type Heap, type Inputs, type Kernels, sizeOf } from './heap.js';

/** A tensor, and which of the equation's letters each of its axes has, by number. */
interface Term {
  tensor: tf.Tensor;
  axes: number[];
}

/** Sums over the axes that are not wanted, and puts the others in the wanted order. */
function reduceTo({ tensor, axes }: Term, wanted: number[]): tf.Tensor {
  const unwanted = [...axes.keys()].filter((position) => !wanted.includes(axes[position]));
  const kept = axes.filter((axis) => wanted.includes(axis));
  const order = wanted.map((axis) => kept.indexOf(axis));
  const summed = unwanted.length > 0 ? tf.sum(tensor, unwanted) : tensor;
  return tf.backend_util.isIdentityPermutation(order) ? summed : tf.transpose(summed, order);
}

/** One batch of matrix products, where the cpu backend would hold every product of two elements at once. */
function contract(left: Term, right: Term, output: number[]): Term {
  const shared = left.axes.filter((axis) => right.axes.includes(axis));
  const [batch, depth] = [true, false].map((kept) => shared.filter((axis) => output.includes(axis) === kept));
  const [rows, columns] = [left, right].map(({ axes }) =>
    axes.filter((axis) => output.includes(axis) && !shared.includes(axis)),
  );
  const shapeOf = ({ tensor, axes }: Term, group: number[]) => group.map((axis) => tensor.shape[axes.indexOf(axis)]);
  const asMatrices = (term: Term, groups: number[][]) =>
    reduceTo(term, groups.flat()).reshape(groups.map((group) => sizeOf(shapeOf(term, group))));
  const [a, b] = [asMatrices(left, [batch, rows, depth]), asMatrices(right, [batch, depth, columns])];
  const product = allFloat(a, b) ? tf.matMul(a, b) : tf.sum(tf.mul(a.expandDims(3), b.expandDims(1)), 2);
  return {
    tensor: product.reshape([...shapeOf(left, [...batch, ...rows]), ...shapeOf(right, columns)]),
    axes: [...batch, ...rows, ...columns],
  };
}

function einsum(_heap: Heap, inputs: Inputs, { equation }: tf.EinsumAttrs) {
  const tensors = Object.values(inputs) as tf.Tensor[];
  const { allDims, summedDims, idDims } = tf.backend_util.decodeEinsumEquation(equation, tensors.length);
  tf.backend_util.checkEinsumDimSizes(allDims.length, idDims, tensors);
  const output = [...allDims.keys()].filter((axis) => !summedDims.includes(axis));
  const [left, right] = tensors.map((tensor, index) => ({ tensor, axes: idDims[index] }));
  return tf.tidy(() => reduceTo(right ? contract(left, right, output) : left, output).clone());
}

export const einsumKernels: Kernels = { [tf.Einsum]: einsum };
