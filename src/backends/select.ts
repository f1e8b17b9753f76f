import * as tf from '@tensorflow/tfjs';
import { checkInteger } from '../../calibration/checks.js';
import { ConformalError, messageOf } from '../../calibration/errors.js';
import { suggest } from '../../calibration/suggest.js';
import { oneAtATime } from '../budget.js';
import {
  BACKEND_NAMES,
  type BackendName,
  type BackendOptions,
  type BackendStarter,
  type PassedOverBackend,
  type SelectedBackend,
} from './backend.js';
import { cpu, silenceCpuBanner } from './cpu.js';
import { tensorflow } from './tensorflow.js';
import { wasm } from './wasm.js';
import { webgpu } from './webgpu.js';

const watched = new WeakSet<object>();

/** It starts with tfjs's own words, which programs may look for. */
function missingKernel(kernel: string, backend: string): ConformalError {
  const other = BACKEND_NAMES.find((name) => tf.getKernel(kernel, name));
  const cure = other
    ? `The ${other} backend has it: use selectBackend('${other}'), or --backend ${other}.`
    : 'No backend that is loaded has it.';
  return new ConformalError(
    'UNSUPPORTED_OPERATION',
    `Kernel '${kernel}' not registered for backend '${backend}'. ${cure}`,
  );
}

/** Makes tfjs's error for a kernel that the backend lacks name a backend that has it. */
function explainMissingKernels(): void {
  const engine = tf.engine();
  if (watched.has(engine)) return;
  watched.add(engine);
  const runKernel = engine.runKernel.bind(engine);
  engine.runKernel = (kernel, inputs, attributes) => {
    try {
      return runKernel(kernel, inputs, attributes);
    } catch (error) {
      const backend = tf.getBackend();
      throw backend && !tf.getKernel(kernel, backend) ? missingKernel(kernel, backend) : error;
    }
  };
}

export type { BackendName, BackendOptions, PassedOverBackend, SelectedBackend };

const STARTERS: Record<BackendName, BackendStarter> = { tensorflow, webgpu, wasm, cpu };

/** A backend can load and still fail at its first operation. */
async function prove(): Promise<void> {
  const product = tf.tidy(() => tf.matMul(tf.tensor2d([[1, 2]]), tf.tensor2d([[3], [4]])));
  const [value] = await product.data().finally(() => product.dispose());
  if (value !== 11) throw new Error(`a test product came out as ${value}, not 11`);
}

async function select(name: BackendName | undefined, { threads }: BackendOptions): Promise<SelectedBackend> {
  if (name !== undefined && !BACKEND_NAMES.includes(name)) {
    throw new ConformalError('INVALID_OPTION', `Unknown backend "${name}". ${suggest(String(name), BACKEND_NAMES)}`);
  }
  if (threads !== undefined) checkInteger('threads', threads);
  silenceCpuBanner();
  const previous = tf.getBackend();
  const passedOver: PassedOverBackend[] = [];
  for (const candidate of name ? [name] : BACKEND_NAMES) {
    const { start, cure } = STARTERS[candidate];
    try {
      const device = await start({ named: name !== undefined, threads });
      await prove();
      explainMissingKernels();
      return { name: candidate, ...device, passedOver };
    } catch (error) {
      passedOver.push({ name: candidate, reason: messageOf(error).split('\n')[0].replace(/\.$/, ''), cure });
    }
  }
  // Left alone, tfjs would turn to the highest-ranking backend, which may be the one that just failed.
  if (tf.getBackend() !== previous) await tf.setBackend(previous ?? 'cpu');
  const failures = passedOver.map(({ name, reason, cure }) => `The ${name} backend cannot run: ${reason}. ${cure}`);
  throw new ConformalError('BACKEND_UNAVAILABLE', failures.join(' '));
}

// tfjs abandons a backend that is still starting when another is asked for, so calls wait their turn.
const inTurn = oneAtATime();

/**
 * Picks the fastest way to run tfjs on this machine, or the one that you name.
 *
 * Makes a backend tfjs's current one, and proves it with a real operation. Unnamed, it takes the first that works of
 * native TensorFlow, WebGPU on a hardware adapter, wasm and cpu. A named backend that fails is an error, and the
 * backend in use stays as it was. On wasm it installs the kernels that training needs, and starts their threads.
 *
 * @example
 * const { name, device } = await selectBackend();
 * await selectBackend('wasm', { threads: 2 });
 */
export function selectBackend(name?: BackendName, options: BackendOptions = {}): Promise<SelectedBackend> {
  return inTurn(() => select(name, options));
}
