import * as tf from '@tensorflow/tfjs';
import { ConformalError, messageOf } from '../../calibration/errors.js';
import type { EpochResult, RunIdentity } from './checkpoint.js';
import type { Examples, HostBatch } from './examples.js';
import { applyConstraints, enterTraining, variablesOf, withPenalties, writeVariables } from './model-state.js';
import { createOptimizer } from './optimizer.js';
import { hashOfExamples, hashOfText, readAhead, stepBatches, toTensors } from './pipeline.js';
import { RunState } from './run-state.js';
import { scheduleFactor } from './schedules.js';
import { resolveSettings, type TrainingOptions, type TrainingSettings } from './settings.js';

/** What to learn, and from what. */
export interface Objective {
  /** Every model whose weights the loss reads. */
  models: tf.LayersModel[];
  /** Each step takes a batch from each. */
  data: Examples[];
  /** By default, the size of the first of `data`. */
  rowsPerEpoch?: number;
  /** `batch` has a tensor for each part of each of `data`; `progress` runs from 0 to 1. Its tensors are freed. */
  loss(batch: tf.Tensor[], progress: number): tf.Tensor;
  /** Called after each epoch; see `meanOver`. Early stopping watches `loss`. */
  validate?(): Promise<{ loss: number } & Record<string, number>>;
  /** The settings that suit this objective, where the caller names none. */
  defaults?: Partial<TrainingSettings>;
  /** Further choices that shape the loss or the data. A checkpoint made under others is refused. */
  choices?: RunIdentity;
  /** The name of the progress bar. */
  stage?: string;
}

/** How a training run went. */
export interface TrainingSummary {
  history: EpochResult[];
  /** The epoch whose weights the model now holds. */
  kept: EpochResult;
  stoppedEarly: boolean;
  settings: TrainingSettings;
}

const LONGEST_BLOCK_MS = 30;

/** The one training loop. It changes the models' weights in place. */
export async function fit(objective: Objective, options: TrainingOptions = {}): Promise<TrainingSummary> {
  const { models, data, validate, stage = 'training' } = objective;
  const settings = resolveSettings(options, objective.defaults);
  if (data.some(({ size }) => size === 0)) throw new ConformalError('NO_DATA', 'There are no rows to train on.');
  const weights = variablesOf(models.flatMap((model) => model.weights));
  const trainable = variablesOf(models.flatMap((model) => model.trainableWeights));
  if (trainable.length === 0) {
    throw new ConformalError('INVALID_OPTION', 'The model has no trainable weights. Set trainable on some layer.');
  }
  const rowsPerEpoch = objective.rowsPerEpoch ?? data[0].size;
  const batchSize = Math.min(settings.batchSize, rowsPerEpoch);
  const stepsPerEpoch = Math.ceil(rowsPerEpoch / batchSize);
  const steps = settings.epochs * stepsPerEpoch;
  const shapes = data.flatMap((examples) => examples.shapes);
  const stopsEarly = validate !== undefined && settings.patience > 0;
  const run: RunIdentity = { ...settings, ...objective.choices };
  if (options.checkpoints) {
    run.model = hashOfText(JSON.stringify(weights.map((weight) => [weight.shape, trainable.includes(weight)])));
    const contents = options.fingerprint ?? (await hashOfExamples(data));
    run.data = hashOfText(JSON.stringify([contents, shapes, data.map(({ size }) => size)]));
  }

  const optimizer = createOptimizer(trainable, settings);
  const layers = enterTraining(models, settings.seed);
  const state = new RunState(run, weights, optimizer.state, options);
  const outOfPatience = () => stopsEarly && state.history.length - state.bestEpoch() >= settings.patience;

  async function takeStep(batch: HostBatch): Promise<void> {
    const { step } = state;
    layers.beginStep(step);
    const value = tf.tidy(() => {
      const tensors = toTensors(batch, shapes);
      const penalised = () => withPenalties(objective.loss(tensors, step / steps), models);
      const { value, grads } = gradientsOf(penalised, trainable);
      optimizer.update(grads, settings.learningRate * scheduleFactor(settings.schedule, step, steps), step);
      applyConstraints(models);
      return value;
    });
    const [loss] = await value.data().finally(() => value.dispose());
    state.step++;
    state.lossSum += loss;
    if (!Number.isFinite(loss)) throw await state.diverge(`the loss was ${loss}`);
  }

  async function endEpoch(): Promise<void> {
    const result: EpochResult = { epoch: state.step / stepsPerEpoch, loss: state.lossSum / stepsPerEpoch };
    if (validate) {
      result.validation = await validate();
      const { loss } = result.validation;
      if (!Number.isFinite(loss)) throw await state.diverge(`the validation loss was ${loss}`);
    }
    await state.addEpoch(result, stopsEarly);
    options.onEpoch?.(result);
  }

  function report(): void {
    const stepsIntoEpoch = state.step % stepsPerEpoch;
    const last = state.history.at(-1);
    const loss = stepsIntoEpoch > 0 ? state.lossSum / stepsIntoEpoch : last?.loss;
    const detail = [
      `epoch ${Math.max(1, Math.ceil(state.step / stepsPerEpoch))}/${settings.epochs}`,
      ...(loss === undefined ? [] : [`loss ${loss.toPrecision(3)}`]),
      ...(last?.validation ? [`validation ${last.validation.loss.toPrecision(3)}`] : []),
    ].join(', ');
    options.onProgress?.({ stage, done: state.step, total: steps, detail });
  }

  try {
    await state.start();
    report();
    let yieldedAt = performance.now();
    const lastStep = outOfPatience() ? state.step : steps;
    for await (const batch of readAhead(stepBatches(data, { batchSize, seed: settings.seed }, state.step, lastStep))) {
      await takeStep(batch);
      const epochEnded = state.step % stepsPerEpoch === 0;
      if (epochEnded) await endEpoch();
      report();
      if (performance.now() - yieldedAt > LONGEST_BLOCK_MS) {
        // On the CPU backends no await above leaves the microtask queue, so signals and decoders would starve.
        await tf.nextFrame();
        yieldedAt = performance.now();
      }
      const finished = state.step === steps || (epochEnded && outOfPatience());
      const interrupted = options.signal?.aborted === true;
      await state.afterStep({ epochEnded, mustSave: finished || interrupted });
      if (finished) break;
      if (interrupted) throw interruption(state.step, steps, options);
    }
    if (stopsEarly) writeVariables(weights, state.best);
    const { history } = state;
    const kept = history[(stopsEarly ? state.bestEpoch() : history.length) - 1];
    return { history, kept, stoppedEarly: state.step < steps, settings };
  } catch (error) {
    throw error instanceof WebAssembly.RuntimeError ? outOfMemory(batchSize, error) : error;
  } finally {
    layers.leave();
    tf.dispose(optimizer.state);
  }
}

function gradientsOf(loss: () => tf.Tensor, variables: tf.Variable[]) {
  try {
    return tf.variableGrads(loss as () => tf.Scalar, variables);
  } catch (error) {
    // tfjs frees what it saved for the backward pass only when that pass succeeds.
    for (const node of tf.engine().state.activeTape ?? []) tf.dispose(node.saved);
    if (!/^Kernel .* not registered|gradient function not found/.test(messageOf(error))) throw error;
    throw new ConformalError(
      'UNSUPPORTED_MODEL',
      `This model cannot be trained on the ${tf.getBackend()} backend (${messageOf(error)}). ` +
        'In Node, call selectBackend() first; or choose another backend, or freeze the layer.',
      { cause: error },
    );
  }
}

/** tfjs's own wasm kernels do not check their allocations, so a full memory shows as a trap. */
const outOfMemory = (batchSize: number, cause: Error) =>
  new ConformalError(
    'OUT_OF_MEMORY',
    `The wasm backend failed (${cause.message}), most likely because its 4 GB are full. ` +
      `Start again with a batch size under ${batchSize}, or with smaller inputs.`,
    { cause },
  );

function interruption(step: number, steps: number, { checkpoints }: TrainingOptions): ConformalError {
  const saved = checkpoints ? ` It is saved in ${checkpoints.name}: run it again with resume (--resume).` : '';
  return new ConformalError('INTERRUPTED', `Training stopped at step ${step} of ${steps}.${saved}`);
}
