import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import * as tf from '@tensorflow/tfjs';
import { deriveSeed } from '../../calibration/random.js';
import { sizeOfShape } from '../../models/rows.js';
import type { Examples, HostBatch } from './examples.js';

const BATCHES_AHEAD = 4;
const HASHED_ROWS_AT_ONCE = 64;

type Outcome = { batch: HostBatch } | { error: unknown };

/** Reads and decodes through tf.data while the model works. Batches wait on the host, so stopping leaks no tensor. */
export async function* readAhead(batches: AsyncGenerator<HostBatch>): AsyncGenerator<HostBatch> {
  // A rejection that waited in the prefetch buffer would count as unhandled, so failures travel as values.
  async function* settle(): AsyncGenerator<Outcome> {
    try {
      for await (const batch of batches) yield { batch };
    } catch (error) {
      yield { error };
    }
  }
  const outcomes = settle();
  const dataset = tf.data.generator(() => outcomes as unknown as Iterator<tf.TensorContainer>);
  const iterator = await dataset.prefetch(BATCHES_AHEAD).iterator();
  try {
    for (let next = await iterator.next(); !next.done; next = await iterator.next()) {
      const outcome = next.value as Outcome;
      if ('error' in outcome) throw outcome.error;
      yield outcome.batch;
    }
  } finally {
    await outcomes.return(undefined);
  }
}

/** For each step from `first` on, a batch of every set of examples, with their parts in one list. */
export async function* stepBatches(
  data: readonly Examples[],
  { batchSize, seed }: { batchSize: number; seed: number },
  first: number,
  steps: number,
): AsyncGenerator<HostBatch> {
  const streams = data.map((examples, index) => examples.shuffled(batchSize, deriveSeed(seed, 'order', index), first));
  try {
    for (let step = first; step < steps; step++) {
      const batch: HostBatch = [];
      for (const stream of streams) batch.push(...(await stream.next()).value);
      yield batch;
    }
  } finally {
    for (const stream of streams) await stream.return(undefined);
  }
}

const rowsOfBatch = (batch: HostBatch, shapes: Examples['shapes']) => batch[0].length / sizeOfShape(shapes[0]);

export const toTensors = (batch: HostBatch, shapes: Examples['shapes']): tf.Tensor[] =>
  batch.map((values, part) => tf.tensor(values, [rowsOfBatch(batch, shapes), ...shapes[part]]));

/** The mean over all rows of each of `measure`'s batch means. */
export async function meanOver<Name extends string>(
  examples: Examples,
  batchSize: number,
  measure: (batch: tf.Tensor[]) => Record<Name, tf.Tensor>,
): Promise<Record<Name, number>> {
  const means = {} as Record<Name, number>;
  for await (const batch of readAhead(examples.inOrder(batchSize))) {
    const measured = tf.tidy(() => measure(toTensors(batch, examples.shapes)));
    try {
      for (const name of Object.keys(measured) as Name[]) {
        const [value] = await measured[name].data();
        means[name] = (means[name] ?? 0) + value * rowsOfBatch(batch, examples.shapes);
      }
    } finally {
      tf.dispose(measured);
    }
  }
  for (const name of Object.keys(means) as Name[]) means[name] /= examples.size;
  return means;
}

export const hashOfText = (text: string): string => bytesToHex(sha256(text));

export async function hashOfExamples(data: readonly Examples[]): Promise<string> {
  const hash = sha256.create();
  for (const examples of data) {
    for await (const batch of readAhead(examples.inOrder(HASHED_ROWS_AT_ONCE))) {
      for (const part of batch) hash.update(new Uint8Array(part.buffer, part.byteOffset, part.byteLength));
    }
  }
  return bytesToHex(hash.digest());
}
