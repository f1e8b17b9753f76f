import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { checkInteger, invalidOption } from '../../calibration/checks.js';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../calibration/errors.js';
import type { Discriminator } from '../../models/discriminator.js';
import { artifactsOf } from '../../models/model-files.js';
import { type ModelInfo, modelInfoOf } from '../../models/model-info.js';
import type { ProgressHandler } from '../../models/progress.js';
import { learnedBy } from '../../models/trained-rows.js';
import { type WrappedModel, wrapModel } from '../../models/wrap.js';
import { lendThreads, threadBudget } from '../backends/threads.js';
import { ifPresent } from '../files/if-present.js';
import { taskOfModel } from '../files/models/kind.js';
import { checkNotSameFile } from '../files/same-file.js';
import { csvLine, type TableOptions } from '../files/tables/index.js';
import { withoutShrinking } from '../images/shrink.js';
import { openScoreData } from './data.js';
import { chooseHeadings, sampleOutputs } from './plan.js';
import { cannotResume, readProgress } from './progress-file.js';
import { QUEUE_PLACES, type QueueOptions, startQueue } from './queue/enqueue.js';
import { createScorer } from './scorer.js';
import { startThread, type ThreadSetup } from './threads.js';
import type { ScoreData } from './types.js';
import { writeRows } from './write-rows.js';

/** The options of `score`. */
export interface ScoreToFileOptions extends QueueOptions {
  /** Images as for `openImages`, if the model's `input` is an image. Otherwise one table. */
  data: string | readonly string[];
  /** The CSV file to write. */
  out: string;
  /** Default: the column that the model was trained to predict, or one named label. */
  labelColumn?: string;
  /** Columns of the table or manifest to copy, such as groups. */
  keep?: readonly string[];
  /** Adds a `weight` column. */
  discriminator?: Discriminator;
  /**
   * Threads that run the model, this one included; on wasm only. They divide the backend's threads among them.
   * Default: one for each of those, if there are many images.
   */
  workers?: number;
  batchSize?: number;
  skipBroken?: boolean;
  /** Discard an unfinished run, which is otherwise resumed. */
  restart?: boolean;
  table?: TableOptions;
  onProgress?: ProgressHandler;
  onWarning?: WarningHandler;
}

/** What a run of `score` did. */
export interface ScoreSummary {
  /** In the file. */
  rows: number;
  skipped: number;
  /** Rows of the data that an earlier run had done. */
  resumedAfter: number;
  /** Threads here that ran the model: 0 with a queue. */
  workers: number;
  columns: string[];
  labelColumn?: string;
}

const BATCH_SIZES = { images: 16, table: 512 };
const MOST_DEFAULT_WORKERS = 8;
// Fewer would be done before a thread has started.
const IMAGES_WORTH_A_WORKER = 250;

/**
 * Runs a model over images or a table, a batch at a time, and writes the table that `calibrate --outputs` reads.
 *
 * @example
 * const { rows } = await score(wrapClassifier(await loadModel('model')), { data: 'test', out: 'test-outputs.csv' });
 */
export async function score(wrapped: WrappedModel, options: ScoreToFileOptions): Promise<ScoreSummary> {
  const { out, labelColumn, keep, table, discriminator, skipBroken = false, onWarning = warnOnConsole } = options;
  if (!(wrapped?.model instanceof tf.LayersModel || wrapped?.model instanceof tf.GraphModel)) {
    throw invalidOption('The model to score', 'a wrapped layers or graph model', typeof wrapped?.model);
  }
  const paths = [options.data].flat();
  warnOfWhatOutputsLack(wrapped.info, keep, onWarning);
  await checkOutput(out, paths);
  const saved = options.restart ? undefined : await readProgress(out);
  const data = await openScoreData(paths, wrapped, { labelColumn, columns: keep, table, onWarning });
  // A resumed run keeps its batches, which the hash of its data depends on.
  const batchSize = saved?.batchSize ?? options.batchSize ?? BATCH_SIZES[data.headings.file ? 'images' : 'table'];
  const model = wrapModel(wrapped.kind, wrapped.model, { ...wrapped.info, batchSize });
  const workers = options.queue === undefined ? chooseWorkers(options.workers, data) : 0;
  if (workers === 0 && options.workers !== undefined) {
    onWarning({ code: 'UNUSED_OPTION', message: 'With a queue, --workers is not used. Start more "work" commands.' });
  }

  const { pictures: trainedOn } = learnedBy(model.info, discriminator && modelInfoOf(discriminator.model));
  const loading = { shape: data.shape, skipBroken, trainedOn };
  const sample = await sampleOutputs(data.batches(batchSize, { quiet: true }), model, loading);
  const task = taskOfModel(model, sample, data.classes, onWarning);
  const headings = chooseHeadings(data, task, discriminator !== undefined);
  const setup: ThreadSetup = {
    model: await artifactsOf(wrapped.model),
    info: model.info,
    discriminator: discriminator && (await artifactsOf(discriminator.model)),
    settings: { spec: task.spec, batchSize, ...loading },
  };
  // A run that began by decoding whole pictures ends so.
  if (saved && saved.model !== hashSetup(setup, headings.columns)) setup.info = withoutShrinking(setup.info);
  const modelHash = hashSetup(setup, headings.columns);
  if (saved && saved.model !== modelHash) {
    throw cannotResume('RESUME_MISMATCH', out, 'it had another model, other preprocessing or other columns');
  }

  const queue = workers === 0 ? await startQueue(setup, options, onWarning) : undefined;
  const { threadsEach, takeBack } = lendThreads(Math.max(1, workers));
  const others = queue ? [queue] : Array.from({ length: workers - 1 }, () => startThread(setup, threadsEach));
  try {
    const own = wrapModel(wrapped.kind, wrapped.model, { ...setup.info, batchSize });
    const scorers = queue
      ? Array.from({ length: QUEUE_PLACES }, () => queue)
      : [createScorer(own, discriminator, setup.settings), ...others];
    const header = csvLine(headings.columns);
    const { onProgress } = options;
    const done = await writeRows({ out, header, data, batchSize, modelHash, saved, scorers, onProgress, onWarning });
    return {
      rows: done.rows - done.skipped,
      skipped: done.skipped,
      resumedAfter: saved?.rows ?? 0,
      workers,
      ...headings,
    };
  } finally {
    takeBack();
    await Promise.all(others.map((other) => other.close()));
  }
}

/** A table of outputs does not carry what the model knows of its training rows, so `calibrate` could not notice. */
function warnOfWhatOutputsLack(
  { unit, doubts = [] }: ModelInfo,
  keep: readonly string[] = [],
  onWarning: WarningHandler,
) {
  for (const { message } of doubts)
    onWarning({ code: 'DOUBTED_MODEL', message: `${message} A certificate from these outputs will not say so.` });
  if (unit === undefined || keep.includes(unit)) return;
  const message = `The model's rows came in units. To calibrate on these outputs, give --keep ${unit} here, and --unit ${unit} there.`;
  onWarning({ code: 'NO_UNITS', message });
}

async function checkOutput(out: string, paths: readonly string[]): Promise<void> {
  if (typeof out !== 'string' || /^-?$|\.(gz|npy|jsonl?|tsv|xlsx|npz|parquet)$/i.test(out)) {
    throw invalidOption('out', 'the path of a CSV file', out);
  }
  const existing = await ifPresent(stat(out));
  if (existing?.isFile() === false)
    throw new ConformalError('OUTPUT_EXISTS', `${out} is not a file. Name a CSV file to write.`);
  for (const path of paths.flatMap((path) => [path, join(path, 'labels.csv')])) await checkNotSameFile(path, out);
}

function chooseWorkers(asked: number | undefined, { headings, size = 0 }: ScoreData): number {
  const onWasm = tf.getBackend() === 'wasm';
  if (asked === undefined) {
    const worthwhile = onWasm && headings.file ? Math.floor(size / IMAGES_WORTH_A_WORKER) : 1;
    return Math.max(1, Math.min(threadBudget(), MOST_DEFAULT_WORKERS, worthwhile));
  }
  checkInteger('workers', asked);
  if (asked === 1 || onWasm) return asked;
  throw new ConformalError(
    'INVALID_OPTION',
    `Worker threads run on the wasm backend, but ${tf.getBackend()} is in use. Choose wasm, or one worker.`,
  );
}

function hashSetup({ model, discriminator, info, settings }: ThreadSetup, columns: string[]): string {
  const hash = createHash('sha256').update(JSON.stringify([settings.spec, columns]));
  hash.update(JSON.stringify([info.input, info.outputNode, discriminator && info.featureNode]));
  // Only where there is any, so that the hash of a model without is what it always was.
  const reading = [info.pick, info.inputScaling, info.outputScaling];
  if (reading.some(Boolean)) hash.update(JSON.stringify(reading));
  for (const { modelTopology, weightData } of discriminator ? [model, discriminator] : [model]) {
    hash.update(JSON.stringify(modelTopology)).update(new Uint8Array(tf.io.CompositeArrayBuffer.join(weightData)));
  }
  return hash.digest('hex');
}
