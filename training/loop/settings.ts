import { checkChoice, checkInteger, checkNonNegative, checkPositive, invalidOption } from '../../calibration/checks.js';
import type { WarningHandler } from '../../calibration/errors.js';
import { checkSeed, DEFAULT_SEED } from '../../calibration/random.js';
import type { ProgressHandler } from '../../models/progress.js';
import type { CheckpointStore, EpochResult } from './checkpoint.js';
import { SCHEDULES, type Schedule } from './schedules.js';

export const OPTIMIZERS = ['adam', 'sgd'] as const;

/** What decides the weights that a run ends with. */
export interface TrainingSettings {
  epochs: number;
  batchSize: number;
  /** The peak of the schedule. */
  learningRate: number;
  schedule: Schedule;
  optimizer: (typeof OPTIMIZERS)[number];
  /** Of `sgd` only. */
  momentum: number;
  /** On kernels, not on biases or scales. Decoupled under `adam`. */
  weightDecay: number;
  /** Stop after this many epochs without a lower validation loss, and keep the best epoch. 0 keeps the last. */
  patience: number;
  seed: number;
}

/** The options that every trainer takes. */
export interface TrainingOptions extends Partial<TrainingSettings> {
  checkpoints?: CheckpointStore;
  /** The longest time between checkpoints within an epoch. */
  checkpointSeconds?: number;
  resume?: boolean;
  /** Any text that changes when the data does. Without it, a run with checkpoints reads the data once to hash it. */
  fingerprint?: string;
  /** On abort, the run saves a checkpoint and throws INTERRUPTED. */
  signal?: AbortSignal;
  onEpoch?: (result: EpochResult) => void;
  onProgress?: ProgressHandler;
  onWarning?: WarningHandler;
}

const BASE_SETTINGS: TrainingSettings = {
  epochs: 10,
  batchSize: 64,
  learningRate: 0.001,
  schedule: 'cosine',
  optimizer: 'adam',
  momentum: 0.9,
  weightDecay: 0,
  patience: 0,
  seed: DEFAULT_SEED,
};

export function resolveSettings(options: TrainingOptions, defaults: Partial<TrainingSettings> = {}): TrainingSettings {
  const settings = { ...BASE_SETTINGS };
  const choose = <Name extends keyof TrainingSettings>(name: Name) => {
    settings[name] = (options as Partial<TrainingSettings>)[name] ?? defaults[name] ?? BASE_SETTINGS[name];
  };
  (Object.keys(settings) as (keyof TrainingSettings)[]).forEach(choose);
  checkInteger('epochs', settings.epochs);
  checkInteger('batchSize', settings.batchSize);
  checkPositive('learningRate', settings.learningRate);
  checkChoice('schedule', settings.schedule, SCHEDULES);
  checkChoice('optimizer', settings.optimizer, OPTIMIZERS);
  checkFraction('momentum', settings.momentum);
  checkNonNegative('weightDecay', settings.weightDecay);
  checkInteger('patience', settings.patience, 0);
  checkSeed(settings.seed);
  if (options.checkpointSeconds !== undefined) checkNonNegative('checkpointSeconds', options.checkpointSeconds);
  if (options.resume && !options.checkpoints) throw invalidOption('checkpoints', 'given along with resume', undefined);
  return settings;
}

export function checkFraction(name: string, value: number): void {
  if (typeof value !== 'number' || !(value >= 0 && value < 1)) throw invalidOption(name, 'from 0 to below 1', value);
}
