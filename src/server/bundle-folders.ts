import { readdir, readFile } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import { silenceCpuBanner } from '../backends/cpu.js';
import { BUNDLE_FILE } from '../bundle/schema.js';
import type { LoadedBundle } from '../bundle/unpack.js';
import { shellWord } from '../files/shell-words.js';
import { loadBundle } from '../jobs/bundle.js';
import { isPostgres } from './store/open.js';

export const folderOf = (bundle: string) => resolve(basename(bundle) === BUNDLE_FILE ? dirname(bundle) : bundle);

/** Beside the bundle, since calibrating replaces its folder. With the id, a new calibration starts a new store. */
export const defaultStore = (bundle: string, bundleId: string): string =>
  `${folderOf(bundle)}.${bundleId.slice(0, 8)}.sqlite`;

/** Without its model, and with nothing to free. */
export async function loadCalibration(path: string): Promise<LoadedBundle> {
  // No model runs here, so tfjs's advice about its backend would mislead.
  silenceCpuBanner();
  const bundle = await loadBundle(path, { model: false });
  // Frees a discriminator, which only the model's thread runs.
  bundle.dispose();
  return bundle;
}

/** Looks in the folders beside the bundle and beside the store's file. An id is a checksum, so a find is no guess. */
export async function findBundleNear(
  bundle: string,
  store: string,
  bundleId: string,
): Promise<LoadedBundle | undefined> {
  const neighbours = isPostgres(store) ? [folderOf(bundle)] : [folderOf(bundle), resolve(store)];
  for (const parent of new Set(neighbours.map(dirname))) {
    for (const name of await readdir(parent).catch(() => [])) {
      const manifest = await readFile(join(parent, name, BUNDLE_FILE), 'utf8').catch(() => '');
      const found = manifest.includes(bundleId) && (await loadCalibration(join(parent, name)).catch(() => undefined));
      if (found && found.bundleId === bundleId) return found;
    }
  }
}

/** What an operator types to answer an alarm. A database's URL may hold a password, so it is left to the shell. */
export function swapCommands(bundle: string, store: string, bundleId: string): string[] {
  if (store === ':memory:') return [];
  const folder = folderOf(bundle);
  const next = shellWord(`${folder.replace(/-after-[\da-f]{8}$/, '')}-after-${bundleId.slice(0, 8)}`);
  const flag = `--store ${isPostgres(store) ? '"$CONFORMAL_STORE"' : shellWord(resolve(store))}`;
  return [
    `tfjs-conformal recalibrate ${shellWord(folder)} ${flag} --out ${next}`,
    `tfjs-conformal serve ${next} ${flag} --supersede`,
  ];
}
