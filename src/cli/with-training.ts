import { rm } from 'node:fs/promises';
import { constants } from 'node:os';
import { isAbsolute, relative, resolve } from 'node:path';
import { ConformalError } from '../../calibration/errors.js';
import { checkpointExists, type EpochResult } from '../../training/loop/checkpoint.js';
import type { TrainingSummary } from '../../training/loop/fit.js';
import { resolveSettings, type TrainingOptions } from '../../training/loop/settings.js';
import { checkpointFile } from '../files/checkpoints.js';
import { checkModelFolder, type LoadedModel, saveModel } from '../files/models/index.js';
import { type CommonFlags, note, optionsOf } from './output.js';
import { startBackend } from './start-backend.js';

export type TrainingFlags = TrainingOptions & CommonFlags & { out: string };

const SAVING_SIGNALS = ['SIGINT', 'SIGTERM'] as const;

/** Beside the output folder, which appears only when the model is whole. */
function checkpointPath(out: string): string {
  const path = `${resolve(out)}.checkpoint`;
  return isAbsolute(out) ? path : relative('.', path);
}

/**
 * Runs a `train` command: trains, saves the model to --out, and lets `finish` print the result.
 * Ctrl-C saves a checkpoint and ends the command; success removes the checkpoint.
 */
export async function withTraining<Flags extends TrainingFlags, Result extends { model: LoadedModel }>(
  flags: Flags,
  train: (options: NoInfer<Flags>) => Promise<Result>,
  finish: (result: Result, backend: string) => unknown,
): Promise<void> {
  const checkpoints = checkpointFile(checkpointPath(flags.out));
  const stop = new AbortController();
  const onSignal = (signal: NodeJS.Signals) => stop.abort(signal);
  let trained = false;
  const options = {
    ...(optionsOf({ ...flags, out: undefined }) as unknown as Flags),
    checkpoints: {
      ...checkpoints,
      // The loop loads as it starts. Until then there is nothing to save, and Ctrl-C ends the command at once.
      load() {
        trained = true;
        for (const signal of SAVING_SIGNALS) process.on(signal, onSignal);
        return checkpoints.load();
      },
    },
    signal: stop.signal,
  };
  resolveSettings(options);
  await checkModelFolder(flags.out);
  // The loop would say so too, but only after all the data had been read.
  if (!flags.resume && (await checkpoints.load())) throw checkpointExists(checkpoints.name);
  try {
    const backend = await startBackend(flags);
    const result = await train(options);
    await saveModel(result.model, flags.out);
    await finish(result, backend.name);
    if (trained) await rm(checkpoints.name, { force: true });
  } catch (error) {
    if (!(error instanceof ConformalError && error.code === 'INTERRUPTED')) throw error;
    note(error.message);
    process.exitCode = 128 + constants.signals[stop.signal.reason as NodeJS.Signals];
  } finally {
    for (const signal of SAVING_SIGNALS) process.off(signal, onSignal);
  }
}

function describeEpoch({ loss, validation }: EpochResult): string {
  const parts = [`training loss ${loss.toPrecision(3)}`];
  if (validation) parts.push(`validation loss ${validation.loss.toPrecision(3)}`);
  if (validation?.accuracy !== undefined) parts.push(`validation accuracy ${(100 * validation.accuracy).toFixed(1)}%`);
  return parts.join(', ');
}

export function describeTraining({ history, kept, stoppedEarly }: TrainingSummary): string {
  return `Kept epoch ${kept.epoch} of ${history.length}${stoppedEarly ? ' (stopped early)' : ''}: ${describeEpoch(kept)}.`;
}
