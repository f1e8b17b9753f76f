import { ConformalError } from '../../calibration/errors.js';
import { createRandom, shuffledIndices } from '../../calibration/random.js';
import { sizeOfShape } from '../../models/rows.js';
import type { Examples, HostBatch } from './examples.js';

export interface RowStream {
  /** Reads all rows from the start, one at a time. */
  rows(): AsyncGenerator<HostBatch>;
  size: number;
  shapes: Examples['shapes'];
  /** How many rows may be held, and so shuffled, at once. */
  window: number;
}

/** Examples that can only be read in order, and are too many to hold. They are shuffled a window at a time. */
export function streamedExamples(stream: RowStream, chosen?: readonly number[]): Examples {
  const { shapes, window } = stream;
  const size = chosen?.length ?? stream.size;

  async function* pass(): AsyncGenerator<HostBatch> {
    let [seen, taken] = [0, 0];
    for await (const row of stream.rows()) {
      if (!chosen || chosen[taken] === seen) {
        taken++;
        yield row;
      }
      seen++;
    }
    if (seen !== stream.size) {
      throw new ConformalError(
        'LENGTH_MISMATCH',
        `The dataset gave ${stream.size} rows on its first reading and ${seen} on a later one. It must be repeatable.`,
      );
    }
  }

  async function* shuffledRows(seed: number, firstRow: number): AsyncGenerator<HostBatch> {
    let skip = firstRow % size;
    for (let passes = Math.floor(firstRow / size); ; passes++) {
      const random = createRandom(seed, passes);
      for await (const held of inGroups(pass(), window)) {
        const order = shuffledIndices(held.length, random);
        for (const place of order.slice(skip)) yield held[place];
        skip = Math.max(0, skip - held.length);
      }
    }
  }

  async function* inBatches(rows: AsyncGenerator<HostBatch>, batchSize: number): AsyncGenerator<HostBatch> {
    for await (const group of inGroups(rows, batchSize)) {
      yield shapes.map((shape, part) => {
        const width = sizeOfShape(shape);
        const values = new Float32Array(group.length * width);
        for (const [place, row] of group.entries()) values.set(row[part], place * width);
        return values;
      });
    }
  }

  return {
    size,
    shapes,
    inOrder: (batchSize) => inBatches(pass(), batchSize),
    shuffled: (batchSize, seed, first) => inBatches(shuffledRows(seed, first * batchSize), batchSize),
    select: (rows) => streamedExamples(stream, chosen ? rows.map((row) => chosen[row]) : rows),
  };
}

async function* inGroups<T>(items: AsyncGenerator<T>, size: number): AsyncGenerator<T[]> {
  let group: T[] = [];
  for await (const item of items) {
    if (group.push(item) < size) continue;
    yield group;
    group = [];
  }
  if (group.length > 0) yield group;
}
