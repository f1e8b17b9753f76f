import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { metadataFromInfo, modelInfoOf } from '../../../models/model-info.js';
import { checkFolderReplaceable, writeFolderAtomically } from '../atomic-write.js';
import type { LoadedModel } from './load.js';
import { MODEL_FILE } from './read-artifacts.js';

const WEIGHTS_FILE = 'weights.bin';
const MODEL_FOLDER = { marker: MODEL_FILE };

/** Throws what `saveModel` would of this folder, so that training can fail before it starts. */
export const checkModelFolder = (dir: string): Promise<void> => checkFolderReplaceable(dir, MODEL_FOLDER);

/** Writes model.json and weights.bin, which plain TensorFlow.js loads. Labels and preprocessing go in model.json. */
export async function saveModel(model: LoadedModel, dir: string): Promise<void> {
  const { weightData, weightSpecs = [], ...description } = await artifactsOf(model);
  const modelJson = {
    ...description,
    userDefinedMetadata: { ...description.userDefinedMetadata, ...metadataFromInfo(modelInfoOf(model)) },
    weightsManifest: [{ paths: [WEIGHTS_FILE], weights: weightSpecs }],
  };
  const fill = async (temporaryDir: string) => {
    await writeFile(join(temporaryDir, WEIGHTS_FILE), new Uint8Array(tf.io.CompositeArrayBuffer.join(weightData)));
    await writeFile(join(temporaryDir, MODEL_FILE), JSON.stringify(modelJson));
  };
  await writeFolderAtomically(dir, fill, MODEL_FOLDER);
}

export function artifactsOf(model: LoadedModel): Promise<tf.io.ModelArtifacts> {
  return new Promise((resolve, reject) => {
    const capture = async (artifacts: tf.io.ModelArtifacts): Promise<tf.io.SaveResult> => {
      resolve(artifacts);
      return { modelArtifactsInfo: { dateSaved: new Date(), modelTopologyType: 'JSON' } };
    };
    model.save(tf.io.withSaveHandler(capture)).catch(reject);
  });
}
