import * as z from 'zod';
import { DOUBTS } from '../calibration/claim.js';
import { ConformalError } from '../calibration/errors.js';
import { REGRESSION_COLUMNS } from '../calibration/scores/regression-scores.js';
import { taskKinds } from '../calibration/task.js';
import { imageInputSchema } from './image-input.js';
import { tableInputSchema } from './table-input.js';

const MODEL_INFO_VERSION = 3;
const METADATA_KEY = 'tfjs-conformal';

export const inputSpecSchema = z.discriminatedUnion('kind', [imageInputSchema, tableInputSchema]);
export type InputSpec = z.infer<typeof inputSpecSchema>;

const scalingSchema = z
  .object({ mean: z.array(z.number()).min(1), std: z.array(z.number().positive()).min(1) })
  .refine(({ mean, std }) => mean.length === std.length, 'needs as many values of std as of mean');

export const modelInfoSchema = z.object({
  task: z.lazy(() => z.enum([...taskKinds(), 'discriminator'])).optional(),
  /** Class names, in the order of the outputs, without the background class. */
  labels: z.array(z.string()).optional(),
  output: z.enum(['logits', 'probabilities']).optional(),
  /** The outputs are separate sigmoids, which need not sum to 1. */
  independent: z.boolean().optional(),
  /** The index of an output that is no class, and is dropped. */
  backgroundClass: z.int().nonnegative().optional(),
  /** The output, layer or graph node to read, where it is not the only output. */
  outputNode: z.string().optional(),
  featureNode: z.string().optional(),
  /** Which of a regressor's outputs to read, in order: a head's name, "head[2]", or a position among them all. */
  pick: z.array(z.string()).optional(),
  /** What each of a regressor's outputs is. */
  columns: z.array(z.enum(REGRESSION_COLUMNS)).optional(),
  /** Added in float64 to a regressor's outputs, its scale apart: float32 cannot hold labels like 1.7e9 ± 10. */
  outputOffset: z.number().optional(),
  /** A regressor's output × std + mean is in the label's units. One value for all outputs, or one each. */
  outputScaling: scalingSchema.optional(),
  /** The table column that the model predicts. */
  labelColumn: z.string().optional(),
  /** The table columns that a regressor of several targets predicts, in the order of the outputs. */
  targets: z.array(z.string()).optional(),
  input: inputSpecSchema.optional(),
  /** For a model without an `input`: the table columns that make up a row, in order. */
  inputColumns: z.array(z.string()).optional(),
  /** The model is given (value − mean) / std. One value for each number in a row, or for each feature of a sequence. */
  inputScaling: scalingSchema.optional(),
  /** Features that another program computes from sound or pictures. */
  takes: z.enum(['spectrogram', 'pose']).optional(),
  /** A discriminator's bin edges, placed on source rows that are not for calibration. */
  binEdges: z.array(z.number()).optional(),
  /** Short hashes of the images that the model learned from, to notice them among calibration data. */
  trainedOn: z.array(z.string()).optional(),
  /** The same for other rows, each with its label. A row that repeats stands as often. */
  trainedRows: z.array(z.string()).optional(),
  /** The column that named the units of its training rows, or the pattern on their paths; and a hash of each unit. */
  unit: z.string().optional(),
  unitPattern: z.string().optional(),
  trainedUnits: z.array(z.string()).optional(),
  /** What `train` found of its rows. It lowers the claim of every certificate of this model. */
  doubts: z.array(z.object({ reason: z.enum(DOUBTS), message: z.string() })).optional(),
});

/**
 * What the wrappers need to know of a model. It travels inside model.json, so no flags are needed later.
 *
 * @interface
 */
export type ModelInfo = z.infer<typeof modelInfoSchema>;

interface CarriesMetadata {
  getUserDefinedMetadata?(): unknown;
  setUserDefinedMetadata?(metadata: object): void;
  metadata?: unknown;
}

// Graph models cannot be given metadata once loaded.
const attached = new WeakMap<object, ModelInfo>();

/**
 * Stores a description in a model, in place of the old one, so that it is saved with the model. It returns the same
 * model.
 *
 * @example
 * const model = buildResNet({ inputShape: [28, 28, 1], classes: 2, width: 8 });
 * withModelInfo(model, { ...modelInfoOf(model), labels: ['cat', 'dog'] });
 * modelInfoOf(model).labels; // ['cat', 'dog']
 */
export function withModelInfo<Model extends object>(model: Model, info: ModelInfo): Model {
  const carrier = model as CarriesMetadata;
  carrier.setUserDefinedMetadata?.({ ...(carrier.getUserDefinedMetadata?.() as object), ...metadataFromInfo(info) });
  attached.set(model, info);
  return model;
}

/**
 * Reads what a model says of itself, such as its class names and how it takes images.
 *
 * @example
 * modelInfoOf(await loadModel('model')).labels?.length; // 10
 */
export function modelInfoOf(model: object): ModelInfo {
  const carrier = model as CarriesMetadata;
  return attached.get(model) ?? infoFromMetadata(carrier.getUserDefinedMetadata?.() ?? carrier.metadata);
}

/** The entry for model.json's `userDefinedMetadata`. */
export function metadataFromInfo(info: ModelInfo): object {
  // tfjs refuses metadata with an undefined field, which the round trip drops.
  return JSON.parse(JSON.stringify({ [METADATA_KEY]: { version: versionFor(info), ...info } }));
}

/** The oldest that holds it. An earlier release would pass over these fields, and misread the model. */
function versionFor({ pick, outputScaling, inputScaling, input, trainedUnits, doubts }: ModelInfo): number {
  if (trainedUnits || doubts) return 3;
  const layout = input?.kind === 'image' && (input.channelsFirst || input.channelOrder === 'bgr');
  return pick || outputScaling || inputScaling || layout ? 2 : 1;
}

function infoFromMetadata(metadata: unknown): ModelInfo {
  const stored = (metadata as Record<string, { version?: number } | undefined> | undefined)?.[METADATA_KEY];
  if (!stored) return {};
  if (Number(stored.version) > MODEL_INFO_VERSION) {
    throw new ConformalError(
      'NEWER_FORMAT',
      `The model's description has format ${stored.version}; this release reads up to ${MODEL_INFO_VERSION}. Upgrade tfjs-conformal.`,
    );
  }
  const parsed = modelInfoSchema.safeParse(stored);
  if (parsed.success) return parsed.data;
  throw new ConformalError('DAMAGED_MODEL', `The model's description is damaged: ${z.prettifyError(parsed.error)}`);
}
