import { sha256 } from '@noble/hashes/sha2';
import { bytesToHex } from '@noble/hashes/utils';
import * as z from 'zod';
import { storedNumber } from '../../calibration/json-number.js';
import { RULES, type ThresholdRule } from '../../calibration/rules.js';
import { kindOf, taskKinds } from '../../calibration/task.js';
import type { ModelFiles } from '../../models/model-files.js';
import { inputSpecSchema } from '../../models/model-info.js';
import { isPlan, type Plan } from '../options/plan.js';

export const BUNDLE_FILE = 'bundle.json';
export const BUNDLE_FORMAT = 'tfjs-conformal-bundle';
export const BUNDLE_VERSION = 3;
export const MODEL_FOLDER = 'model';
export const DISCRIMINATOR_FOLDER = 'discriminator';

const extended = storedNumber(z);

export const taskSchema = z.lazy(() => z.union(taskKinds().map((kind) => kindOf(kind).schema(z))));

export const planSchema = z.custom<Plan>(isPlan).optional();

const ruleSchema = z.lazy(() =>
  z.union(Object.entries(RULES).map(([kind, { fields }]) => z.object({ kind: z.literal(kind), ...fields(z) }))),
) as unknown as z.ZodType<ThresholdRule>;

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
      unit: z.string(),
      unitPattern: z.string(),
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
  plan: planSchema,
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

/** Leaves out the plan, which decides nothing, so that the same rows give the id that they gave without one. */
export const idOf = (content: unknown): string => hashContent({ ...(content as object), plan: undefined });
