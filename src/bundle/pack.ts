import { type WarningHandler, warnOnConsole } from '../../calibration/errors.js';
import { toJson } from '../../calibration/json-number.js';
import { checkStorable } from '../../calibration/scores/own-score.js';
import { MODEL_FILE, type ModelFiles, modelFilesOf, WEIGHTS_FILE } from '../../models/model-files.js';
import type { Predictor } from '../predictor/predictor.js';
import {
  BUNDLE_FILE,
  BUNDLE_FORMAT,
  BUNDLE_VERSION,
  DISCRIMINATOR_FOLDER,
  hashContent,
  hashModel,
  MODEL_FOLDER,
  type Provenance,
} from './schema.js';

export interface PackOptions {
  provenance?: Provenance;
  /** Stored as the model, in place of the predictor's: another bundle's, which then keeps its hash. */
  modelFiles?: ModelFiles;
  onWarning?: WarningHandler;
}

/** A bundle's files, by their paths within it. */
export async function packBundle(
  predictor: Predictor & { provenance?: Provenance },
  { provenance = predictor.provenance ?? {}, modelFiles, onWarning = warnOnConsole }: PackOptions = {},
): Promise<Map<string, string | Uint8Array>> {
  const { task, plan, corrections, groups, input, model, weigher } = predictor;
  const files = new Map<string, string | Uint8Array>();
  function addModel(folder: string, stored: ModelFiles) {
    files.set(`${folder}/${MODEL_FILE}`, stored.json).set(`${folder}/${WEIGHTS_FILE}`, stored.weights);
    return { hash: hashModel(stored) };
  }
  if (typeof model?.model === 'function') {
    onWarning({
      code: 'MODEL_NOT_SAVED',
      message:
        "A function cannot be saved, so the bundle holds the calibration alone. Give the function's outputs to predictOutputs.",
    });
  }
  const stored =
    modelFiles ??
    (model && typeof model.model !== 'function' ? await modelFilesOf(model.model, model.info) : undefined);
  const calibration =
    predictor.mode === 'batch'
      ? { mode: predictor.mode, rule: predictor.rule, certificate: predictor.certificate }
      : // The bundle holds these two itself, and without a plan a state is of format 1.
        { mode: predictor.mode, state: { ...predictor.save(), format: 1, plan: undefined, corrections: undefined } };
  const content = JSON.parse(
    toJson({
      task: checkStorable(task.spec),
      corrections: corrections.length > 0 ? corrections : undefined,
      groups,
      input,
      calibration,
      model: stored && addModel(MODEL_FOLDER, stored),
      discriminator: weigher && {
        ...addModel(DISCRIMINATOR_FOLDER, await modelFilesOf(weigher.discriminator.model)),
        reads: weigher.reads,
      },
      provenance,
      plan,
    }),
  );
  const manifest = { format: BUNDLE_FORMAT, version: BUNDLE_VERSION, checksum: hashContent(content), content };
  return files.set(BUNDLE_FILE, `${JSON.stringify(manifest, null, 2)}\n`);
}
