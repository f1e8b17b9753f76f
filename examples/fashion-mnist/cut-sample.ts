// Cuts sample/ from the full data set: npx tsx examples/fashion-mnist/cut-sample.ts [FOLDER_OF_IDX_FILES]
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { brotliCompressSync, constants } from 'node:zlib';
import { readFullSet, SAMPLE_FOLDER, sliceImages } from './dataset.js';

// The whole folder stays within 10,000,000 bytes. The rest is for the code, the licence and the README.
const BUDGET_BYTES = 10_000_000 - 20_000;
// Parts let a reader of a few images unpack only a few.
const IMAGES_PER_PART = 2000;

const training = readFullSet('train', process.argv[2]);

// Brotli packs these images an eighth tighter than gzip.
function pack(start: number, count: number): Buffer {
  const { labels, pixels } = sliceImages(training, start, start + count);
  return brotliCompressSync(Buffer.concat([labels, pixels]), { params: { [constants.BROTLI_PARAM_QUALITY]: 11 } });
}

function largestPart(start: number, room: number): { count: number; bytes: Buffer } {
  let count = IMAGES_PER_PART;
  let bytes = pack(start, count);
  while (bytes.length > room && count > 0) {
    count = Math.floor((count * room) / bytes.length);
    bytes = pack(start, count);
  }
  return { count, bytes };
}

rmSync(SAMPLE_FOLDER, { recursive: true, force: true });
mkdirSync(SAMPLE_FOLDER);
let images = 0;
let used = 0;
for (let part = 0; images === part * IMAGES_PER_PART; part++) {
  const { count, bytes } = largestPart(images, BUDGET_BYTES - used);
  if (count === 0) break;
  writeFileSync(join(SAMPLE_FOLDER, `part-${String(part).padStart(2, '0')}.br`), bytes);
  images += count;
  used += bytes.length;
}
console.log(`${images} images in ${used} bytes`);
