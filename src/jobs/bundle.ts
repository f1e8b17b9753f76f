import { mkdir, readFile, writeFile } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { type PackOptions, packBundle } from '../bundle/pack.js';
import { BUNDLE_FILE } from '../bundle/schema.js';
import { type LoadBundleOptions, type LoadedBundle, unpackBundle } from '../bundle/unpack.js';
import { checkFolderReplaceable, writeFolderAtomically } from '../files/atomic-write.js';
import { ifPresent } from '../files/if-present.js';
import type { Predictor } from '../predictor/predictor.js';

const BUNDLE_FOLDER = { marker: BUNDLE_FILE };

/** Throws what `saveBundle` would of this folder, so that calibration can fail before it starts. */
export const checkBundleFolder = (dir: string): Promise<void> => checkFolderReplaceable(dir, BUNDLE_FOLDER);

/**
 * Saves a predictor as a folder, a bundle, with all that is needed to predict. It writes atomically, and replaces an
 * earlier bundle but no other folder.
 *
 * @example
 * await saveBundle(await calibrateFiles({ outputs: 'outputs.csv' }), 'animals-bundle');
 */
export async function saveBundle(predictor: Predictor, dir: string, options?: PackOptions): Promise<void> {
  const files = await packBundle(predictor, options);
  const fill = async (temporaryDir: string) => {
    for (const [path, data] of files) {
      await mkdir(dirname(join(temporaryDir, path)), { recursive: true });
      await writeFile(join(temporaryDir, path), data);
    }
  };
  await writeFolderAtomically(dir, fill, BUNDLE_FOLDER);
}

/**
 * Loads a predictor from the folder that `saveBundle` or the `calibrate` command wrote. It refuses a bundle that is
 * damaged, of a newer format, or paired with other weights. Free it with `dispose`.
 *
 * @example
 * const predictor = await loadBundle('bundle');
 * const [set] = await predictor.predict(await openImages('photo.png', predictor.input));
 * predictor.dispose();
 */
export function loadBundle(dir: string, options?: LoadBundleOptions): Promise<LoadedBundle> {
  const folder = basename(dir) === BUNDLE_FILE ? dirname(dir) : dir;
  return unpackBundle({ name: folder, read: (path) => ifPresent(readFile(join(folder, path))) }, options);
}
