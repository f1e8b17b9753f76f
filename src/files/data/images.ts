import { stat } from 'node:fs/promises';
import { ConformalError, type WarningHandler, warnOnConsole } from '../../../calibration/errors.js';
import { createRandom, shuffledIndices } from '../../../calibration/random.js';
import { listOf } from '../../../calibration/tasks/columns/form.js';
import type { InputSpec } from '../../../models/model-info.js';
import { selectRows } from '../../../models/rows.js';
import { learnedBy, watchForLearned } from '../../../models/trained-rows.js';
import type { WrappedModel } from '../../../models/wrap.js';
import { type BatchReader, batchesFromModel } from '../../data/output-batches.js';
import { ifPresent } from '../if-present.js';
import { hasImageExtension, type ImageSet, openImages } from '../images/index.js';
import { openTable, type TableOptions } from '../tables/index.js';
import type { DataOptions, ReadOptions } from './options.js';
import { groupName } from './rows.js';

/** False for a table, which may yet be a manifest. */
export async function areImages([first]: readonly string[]): Promise<boolean> {
  return first !== undefined && (hasImageExtension(first) || Boolean((await ifPresent(stat(first)))?.isDirectory()));
}

/** As `areImages`, but it looks into a table. Undefined for a pipe, which can be read only once. */
export async function areImagesOrManifest(
  paths: readonly string[],
  options: TableOptions,
): Promise<boolean | undefined> {
  if (await areImages(paths)) return true;
  if (!(await ifPresent(stat(paths[0])))?.isFile()) return undefined;
  const { columns, sample } = await openTable(paths[0], { ...options, nested: true, onWarning() {} });
  return columns.some((_, column) => hasImageExtension(sample[0]?.raw(column) ?? ''));
}

export const unlabelledImages = (path: string) =>
  new ConformalError(
    'NO_LABELS',
    `The images of ${path} have no labels. Put them in a folder for each class, or list them in a labels.csv with the columns file and label.`,
  );

export async function openImageData(
  paths: readonly string[],
  { input, labels: knownLabels }: { input?: InputSpec; labels?: readonly string[] },
  options: ReadOptions,
): Promise<ImageSet> {
  const { labelled, label, group = [], weight = [] } = options;
  const [labelColumn, ...others] = listOf(label);
  if (labelled && others.length > 0) {
    throw new ConformalError(
      'INVALID_OPTION',
      "A manifest has one --label. Put all of an image's labels in that column, as a|c or 1.5|20.",
    );
  }
  if (labelled && options.labels !== undefined) {
    throw new ConformalError(
      'INVALID_OPTION',
      '--labels gives the rows of a table their labels. For images, name the manifest as the data; for the names of the classes, use --class-names.',
    );
  }
  const manifest = { labelColumn, unlabelled: !labelled, knownLabels, columns: group.concat(weight), table: options };
  const images = await openImages(paths, input, { ...options, ...manifest });
  if (labelled && !images.labels) throw unlabelledImages(paths[0]);
  return images;
}

/** Runs the model over the images at `rows`, in that order. */
export function readImages(
  model: WrappedModel,
  images: ImageSet,
  { group, weight, onProgress }: DataOptions,
  rows = [...images.files.keys()],
): BatchReader {
  const cell = (column: string, row: number) => images.cells?.get(column)?.[row];
  const groupsOf = (row: number) =>
    (group ?? []).flatMap((column) => {
      const value = cell(column, row);
      return value === undefined ? [] : groupName(column, value);
    });
  const { labels } = images;
  const examples = {
    xs: selectRows(images, rows),
    ys: labels && rows.map((row) => labels[row]),
    groups: group && rows.map(groupsOf),
    weights: weight === undefined ? undefined : rows.map((row) => Number(cell(weight, row))),
  };
  return batchesFromModel(model, examples, onProgress, (index) => images.files[rows[index]]);
}

/**
 * Leaves out the images that a model was trained on, which must not calibrate it.
 *
 * The `rows` of the images that a model did not learn from, shuffled, since images come sorted by class.
 * If it learned from them all, none is left out, and `allSeen` is set.
 *
 * @example
 * const { input, trainedOn } = modelInfoOf(await loadModel('model'));
 * const { rows } = await unseenImages(await openImages('labelled', input), trainedOn);
 */
export async function unseenImages(
  images: ImageSet,
  trainedOn: readonly string[] = [],
  {
    side = 'source',
    seed,
    onWarning = warnOnConsole,
  }: { side?: string; seed?: number; onWarning?: WarningHandler } = {},
): Promise<{ rows: number[]; allSeen: boolean }> {
  const order = shuffledIndices(images.size, createRandom(seed, 'image order', side));
  if (trainedOn.length === 0) return { rows: order, allSeen: false };
  const watch = watchForLearned(learnedBy({ trainedOn: [...trainedOn] }));
  const seen = (await images.hashes()).map((picture, row) => watch.leavesOut({ picture }, images.files[row]));
  const allSeen = watch.report(side, onWarning).length > 0;
  return { rows: order.filter((row) => allSeen || !seen[row]), allSeen };
}
