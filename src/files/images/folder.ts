import { readdir, realpath, stat } from 'node:fs/promises';
import { join } from 'node:path';
import type { WarningHandler } from '../../../calibration/errors.js';
import { ifPresent } from '../if-present.js';
import { hasImageExtension } from './formats.js';

/** Which images a path stands for, before any is decoded. */
export interface ImageListing {
  files: string[];
  /** One per file, as text. Absent unless every image has one. */
  labels?: string[];
  /** The names of the class folders, sorted, empty ones too. Absent for a manifest. */
  classes?: string[];
  /** The manifest's cells in the `columns` asked for, and in its other columns, one per file. */
  cells?: Map<string, (string | undefined)[]>;
  /** With `unit` or `unitPattern`, each file's unit. */
  units?: string[];
}

const SYSTEM_ENTRY = /^(\..*|thumbs\.db|ehthumbs\.db|desktop\.ini|icon\r|__macosx|@eadir|\$recycle\.bin)$/is;
const COMPANION_FILE = /^(readme|licen[cs]e)$|\.(txt|md|csv|tsv|xlsx|parquet|jsonl?|xml|xmp|aae|ya?ml|html?)$/i;

/** The images under `dir`. Where all are in subfolders, the first level of those names their classes. */
export async function listFolder(dir: string, onWarning: WarningHandler, unlabelled = false): Promise<ImageListing> {
  const strays: string[] = [];
  const top = await entriesOf(dir, strays);
  const files = [...top.images];
  const labels: string[] = [];
  const classes: string[] = [];
  const ancestors = [await realpath(dir)];
  for (const folder of top.folders) {
    const label = folder.normalize('NFC');
    classes.push(label);
    for await (const file of imagesUnder(join(dir, folder), ancestors, strays)) {
      files.push(file);
      labels.push(label);
    }
  }
  if (strays.length > 0) {
    onWarning({
      code: 'IGNORED_FILES',
      message: `Ignored ${strays.length} file(s) without an image's extension, such as ${strays[0]}.`,
    });
  }
  if (unlabelled) return { files };
  if (top.images.length === 0) return { files, labels, classes: [...new Set(classes)].sort() };
  if (labels.length > 0) {
    onWarning({
      code: 'UNLABELLED_IMAGES',
      message: `${dir} is read without labels, because ${top.images.length} image(s) lie outside its subfolders, such as ${top.images[0]}. If the subfolders are classes, move every image into one.`,
    });
  }
  return { files };
}

async function* imagesUnder(dir: string, ancestors: string[], strays: string[]): AsyncGenerator<string> {
  const real = await realpath(dir);
  if (ancestors.includes(real)) return;
  const { images, folders } = await entriesOf(dir, strays);
  yield* images;
  for (const folder of folders) yield* imagesUnder(join(dir, folder), [...ancestors, real], strays);
}

/** Sorted by code unit, not by locale, so that a seed picks the same rows on every machine. */
async function entriesOf(dir: string, strays: string[]): Promise<{ images: string[]; folders: string[] }> {
  const images: string[] = [];
  const folders: string[] = [];
  for (const entry of await readdir(dir, { withFileTypes: true })) {
    if (SYSTEM_ENTRY.test(entry.name)) continue;
    const path = join(dir, entry.name);
    const isFolder = (entry.isSymbolicLink() ? await ifPresent(stat(path)) : entry)?.isDirectory();
    if (isFolder) folders.push(entry.name);
    else if (hasImageExtension(entry.name)) images.push(path);
    else if (!COMPANION_FILE.test(entry.name)) strays.push(path);
  }
  return { images: images.sort(), folders: folders.sort() };
}
