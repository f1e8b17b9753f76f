import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { z } from 'zod';
import { sumOf } from '../../calibration/arrays.js';
import { checkNotNewer } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import type { Checkpoint, CheckpointStore } from '../../training/loop/checkpoint.js';
import { writeFileAtomically } from './atomic-write.js';
import { ifPresent } from './if-present.js';

const FORMAT = 1;
const SIGNATURE = 'tfjs-conformal checkpoint';
const DIGEST_BYTES = 32;
const NEWLINE = 10;

const lengths = z.array(z.int().nonnegative());

const headerSchema = z.object({
  run: z.record(z.string(), z.union([z.string(), z.number()])),
  step: z.int().nonnegative(),
  lossSum: z.number(),
  history: z.array(
    z.object({ epoch: z.int(), loss: z.number(), validation: z.record(z.string(), z.number()).optional() }),
  ),
  diverged: z.boolean(),
  lengths: z.object({ weights: lengths, optimizer: lengths, best: lengths }),
});

const digestOf = (bytes: Uint8Array) => createHash('sha256').update(bytes).digest();

/**
 * Keeps a run's latest checkpoint in one file, which is replaced atomically. docs/training.md gives its format.
 *
 * @example
 * const rows = Array.from({ length: 200 }, (_, area) => ({ area, price: 3 * area }));
 * await trainRegressor({ rows, label: 'price', epochs: 2, checkpoints: checkpointFile('run.checkpoint') });
 */
export function checkpointFile(path: string): CheckpointStore {
  return {
    name: path,
    async load() {
      const bytes = await ifPresent(readFile(path));
      return bytes && decode(bytes, path);
    },
    save: (checkpoint) => writeFileAtomically(path, encode(checkpoint)),
  };
}

function encode({ weights, optimizer, best, ...position }: Checkpoint): Buffer {
  const lengthsOf = (arrays: Float32Array[]) => arrays.map((values) => values.length);
  const header = {
    ...position,
    lengths: { weights: lengthsOf(weights), optimizer: lengthsOf(optimizer), best: lengthsOf(best) },
  };
  const arrays = [...weights, ...optimizer, ...best];
  const file = Buffer.concat([
    Buffer.from(`${SIGNATURE} ${FORMAT}\n${JSON.stringify(header)}\n`),
    ...arrays.map((values) => new Uint8Array(values.buffer, values.byteOffset, values.byteLength)),
    Buffer.alloc(DIGEST_BYTES),
  ]);
  file.set(digestOf(file.subarray(0, -DIGEST_BYTES)), file.length - DIGEST_BYTES);
  return file;
}

function decode(file: Buffer, path: string): Checkpoint {
  const damaged = (fault: string) =>
    new ConformalError('DAMAGED_STATE', `${path} ${fault}. Move or delete it to train from the beginning.`);
  const headerStart = file.indexOf(NEWLINE) + 1;
  const format = new RegExp(`^${SIGNATURE} (\\d+)\n$`).exec(file.toString('latin1', 0, headerStart))?.[1];
  if (format === undefined) throw damaged('is not a checkpoint');
  checkNotNewer(`The checkpoint ${path}`, format, FORMAT);
  const body = file.subarray(0, -DIGEST_BYTES);
  if (!digestOf(body).equals(file.subarray(-DIGEST_BYTES))) throw damaged('is cut short or altered');

  let offset = body.indexOf(NEWLINE, headerStart) + 1;
  const header = parseHeader(body.toString('utf8', headerStart, offset));
  const bytes = header && sumOf(Object.values(header.lengths).flat()) * Float32Array.BYTES_PER_ELEMENT;
  if (!header || bytes !== body.length - offset) throw damaged('has a damaged header');
  const take = (length: number) => {
    const values = new Float32Array(length);
    offset += body.copy(new Uint8Array(values.buffer), 0, offset, offset + values.byteLength);
    return values;
  };
  const { lengths, ...position } = header;
  const { weights, optimizer, best } = lengths;
  return { ...position, weights: weights.map(take), optimizer: optimizer.map(take), best: best.map(take) };
}

function parseHeader(text: string): z.infer<typeof headerSchema> | undefined {
  try {
    return headerSchema.parse(JSON.parse(text));
  } catch {
    return undefined;
  }
}
