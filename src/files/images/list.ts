import { stat } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { ConformalError, warnOnConsole } from '../../../calibration/errors.js';
import { ifPresent } from '../if-present.js';
import { conditionsOf } from '../tables/where.js';
import { unitsInForce, unitsOfImages } from '../units.js';
import { type ImageListing, listFolder } from './folder.js';
import { FORMAT_NAMES } from './formats.js';
import { listManifest, type ManifestOptions } from './manifest.js';

const MANIFEST_NAME = 'labels.csv';
const TABLE_EXTENSION = /\.(csv|tsv|txt|jsonl|ndjson|xlsx|parquet)(\.gz)?$/i;

/** Each path is a folder per class, a flat folder, an image, a manifest, or a folder that holds labels.csv. */
export async function listImages(
  paths: string | readonly string[],
  options: ManifestOptions = {},
): Promise<ImageListing> {
  const listings: ImageListing[] = [];
  for (const path of [paths].flat()) {
    const listing = await listPath(path, options);
    if (listing.files.length === 0) {
      throw new ConformalError('NO_DATA', `${path} holds no images. They may be ${FORMAT_NAMES}.`);
    }
    const { unit, isGiven } = unitsInForce(options);
    const deciding = listing.cells ? [] : conditionsOf(options.table?.where).map(({ column }) => column);
    const absent = [...(options.columns ?? []), ...(isGiven && unit ? [unit] : []), ...deciding].find(
      (column) => !listing.cells?.has(column),
    );
    if (absent !== undefined) {
      throw new ConformalError(
        'UNKNOWN_COLUMN',
        `${path} is not a manifest, so it has no column "${absent}". List the images in a ${MANIFEST_NAME} that has one${absent === unit ? ', or give --unit-pattern' : ''}.`,
      );
    }
    const isFolder = listing.files[0] !== path && !TABLE_EXTENSION.test(path);
    listings.push({ ...listing, units: unitsOfImages(listing, isFolder ? path : dirname(path), options) });
  }
  if (listings.length === 0) throw new ConformalError('NO_DATA', 'No images were named.');
  return listings.length === 1 ? listings[0] : joinListings(listings, options.columns ?? []);
}

async function listPath(path: string, options: ManifestOptions): Promise<ImageListing> {
  if (path === '-') return listManifest(path, options);
  const found = await ifPresent(stat(path));
  if (!found) throw new ConformalError('NOT_FOUND', `${path} does not exist. Name an image, a folder or a manifest.`);
  if (!found.isDirectory()) return TABLE_EXTENSION.test(path) ? listManifest(path, options) : { files: [path] };
  const manifest = join(path, MANIFEST_NAME);
  if (await ifPresent(stat(manifest))) return listManifest(manifest, options);
  return listFolder(path, options.onWarning ?? warnOnConsole, options.unlabelled);
}

function joinListings(listings: ImageListing[], columns: readonly string[]): ImageListing {
  const joined = (part: 'labels' | 'classes' | 'units') =>
    listings.every((listing) => listing[part]) ? listings.flatMap((listing) => listing[part] ?? []) : undefined;
  const classes = joined('classes');
  return {
    files: listings.flatMap(({ files }) => files),
    labels: joined('labels'),
    units: joined('units'),
    classes: classes && [...new Set(classes)].sort(),
    cells: new Map(columns.map((column) => [column, listings.flatMap(({ cells }) => cells?.get(column) ?? [])])),
  };
}
