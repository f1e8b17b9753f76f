import * as tf from '@tensorflow/tfjs';
import type { BackendWasm } from '@tensorflow/tfjs-backend-wasm';
import { ConformalError } from '../../calibration/errors.js';
import { checkingErrno } from './allocator.js';
import { batchNormKernels } from './batch-norm.js';
import { convolutionKernels } from './convolution.js';
import { depthwiseKernels } from './depthwise.js';
import { einsumKernels } from './einsum.js';
import { CLAMP_GRADIENT, elementwiseKernels } from './elementwise.js';
import { installGradients } from './gradients.js';
import { Heap, type Inputs, type Kernels } from './heap.js';
import { layoutKernels } from './layout.js';
import { matMulKernels } from './matmul.js';
import { poolingKernels } from './pooling.js';
import { reductionKernels } from './reductions.js';
import { forMisreadTypes, repairKernels } from './repairs.js';
import type { ThreadPool } from './threads/pool.js';
import { updateKernels } from './updates.js';

const KERNELS: Kernels = {
  ...batchNormKernels,
  ...convolutionKernels,
  ...depthwiseKernels,
  ...einsumKernels,
  ...elementwiseKernels,
  ...layoutKernels,
  ...matMulKernels,
  ...poolingKernels,
  ...reductionKernels,
  ...repairKernels,
  ...updateKernels,
};

const heaps = new WeakMap<BackendWasm, Heap>();

function heapOf(backend: BackendWasm): Heap {
  const heap = heaps.get(backend) ?? new Heap(backend);
  heaps.set(backend, heap);
  return heap;
}

function runStock(heap: Heap, stock: tf.KernelConfig, call: Parameters<tf.KernelFunc>[0]) {
  return checkingErrno(
    heap.module,
    () => stock.kernelFunc(call),
    (result) => {
      for (const { dataId } of [result].flat()) heap.backend.disposeData(dataId);
    },
  );
}

/** A call goes to the first of our kernels that takes it, and otherwise to the stock one. */
function install(kernelName: string): void {
  const stock: tf.KernelConfig | undefined = tf.getKernel(kernelName, 'wasm');
  const ours = [KERNELS[kernelName], forMisreadTypes(kernelName)].filter((kernel) => kernel !== undefined);
  if (stock) tf.unregisterKernel(kernelName, 'wasm');
  tf.registerKernel({
    ...stock,
    kernelName,
    backendName: 'wasm',
    kernelFunc: (call) => {
      const heap = heapOf(call.backend as BackendWasm);
      for (const kernel of ours) {
        const result = heap.scoped(() => kernel(heap, call.inputs as Inputs, call.attrs as never));
        if (result) return result;
      }
      if (stock) return runStock(heap, stock, call);
      throw new ConformalError(
        'UNSUPPORTED_OPERATION',
        `The wasm backend runs ${kernelName} only on channels-last float32 tensors. Cast or transpose the input.`,
      );
    },
    disposeFunc: (backend) => {
      heaps.get(backend as BackendWasm)?.pool.stop();
      stock?.disposeFunc?.(backend);
    },
  });
}

/** The threads of our kernels. Undefined unless they are installed, and their backend is the current one. */
export const currentPool = (): ThreadPool | undefined =>
  tf.getBackend() === 'wasm' ? heaps.get(tf.backend() as BackendWasm)?.pool : undefined;

/**
 * Replaces the wasm backend's slow and faulty kernels, adds those that training needs, and returns their threads. The
 * backend must be the current one.
 */
export function installTunedKernels(): ThreadPool {
  // Compiling first leaves the stock kernels alone if our module cannot run here.
  const { pool } = heapOf(tf.backend() as BackendWasm);
  if (tf.getKernel(CLAMP_GRADIENT, 'wasm')) return pool;
  const stockNames = tf.getKernelsForBackend('wasm').map(({ kernelName }) => kernelName);
  for (const name of new Set([...stockNames, ...Object.keys(KERNELS)])) install(name);
  installGradients();
  return pool;
}
