import type { NamedColumns } from '../../../models/named-columns.js';
import type { BackendName } from '../../backends/select.js';

export interface ThreadSetup {
  bundle: string;
  backend?: BackendName;
  threads?: number;
}

/** Rows of the model's inputs, one after another. */
export interface InputJob {
  rows: number;
  shape: readonly number[];
  values: Float32Array;
}

/** Outputs that the bundle's discriminator has yet to weigh. */
export interface OutputJob {
  rows: number;
  outputs: ArrayLike<number>[];
}

export type ModelJob = InputJob | OutputJob;

export interface ThreadData extends ThreadSetup {
  /** Memory of both threads, reused for each batch. New buffers of this size keep the garbage collector busy. */
  shared: Float32Array;
  /** Also of both threads: one number, the tensors that were alive when the last request was answered. */
  tensors: Int32Array;
}

/** Inputs that come without `values` are at the start of the shared memory. */
export type ThreadRequest = OutputJob | (Omit<InputJob, 'values'> & Partial<InputJob>);

export interface Started extends NamedColumns {
  bundleId: string;
  backend: string;
  /** On wasm, how many the model computes on. */
  threads?: number;
}
