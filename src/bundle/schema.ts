import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import * as z from 'zod';
import { kindOf, taskKinds } from '../../calibration/task.js';
import type { ModelFiles } from '../../models/model-files.js';
import { inputSpecSchema } from '../../models/model-info.js';

export const BUNDLE_FILE = 'bundle.json';
export const BUNDLE_FORMAT = 'tfjs-conformal-bundle';
export const BUNDLE_VERSION = 2;
export const MODEL_FOLDER = 'model';
export const DISCRIMINATOR_FOLDER = 'discriminator';

const extended = z.union([z.number(), z.enum(['Infinity', '-Infinity']).transform(Number)]);

export const taskSchema = z.lazy(() => z.union(taskKinds().map((kind) => kindOf(kind).schema(z))));

const ruleSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('fixed'), threshold: extended }),
  z.object({ kind: z.literal('per-class'), thresholds: z.array(extended) }),
  z.object({
    kind: z.enum(['per-group', 'largest-group']),
    groups: z.array(z.object({ name: z.string(), threshold: extended })),
  }),
  z.object({
    kind: z.literal('weighted'),
    scores: z.array(extended),
    weights: z.array(z.number()),
    epsilon: z.number(),
  }),
]);

/** Only what may be infinite is spelled out. The rest is for people to read, and the checksum guards it. */
const certificateSchema = z.looseObject({
  threshold: extended,
  counts: z.record(z.string(), extended),
  groups: z.array(z.looseObject({ threshold: extended })).optional(),
  bins: z
    .looseObject({ edges: z.array(extended), lower: z.array(extended), upper: z.array(extended), maxWeight: extended })
    .optional(),
});

const names = z.union([z.string(), z.array(z.string()).readonly()]);

const provenanceSchema = z.object({
  /** The columns of the calibration table, so that later commands need no flags. */
  columns: z
    .object({
      label: names,
      group: z.array(z.string()),
      weight: z.string(),
      ignore: z.array(z.string()),
      prediction: names,
      scale: names,
      lower: names,
      upper: names,
      /** The headings of a table of outputs, in the task's order. */
      outputColumns: z.array(z.string()),
      outOf: z.number(),
    })
    .partial()
    .optional(),
  /** Hashes of the calibration images, to notice them among evaluation data. */
  calibratedOn: z.array(z.string()).optional(),
  /** The id of the bundle that this one was recalibrated from, whose outputs mean the same. */
  origin: z.string().optional(),
});

export type Provenance = z.infer<typeof provenanceSchema>;

export const correctionsSchema = z
  .array(
    z.object({ name: z.string(), rows: z.int(), features: z.int().positive().optional(), parameters: z.unknown() }),
  )
  .optional();

export const contentSchema = z.object({
  task: taskSchema,
  corrections: correctionsSchema,
  groups: z.array(z.string()),
  input: inputSpecSchema.optional(),
  calibration: z.discriminatedUnion('mode', [
    z.object({ mode: z.literal('batch'), rule: ruleSchema, certificate: certificateSchema }),
    z.object({ mode: z.literal('online'), state: z.unknown() }),
  ]),
  model: z.object({ hash: z.string() }).optional(),
  discriminator: z.object({ hash: z.string(), reads: z.enum(['model', 'outputs']) }).optional(),
  provenance: provenanceSchema,
});

export type BundleContent = z.infer<typeof contentSchema>;

// Both hash JSON as parsed, so that a formatter or a change of line ends does no harm.

export const hashContent = (content: unknown): string => bytesToHex(sha256(JSON.stringify(content) ?? ''));

export const hashModel = ({ json, weights }: ModelFiles): string =>
  bytesToHex(
    sha256
      .create()
      .update(JSON.stringify(JSON.parse(json)))
      .update(weights)
      .digest(),
  );
