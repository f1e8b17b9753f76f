import { ConformalError, warnOnConsole } from '../../calibration/errors.js';
import { createRandom, DEFAULT_SEED, shuffledIndices } from '../../calibration/random.js';
import type { Prediction } from '../../calibration/task.js';
import { nameRow } from '../../calibration/tasks/types.js';
import type { Provenance } from '../bundle/schema.js';
import type { BatchReader } from '../data/output-batches.js';
import { type EvaluatedRow, evaluateBatches } from '../evaluate.js';
import { writeFileAtomically } from '../files/atomic-write.js';
import { areImages, openImageData, readImages } from '../files/data/images.js';
import { openInputs } from '../files/data/inputs.js';
import type { DataOptions } from '../files/data/options.js';
import { openOutputs } from '../files/data/outputs.js';
import { type ImageSet, warnOfSharedImages } from '../files/images/index.js';
import { csvLine } from '../files/tables/index.js';
import { checkNames } from '../options/jobs.js';
import { type Predictor, thresholdsBy } from '../predictor/predictor.js';
import { rehearse, takesAnyGroup } from '../predictor/rehearsal.js';

type Bundle = Predictor & { provenance?: Provenance };

/** The options of `predictFiles` and `evaluateFiles`. Columns default to those that the bundle was calibrated with. */
export interface BundleDataOptions extends DataOptions {
  /** The table holds the model's outputs, not its inputs. */
  outputs?: boolean;
}

/** The answer for one image or row. `input` is an image's path, or a row's place. */
export type FilePrediction = Prediction & { input: string };

const EXAMPLES = 12;

/**
 * Gives a set or an interval for each image or row, a batch at a time.
 *
 * @example
 * for await (const results of predictFiles(await loadBundle('bundle'), 'photo.png')) console.log(results);
 */
export async function* predictFiles(
  bundle: Bundle,
  paths: string | readonly string[],
  options: BundleDataOptions = {},
): AsyncGenerator<FilePrediction[]> {
  checkNames('predictFiles', options);
  const { read } = await openBundleData(bundle, [paths].flat(), options, false);
  for await (const rounds of rehearse(bundle, read, { labelled: false })) {
    yield rounds.map(({ name, prediction }) => ({ input: nameRow(name), ...prediction }));
  }
}

/**
 * Writes the results of `predictFiles` as CSV, and returns how many there were.
 *
 * @example
 * const bundle = await loadBundle('bundle');
 * await writePredictions('sets.csv', bundle, predictFiles(bundle, 'photo.png')); // 1
 */
export async function writePredictions(out: string, { task }: Bundle, batches: AsyncIterable<FilePrediction[]>) {
  const lines = [csvLine(['input', ...task.headings])];
  for await (const results of batches)
    for (const result of results) lines.push(csvLine([result.input, ...task.cells(result)]));
  await writeFileAtomically(out, lines.join(''));
  return lines.length - 1;
}

/**
 * Measures coverage and size on labelled images or rows. The result is what `writeEvaluationReport` takes.
 *
 * @example
 * const { evaluation } = await evaluateFiles(await loadBundle('bundle'), 'test');
 */
export async function evaluateFiles(bundle: Bundle, path: string, options: BundleDataOptions = {}) {
  checkNames('evaluateFiles', options);
  const { onWarning = warnOnConsole } = options;
  const { read, images } = await openBundleData(bundle, [path], options, true);
  const shown: EvaluatedRow[] = [];
  const evaluation = await evaluateBatches(bundle, read, { onRow: (row) => row.row < EXAMPLES && shown.push(row) });
  if (images) {
    const evaluated = { name: 'evaluation', hashes: await images.hashes(), files: images.files };
    warnOfSharedImages([{ name: 'training', hashes: bundle.model?.info.trainedOn }, evaluated], onWarning);
    warnOfSharedImages([{ name: 'calibration', hashes: bundle.provenance?.calibratedOn }, evaluated], onWarning);
  }
  const examples = images && shown.map((row) => ({ ...row, file: String(row.name) }));
  return { evaluation, certificate: bundle.certificate, examples };
}

async function openBundleData(
  bundle: Bundle,
  paths: string[],
  given: BundleDataOptions,
  labelled: boolean,
): Promise<{ read: BatchReader; images?: ImageSet }> {
  const { input, task } = bundle;
  const model = given.outputs ? undefined : bundle.model;
  const { group, weight, label, ignore, unit, unitPattern, ...outputColumns } = bundle.provenance?.columns ?? {};
  const usesGroups = !takesAnyGroup(bundle);
  const weighsRows = thresholdsBy(bundle) === 'weight';
  const options = {
    ...outputColumns,
    label: given.labels === undefined ? label : undefined,
    group: usesGroups ? group : undefined,
    weight: weighsRows ? weight : undefined,
    ...given,
    labelled,
    rememberedUnits: labelled ? { unit, unitPattern } : undefined,
    // Columns that had a use in calibration are no inputs or outputs now.
    unused: [group, ignore, weight, unit].flatMap((names) => names ?? []),
    optionalGroups: usesGroups || !labelled || given.group ? undefined : group,
  };
  if (model && input?.kind === 'image') {
    const images = await openImageData(paths, { input, labels: task.classes }, options);
    // Images come sorted by class, which would mislead an online method and make the examples all alike.
    const order = labelled ? shuffledIndices(images.size, createRandom(DEFAULT_SEED, 'image order')) : undefined;
    return { images, read: readImages(model, images, options, order) };
  }
  if (!model && (await areImages(paths))) {
    throw new ConformalError(
      'INVALID_OPTION',
      `${paths[0]} is a folder or an image, but this bundle takes a table: it was calibrated from outputs, or --outputs was given.`,
    );
  }
  const open = (path: string) =>
    model
      ? openInputs(model, path, options)
      : openOutputs(path, options, { task, weighted: weighsRows && !bundle.weigher });
  return {
    async *read(reading) {
      for (const path of paths) yield* (await open(path)).read(reading);
    },
  };
}
