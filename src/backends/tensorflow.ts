import util from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { activate, type BackendStarter, importIfInstalled } from './backend.js';

/** 1 above zero, NaN for NaN, and otherwise `alpha`. */
function step(x: tf.Tensor, alpha: number): tf.Tensor {
  return tf.tidy(() => {
    const positive = tf.greater(x, tf.scalar(0, x.dtype));
    const steps = tf.where(positive, tf.fill(x.shape, 1, x.dtype), tf.fill(x.shape, alpha, x.dtype));
    return x.dtype === 'float32' ? tf.where(tf.isNaN(x), x, steps) : steps;
  });
}

/**
 * The native backend's Step, which is in every ReLU's gradient, makes a tensor of ones in JavaScript and uploads it.
 * This one fills its tensors on the device.
 */
function replaceNativeStep(): void {
  if (tf.getKernel(tf.Step, 'tensorflow')) tf.unregisterKernel(tf.Step, 'tensorflow');
  tf.registerKernel({
    kernelName: tf.Step,
    backendName: 'tensorflow',
    kernelFunc: ({ inputs, attrs }) => step(inputs.x as tf.Tensor, attrs?.alpha as number),
  });
}

const PACKAGES = ['@tensorflow/tfjs-node-gpu', '@tensorflow/tfjs-node'];

async function registerNativeBackend(): Promise<void> {
  // Unless told otherwise before it loads, the native library prints its banners and takes all of the GPU's memory.
  process.env.TF_CPP_MIN_LOG_LEVEL ??= '2';
  process.env.TF_FORCE_GPU_ALLOW_GROWTH ??= 'true';
  let failure: unknown;
  for (const name of PACKAGES) {
    try {
      if (await importIfInstalled(name)) return;
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure ?? new Error(`neither ${PACKAGES.join(' nor ')} is installed`);
}

export const tensorflow: BackendStarter = {
  async start() {
    if (!tf.findBackendFactory('tensorflow')) await registerNativeBackend();
    // tfjs-node 4.22 calls this function in its operations, and Node 23 removed it.
    if (!('isNullOrUndefined' in util)) {
      Object.assign(util, { isNullOrUndefined: (value: unknown) => value === null || value === undefined });
    }
    await activate('tensorflow');
    replaceNativeStep();
    const { isUsingGpuDevice } = tf.backend() as { isUsingGpuDevice?: boolean };
    return {
      device: isUsingGpuDevice ? 'GPU (CUDA)' : 'CPU (native; a GPU needs tfjs-node-gpu, CUDA 11.2 and cuDNN 8.1)',
    };
  },
  cure:
    'Run `npm install @tensorflow/tfjs-node-gpu` (or @tensorflow/tfjs-node, for the CPU). Its install downloads ' +
    'libtensorflow, and npm skips the package if that fails. The GPU needs CUDA 11.2 and cuDNN 8.1.',
};
