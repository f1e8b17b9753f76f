import * as tf from '@tensorflow/tfjs';
import type { BackendWasm } from '@tensorflow/tfjs-backend-wasm';
import { guardAllocator, type StockModule } from './allocator.js';
import type { Routine } from './simd.js';
import { ThreadPool } from './threads/pool.js';

export const FLOAT_BYTES = 4;

const CACHE_LINE_FLOATS = 16;
/** Starting to copy a row costs as much as moving this many numbers. */
const WORK_OF_A_COPY = 30;

/** One axis of a strided view. The stride counts elements, and may be zero or negative. */
export type Axis = readonly [count: number, stride: number];

export const sizeOf = (shape: number[]): number => tf.util.sizeFromShape(shape);

export const countOf = (axes: readonly Axis[]): number => axes.reduce((total, [count]) => total * count, 1);

/**
 * A kernel's access to the wasm backend's memory. Addresses stay valid for the whole kernel. Typed arrays do not: any
 * allocation may grow the memory and, unless it is shared, detach them, and so may `address`, which can fetch a tensor from another backend.
 */
export class Heap {
  readonly pool: ThreadPool;
  readonly module: StockModule;
  private readonly memory: WebAssembly.Memory;
  private temporaries: number[] = [];
  private outputs: tf.TensorInfo[] = [];

  constructor(readonly backend: BackendWasm) {
    this.module = backend.wasm as unknown as StockModule;
    const memory = Object.values(this.module.asm).find((value) => value instanceof WebAssembly.Memory);
    if (!memory) throw new Error('the stock wasm module does not export its memory');
    this.memory = memory;
    guardAllocator(this.module);
    this.pool = new ThreadPool(memory, (bytes) => this.module._malloc(bytes));
  }

  /** Runs a kernel, then frees its temporaries, and also its outputs if it throws. */
  scoped<Result>(kernel: () => Result): Result {
    const { temporaries, outputs } = this;
    this.temporaries = [];
    this.outputs = [];
    try {
      return kernel();
    } catch (error) {
      for (const { dataId } of this.outputs) this.backend.disposeData(dataId);
      throw error;
    } finally {
      for (const address of this.temporaries) this.module._free(address);
      this.temporaries = temporaries;
      this.outputs = outputs;
    }
  }

  address({ dataId }: tf.TensorInfo): number {
    return this.backend.getMemoryOffset(dataId);
  }

  /** A new tensor, not yet filled. */
  output(shape: number[], dtype: tf.DataType = 'float32'): tf.TensorInfo {
    const tensor = this.backend.makeOutput(
      shape,
      dtype,
      this.module._malloc(sizeOf(shape) * tf.util.bytesPerElement(dtype)),
    );
    this.outputs.push(tensor);
    return tensor;
  }

  /** A new tensor of zeros. */
  zeros(shape: number[], dtype: tf.DataType = 'float32'): tf.TensorInfo {
    const tensor = this.output(shape, dtype);
    this.clear(this.address(tensor), sizeOf(shape) * tf.util.bytesPerElement(dtype));
    return tensor;
  }

  /** The address of room for `count` numbers, not yet filled. */
  temporary(count: number): number {
    const address = this.module._malloc(count * FLOAT_BYTES);
    this.temporaries.push(address);
    return address;
  }

  /** The address of `count` zeros. */
  temporaryZeros(count: number): number {
    const address = this.temporary(count);
    this.clear(address, count * FLOAT_BYTES);
    return address;
  }

  floats(address: number, count: number): Float32Array {
    return new Float32Array(this.memory.buffer, address, count);
  }

  /** The tensors' values in place, valid until the next allocation. */
  views(...tensors: tf.TensorInfo[]): tf.backend_util.TypedArray[] {
    for (const tensor of tensors) this.address(tensor);
    return tensors.map((tensor) => this.backend.typedArrayFromHeap(tensor));
  }

  /** The address of a temporary copy of the values. */
  store(values: ArrayLike<number>, View: Float32ArrayConstructor | Uint32ArrayConstructor = Float32Array): number {
    const address = this.temporary(values.length);
    new View(this.memory.buffer, address, values.length).set(values);
    return address;
  }

  /** The address of a table of the byte offset of each element of a view, in row-major order. No axis may be empty. */
  offsets(axes: readonly Axis[]): number {
    const address = this.temporary(countOf(axes));
    this.floats(address, 1)[0] = 0;
    let filled = 1;
    for (const [count, stride] of axes.toReversed()) {
      this.pool.simd.extendTable(address, filled * FLOAT_BYTES, count, stride * FLOAT_BYTES);
      filled *= count;
    }
    return address;
  }

  /** Runs a routine that treats each element alike, given its arguments for a stretch of the bytes. */
  mapElements(routine: Routine, count: number, arrays: number, argumentsFor: (at: number, bytes: number) => number[]) {
    this.pool.split(routine, { count, work: count * arrays, step: CACHE_LINE_FLOATS }, (first, length) =>
      argumentsFor(first * FLOAT_BYTES, length * FLOAT_BYTES),
    );
  }

  /** Copies rows of `width` numbers between two tables of offsets. */
  copyRows([from, fromRows]: number[], [to, toRows]: number[], rows: number, width: number): void {
    this.pool.split('copyRows', { count: rows, work: rows * (2 * width + WORK_OF_A_COPY) }, (first, length) => {
      const entry = first * FLOAT_BYTES;
      return [from, fromRows + entry, to, toRows + entry, length, width * FLOAT_BYTES];
    });
  }

  private clear(address: number, bytes: number): void {
    const work = bytes / FLOAT_BYTES;
    this.pool.split('fillBytes', { count: bytes, work }, (first, length) => [address + first, 0, length]);
  }
}

export type Inputs = Record<string, tf.TensorInfo>;

/** Returns undefined to leave the call to the stock kernel. Each kernel declares the attributes that it reads. */
export type Kernel = (heap: Heap, inputs: Inputs, attributes: never) => tf.TensorInfo | tf.TensorInfo[] | undefined;

/** By kernel name. */
export type Kernels = Record<string, Kernel>;

export const allFloat = (...tensors: tf.TensorInfo[]): boolean => tensors.every(({ dtype }) => dtype === 'float32');
