import * as tf from '@tensorflow/tfjs';
import { ConformalError, messageOf, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { modelFromArtifacts, type SavableModel } from '../../../models/model-files.js';
import { modelInfoOf, withModelInfo } from '../../../models/model-info.js';
import { Untranslatable } from './keras/topology.js';
import { isKeras3, translateKeras } from './keras/translate.js';
import { findModelJson, readArtifacts } from './read-artifacts.js';
import { sideInfo } from './side-files.js';

/** A layers or graph model, as `loadModel` gives it. */
export type LoadedModel = SavableModel;

/** The options of `loadModel`. */
export interface LoadModelOptions {
  onWarning?: WarningHandler;
}

const CONVERT_AS_GRAPH =
  'In Python, call model.export("saved_model"); then run "tensorflowjs_converter --input_format=tf_saved_model saved_model web_model", which makes a graph model. Or save its predictions as a table, and calibrate with --outputs.';
const WEIGHTS_DO_NOT_FIT = /weights are not set|no target variable|Shape mismatch|shapes? .*(must|should) match/i;

/**
 * Loads a layers or graph model from its folder or its model.json, without the native binding. A Keras model is
 * translated where TensorFlow.js cannot read it, and class names and scaling are taken from the files beside it.
 *
 * @example
 * const classifier = wrapClassifier(await loadModel('model'));
 */
export async function loadModel(
  path: string,
  { onWarning = warnOnConsole }: LoadModelOptions = {},
): Promise<LoadedModel> {
  await tf.ready();
  const modelJsonPath = await findModelJson(path);
  const artifacts = await readArtifacts(modelJsonPath);
  const stored = modelInfoOf({ metadata: artifacts.userDefinedMetadata });
  const model = await build(artifacts, onWarning).catch((cause) => {
    throw explainFailure(cause, modelJsonPath);
  });
  try {
    const info = Object.keys(stored).length > 0 ? stored : await sideInfo(model, modelJsonPath, onWarning);
    return withModelInfo(model, info);
  } catch (error) {
    model.dispose();
    throw error;
  }
}

/** An older model that tfjs reads is left as it is, so that it gives what it gives in its owner's app. */
async function build(artifacts: tf.io.ModelArtifacts, onWarning: WarningHandler): Promise<LoadedModel> {
  if ('node' in (artifacts.modelTopology as object)) return modelFromArtifacts(artifacts);
  const translated = async () => modelFromArtifacts(translateKeras(artifacts, onWarning));
  // tfjs loads a causal convolution, and fails only when it runs.
  const mustTranslate = isKeras3(artifacts) || JSON.stringify(artifacts.modelTopology).includes('"padding":"causal"');
  return mustTranslate ? translated() : modelFromArtifacts(artifacts).catch(translated);
}

function explainFailure(cause: unknown, path: string): ConformalError {
  if (cause instanceof ConformalError) return cause;
  if (cause instanceof Untranslatable) {
    const message = `${path} ${cause.message}, which cannot be translated for TensorFlow.js. ${CONVERT_AS_GRAPH}`;
    return new ConformalError('UNSUPPORTED_MODEL', message, { cause });
  }
  const reason = messageOf(cause)
    .split(/\n|\. This may be due/)[0]
    .slice(0, 200);
  // A TypeError comes from a part of model.json that is missing.
  if (cause instanceof TypeError || WEIGHTS_DO_NOT_FIT.test(reason)) {
    return new ConformalError('DAMAGED_MODEL', `${path} cannot be loaded (${reason}). Export the model again.`, {
      cause,
    });
  }
  const message = `${path} uses something that TensorFlow.js lacks (${reason}). ${CONVERT_AS_GRAPH}`;
  return new ConformalError('UNSUPPORTED_MODEL', message, { cause });
}
