import { ConformalError, messageOf } from '../../calibration/errors.js';
import { createTask } from '../../calibration/task.js';
import { type Discriminator, wrapDiscriminator } from '../../models/discriminator.js';
import { modelFromArtifacts } from '../../models/model-files.js';
import { type WrappedModel, wrapModel } from '../../models/wrap.js';
import { csvLine } from '../files/tables/index.js';
import { loadBatch } from './load-batch.js';
import type { ThreadSetup } from './threads.js';
import type { Scorer, ScorerSettings } from './types.js';

/** Turns batches into lines of CSV, on the thread that calls it. */
export function createScorer(
  model: WrappedModel,
  discriminator: Discriminator | undefined,
  { spec, ...loading }: ScorerSettings,
): Scorer {
  const task = createTask(spec);
  return {
    async score(batch) {
      const { rows, inputs, skipped, learned } = await loadBatch(batch, model, loading);
      if (rows.length === 0) return { csv: '', skipped };
      const { outputs, features } = await model.run(inputs, { features: discriminator !== undefined });
      if (discriminator && !features) {
        throw new ConformalError('UNKNOWN_NODE', 'The discriminator needs features. Name a feature node.');
      }
      const weights = features && (await discriminator?.weights(features));
      const lines = rows.map(({ cells, source }, row) => {
        task.check(outputs[row], source);
        // Every digit of the float64 is written: nine would name the same float32, but read back as another number.
        return csvLine([...cells, ...Array.from(task.tabulate(outputs[row])), ...(weights ? [weights[row]] : [])]);
      });
      return { csv: lines.join(''), skipped, learned };
    },
  };
}

export interface LoadedScorer extends Scorer {
  dispose(): void;
}

/** Builds a scorer, with its own copy of the model, in a thread or on a machine that was sent the setup. */
export async function loadScorer({ model, info, discriminator, settings }: ThreadSetup): Promise<LoadedScorer> {
  try {
    const main = await modelFromArtifacts(model);
    const weigher = discriminator && wrapDiscriminator(await modelFromArtifacts(discriminator));
    const wrapped = wrapModel(settings.spec.kind, main, { ...info, batchSize: settings.batchSize });
    return {
      ...createScorer(wrapped, weigher, settings),
      dispose() {
        main.dispose();
        weigher?.dispose();
      },
    };
  } catch (error) {
    throw new ConformalError(
      'WORKER_FAILED',
      `A worker cannot load the model (${messageOf(error).split('\n')[0]}). With layers of your own, use one worker.`,
    );
  }
}
