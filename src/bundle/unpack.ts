import * as z from 'zod';
import { checkNotNewer } from '../../calibration/checks.js';
import { ConformalError } from '../../calibration/errors.js';
import { createTask } from '../../calibration/task.js';
import { wrapDiscriminator } from '../../models/discriminator.js';
import { MODEL_FILE, type ModelFiles, modelFromFiles, WEIGHTS_FILE } from '../../models/model-files.js';
import { wrapModel } from '../../models/wrap.js';
import { type BatchCertificate, createBatchPredictor } from '../predictor/batch.js';
import type { PredictorParts } from '../predictor/core.js';
import { parseOnlineState, resumeOnlinePredictor } from '../predictor/online.js';
import type { Predictor } from '../predictor/predictor.js';
import { withClaim } from './first-format.js';
import {
  BUNDLE_FILE,
  BUNDLE_FORMAT,
  BUNDLE_VERSION,
  type BundleContent,
  contentSchema,
  DISCRIMINATOR_FOLDER,
  hashContent,
  hashModel,
  idOf,
  MODEL_FOLDER,
  type Provenance,
} from './schema.js';

/** A predictor that was loaded from a bundle. */
export type LoadedBundle = Predictor & {
  /** The same for every copy of a bundle, and another for any other model or calibration. */
  readonly bundleId: string;
  /** Whether the bundle holds a model, loaded or not. */
  readonly hasModel: boolean;
  readonly provenance: Provenance;
  /** The model's files as they are stored, checked against their hash. Undefined if it has none. */
  readModelFiles?(): Promise<ModelFiles> | undefined;
};

/** The options of `loadBundle` and `loadBundleFromUrl`. */
export interface LoadBundleOptions {
  /** False leaves the model unread, for a caller that has the outputs. */
  model?: boolean;
  batchSize?: number;
}

/** Where a bundle's files come from. */
export interface BundleSource {
  /** The folder or URL, for messages. */
  name: string;
  /** Undefined if there is no such file. */
  read(path: string): Promise<Uint8Array | undefined>;
}

const damaged = ({ name }: BundleSource, fault: string) =>
  new ConformalError(
    'DAMAGED_BUNDLE',
    `The bundle ${name} is damaged: ${fault}. Restore it from a copy, or calibrate again.`,
  );

export async function unpackBundle(source: BundleSource, options: LoadBundleOptions = {}): Promise<LoadedBundle> {
  const { content, bundleId } = await readManifest(source);
  const { task, plan, corrections, groups, input, calibration, provenance } = content;
  const owned: { dispose(): unknown }[] = [];
  async function load(folder: string, hash: string) {
    const model = await modelFromFiles(await readModelFiles(source, folder, hash));
    owned.push(model);
    return model;
  }
  try {
    const parts: PredictorParts = { task: createTask(task), plan, corrections, groups, input, owned };
    if (content.model && options.model !== false) {
      parts.model = wrapModel(task.kind, await load(MODEL_FOLDER, content.model.hash), {
        batchSize: options.batchSize,
      });
    }
    if (content.discriminator) {
      const { hash, reads } = content.discriminator;
      parts.weigher = { discriminator: wrapDiscriminator(await load(DISCRIMINATOR_FOLDER, hash)), reads };
    }
    const predictor =
      calibration.mode === 'batch'
        ? createBatchPredictor(
            parts,
            calibration.rule,
            withClaim(calibration.certificate as unknown as BatchCertificate),
          )
        : resumeOnlinePredictor(parts, parseOnlineState(calibration.state));
    return Object.assign(predictor, {
      bundleId,
      hasModel: content.model !== undefined,
      provenance,
      readModelFiles: () => content.model && readModelFiles(source, MODEL_FOLDER, content.model.hash),
    });
  } catch (error) {
    for (const model of owned) model.dispose();
    throw error;
  }
}

async function readManifest(source: BundleSource): Promise<{ content: BundleContent; bundleId: string }> {
  const bytes = await source.read(BUNDLE_FILE);
  if (!bytes) {
    throw new ConformalError(
      'NOT_FOUND',
      `${source.name} is no bundle: it has no ${BUNDLE_FILE}. "tfjs-conformal calibrate" makes one.`,
    );
  }
  const manifest = parseJson(source, BUNDLE_FILE, bytes) as Record<string, unknown> | null;
  if (manifest?.format !== BUNDLE_FORMAT) throw damaged(source, `${BUNDLE_FILE} is not a bundle's manifest`);
  checkNotNewer(`The bundle ${source.name}`, manifest.version, BUNDLE_VERSION);
  if (!Number.isInteger(manifest.version) || Number(manifest.version) < 1)
    throw damaged(source, `its format version reads ${JSON.stringify(manifest.version)}`);
  if (hashContent(manifest.content) !== manifest.checksum)
    throw damaged(source, `${BUNDLE_FILE} has changed since it was written`);
  const parsed = contentSchema.safeParse(manifest.content);
  if (!parsed.success) throw damaged(source, z.prettifyError(parsed.error));
  return { content: parsed.data, bundleId: idOf(manifest.content) };
}

async function readModelFiles(source: BundleSource, folder: string, hash: string): Promise<ModelFiles> {
  const [json, weights] = await Promise.all(
    [MODEL_FILE, WEIGHTS_FILE].map(async (name) => {
      const bytes = await source.read(`${folder}/${name}`);
      if (bytes) return bytes;
      throw damaged(source, `${folder}/${name} is missing`);
    }),
  );
  const files = { json: JSON.stringify(parseJson(source, `${folder}/${MODEL_FILE}`, json)), weights };
  if (hashModel(files) === hash) return files;
  throw new ConformalError(
    'MODEL_MISMATCH',
    `The weights or layers in ${folder}/ of the bundle ${source.name} are not those that were calibrated, so its guarantee would not hold. Restore them, or calibrate the new model.`,
  );
}

function parseJson(source: BundleSource, path: string, bytes: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(bytes));
  } catch {
    throw damaged(source, `${path} is not valid JSON`);
  }
}
