import { mkdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import sharp from 'sharp';
import { CLASS_NAMES, type Images, pixelsOf, SIDE } from './dataset.js';

const FILES_AT_ONCE = 16;

/** Writes PNG files, in a folder per class or, unlabelled, all in `folder`. Gives their paths in the images' order. */
export async function writeImageFolders(images: Images, folder: string, { labelled = true } = {}): Promise<string[]> {
  const paths = Array.from(images.labels, (label, index) =>
    join(folder, labelled ? CLASS_NAMES[label] : '', `${String(index).padStart(5, '0')}.png`),
  );
  for (const parent of new Set(paths.map((path) => dirname(path)))) await mkdir(parent, { recursive: true });
  const write = (index: number) =>
    sharp(pixelsOf(images, index), { raw: { width: SIDE, height: SIDE, channels: 1 } })
      .toColourspace('b-w')
      .toFile(paths[index]);
  for (let start = 0; start < paths.length; start += FILES_AT_ONCE) {
    await Promise.all(paths.slice(start, start + FILES_AT_ONCE).map((_, offset) => write(start + offset)));
  }
  return paths;
}
