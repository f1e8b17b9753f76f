import * as tf from '@tensorflow/tfjs';
import { allFloat, type Heap, type Inputs, type Kernel, type Kernels, sizeOf } from './heap.js';

// Calls that the stock kernels get wrong without an error.

/** The stock kernel keeps the lowest byte, so 0.5 and 256 become false and 2 stays 2. */
export function castToBool(heap: Heap, { x }: Inputs) {
  const out = heap.output(x.shape, 'bool');
  const [values, flags] = heap.views(x, out);
  for (let index = 0; index < flags.length; index++) flags[index] = values[index] === 0 ? 0 : 1;
  return out;
}

/** The stock kernel repeats the slopes along the flat input, whichever axes they are for. */
function prelu(_heap: Heap, inputs: Inputs) {
  const { x, alpha } = inputs as tf.NamedTensorMap;
  const perChannel = alpha.size === x.shape.at(-1) && alpha.size === alpha.shape.at(-1) && alpha.rank <= x.rank;
  if (perChannel && allFloat(x, alpha) && x.size > 0) return undefined;
  return tf.tidy(() => {
    const [values, slopes] = [x, alpha].map((tensor) => tf.cast(tensor, 'float32'));
    return tf.add(tf.maximum(values, 0), tf.mul(tf.minimum(values, 0), slopes));
  });
}

/** Runs the cpu backend's kernel on copies of the inputs. */
function onCpu(kernelName: string, heap: Heap, inputs: Inputs, attrs: tf.NamedAttrMap): tf.TensorInfo[] {
  const cpu = tf.findBackend('cpu');
  const copies = Object.entries(inputs)
    .filter(([, tensor]) => tensor)
    .map(([name, { dataId, shape, dtype }]) => {
      const copy = cpu.write(heap.backend.readSync(dataId), shape, dtype);
      return [name, { dataId: copy, shape, dtype }] as const;
    });
  const held: tf.TensorInfo[] = copies.map(([, copy]) => copy);
  try {
    const call = { backend: cpu, inputs: Object.fromEntries(copies), attrs };
    const results = [tf.getKernel(kernelName, 'cpu').kernelFunc(call)].flat();
    held.push(...results);
    return results.map(({ dataId, shape, dtype }) => {
      const out = heap.output(shape, dtype);
      if (sizeOf(shape) > 0) heap.views(out)[0].set(cpu.readSync(dataId) as tf.TypedArray);
      return out;
    });
  } finally {
    for (const { dataId } of held) cpu.disposeData(dataId);
  }
}

/** Stock kernels that read int32 and bool values as if they were float32. */
const FLOAT_ONLY: string[] = [
  tf.ClipByValue,
  tf.FusedBatchNorm,
  tf.IsFinite,
  tf.IsInf,
  tf.IsNan,
  tf.Reciprocal,
  tf.StridedSlice,
];

/** Those that read four bytes for each bool, or leave their result unwritten. */
const NOT_FOR_BOOL: string[] = [
  ...[tf.Abs, tf.Atan2, tf.Exp, tf.FloorDiv, tf.LeakyRelu, tf.Mod, tf.Neg, tf.Relu, tf.Relu6, tf.Reverse, tf.Round],
  ...[tf.Select, tf.Selu, tf.Sign, tf.Softplus, tf.Square, tf.Step, tf.TopK],
];

/** Takes the calls of a kernel whose element types the stock one would misread. */
export function forMisreadTypes(kernelName: string): Kernel | undefined {
  if (!FLOAT_ONLY.includes(kernelName) && !NOT_FOR_BOOL.includes(kernelName)) return undefined;
  const misread = FLOAT_ONLY.includes(kernelName) ? ['int32', 'bool'] : ['bool'];
  return (heap, inputs, attributes) => {
    const { condition: _, ...values } = inputs;
    if (!Object.values(values).some((tensor) => misread.includes(tensor?.dtype))) return undefined;
    const results = onCpu(kernelName, heap, inputs, attributes);
    return results.length === 1 ? results[0] : results;
  };
}

export const repairKernels: Kernels = { [tf.Prelu]: prelu };
