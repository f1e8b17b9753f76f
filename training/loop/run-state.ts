import type * as tf from '@tensorflow/tfjs';
import { ConformalError, warnOnConsole } from '../../calibration/errors.js';
import { type Checkpoint, checkpointExists, checkSameRun, type EpochResult, type RunIdentity } from './checkpoint.js';
import { readVariables, writeVariables } from './model-state.js';
import type { TrainingOptions } from './settings.js';

const DEFAULT_CHECKPOINT_SECONDS = 30;
const SHORTEST_SAVED_EPOCH_SECONDS = 1;

const allFinite = (arrays: Float32Array[]) => arrays.every((values) => values.every(Number.isFinite));

/** How far a run has come, and the last point at which all its numbers were finite. */
export class RunState {
  step = 0;
  lossSum = 0;
  history: EpochResult[] = [];
  best: Float32Array[] = [];
  private lastGood?: Checkpoint;
  private savedAt = performance.now();

  constructor(
    private readonly run: RunIdentity,
    private readonly weights: tf.Variable[],
    private readonly optimizer: tf.Variable[],
    private readonly options: TrainingOptions,
  ) {}

  async start(): Promise<void> {
    const { checkpoints, resume, onWarning = warnOnConsole } = this.options;
    const found = await checkpoints?.load();
    if (checkpoints && found) {
      if (!resume) throw checkpointExists(checkpoints.name);
      checkSameRun(found, this.run, checkpoints.name);
      writeVariables(this.weights, found.weights);
      writeVariables(this.optimizer, found.optimizer);
      ({ step: this.step, lossSum: this.lossSum, best: this.best } = found);
      this.history = [...found.history];
    } else if (resume) {
      const message = `There is no checkpoint at ${checkpoints?.name}, so training starts from the beginning.`;
      onWarning({ code: 'NO_CHECKPOINT', message });
    }
    await this.capture();
  }

  /** Ends an epoch's record, and notes its weights if they are the best so far. */
  async addEpoch(result: EpochResult, keepBest: boolean): Promise<void> {
    this.history.push(result);
    this.lossSum = 0;
    if (keepBest && this.bestEpoch() === result.epoch) this.best = await readVariables(this.weights);
  }

  /** The first epoch with the lowest validation loss. */
  bestEpoch(): number {
    const losses = this.history.map(({ validation }) => validation?.loss ?? Infinity);
    return losses.indexOf(losses.reduce((least, loss) => Math.min(least, loss), Infinity)) + 1;
  }

  /** Checks the weights after an epoch, and saves them when that is due. */
  async afterStep({ epochEnded, mustSave }: { epochEnded: boolean; mustSave: boolean }): Promise<void> {
    const { checkpoints, checkpointSeconds = DEFAULT_CHECKPOINT_SECONDS } = this.options;
    const wait = epochEnded ? Math.min(checkpointSeconds, SHORTEST_SAVED_EPOCH_SECONDS) : checkpointSeconds;
    const due = checkpoints && (mustSave || performance.now() - this.savedAt >= 1000 * wait);
    if (!due && !epochEnded) return;
    const checkpoint = await this.capture();
    if (!due) return;
    await checkpoints.save(checkpoint);
    this.savedAt = performance.now();
  }

  /** Puts the last good weights back, and gives the error to throw. */
  async diverge(what: string): Promise<ConformalError> {
    if (!this.lastGood) return new ConformalError('DAMAGED_MODEL', 'The model holds weights that are not finite.');
    const { checkpoints } = this.options;
    writeVariables(this.weights, this.lastGood.weights);
    let cure = `Lower the learning rate from ${this.run.learningRate}, and check the scale of the inputs.`;
    if (checkpoints && this.lastGood.step > 0) {
      await checkpoints.save({ ...this.lastGood, diverged: true });
      cure += ` ${checkpoints.name} keeps step ${this.lastGood.step}, and will resume at a lower rate.`;
    }
    return new ConformalError('TRAINING_DIVERGED', `Training diverged: ${what} at step ${this.step}. ${cure}`);
  }

  private async capture(): Promise<Checkpoint> {
    const weights = await readVariables(this.weights);
    const optimizer = this.options.checkpoints ? await readVariables(this.optimizer) : [];
    if (!allFinite(weights) || !allFinite(optimizer)) throw await this.diverge('the weights were no longer finite');
    const { run, step, lossSum, best } = this;
    this.lastGood = { run, step, lossSum, history: [...this.history], diverged: false, weights, optimizer, best };
    return this.lastGood;
  }
}
