import { stat } from 'node:fs/promises';
import { join } from 'node:path';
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
import type { Where } from '../tables/types.js';
import { conditionsOf } from '../tables/where.js';
import { type UnitReading, unitsInForce } from '../units.js';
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
  const { labels, units } = images;
  const examples = {
    xs: selectRows(images, rows),
    ys: labels && rows.map((row) => labels[row]),
    units: units && rows.map((row) => units[row]),
    groups: group && rows.map(groupsOf),
    weights: weight === undefined ? undefined : rows.map((row) => Number(cell(weight, row))),
  };
  const read = batchesFromModel(model, examples, onProgress, (index) => images.files[rows[index]]);
  const columns = [...(images.cells?.keys() ?? [])];
  const placeOf = new Map(rows.toSorted((left, right) => left - right).map((row, place) => [row, place]));
  return async function* (reading) {
    let done = 0;
    for await (const batch of read(reading)) {
      const own = rows.slice(done, done + batch.outputs.length);
      done += own.length;
      const spare = { columns, cellsOf: (index: number) => columns.map((column) => cell(column, own[index])) };
      yield { ...batch, spare, places: own.map((row) => Number(placeOf.get(row))) };
    }
  };
}

/**
 * Leaves out the images that a model was trained on, and the others of their units, which must not calibrate it.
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
  const seen = (await images.hashes()).map((picture, row) =>
    watch.leavesOut({ picture, unit: images.units?.[row] }, images.files[row]),
  );
  const unseen = order.filter((row) => !seen[row] && !watch.knows(images.units?.[row]));
  const allSeen = watch.report(side, unseen.length, onWarning).length > 0;
  return { rows: allSeen ? order : unseen, allSeen };
}

/** `where`, for a second set of data, unless that lacks its columns. It says which. */
async function whereItApplies(path: string, options: DataOptions): Promise<Where | undefined> {
  const columns = conditionsOf(options.where).map(({ column }) => column);
  if (columns.length === 0) return undefined;
  const file = (await areImages([path])) ? join(path, 'labels.csv') : path;
  const looking = { ...options, where: undefined, expectedColumns: columns, nested: true, onWarning() {} };
  const table = (await ifPresent(stat(file)))?.isFile() ? await openTable(file, looking) : undefined;
  const applies = columns.every((name) => table?.findColumn(name) !== undefined);
  options.onNote?.(
    applies ? `--where applies to ${path} too.` : `All of ${path} is taken, since it lacks a column of --where.`,
  );
  return applies ? options.where : undefined;
}

/** The options for a target, which takes the source's units and `where` as far as they fit it. */
export async function forTarget<Options extends DataOptions & UnitReading>(path: string, options: Options) {
  const { isGiven, ...rememberedUnits } = unitsInForce(options);
  const where = await whereItApplies(path, options);
  return { ...options, unit: undefined, unitPattern: undefined, rememberedUnits, where };
}
