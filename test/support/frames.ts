import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { createRandom } from 'tfjs-conformal/calibration';

/** Pictures of three classes, each in several frames that differ by a little noise: CLASS/PICTURE_FRAME.png. */
export async function writeFrames(folder, pictures, frames) {
  const { integer } = createRandom(1, 'frames');
  for (let picture = 0; picture < pictures; picture++) {
    const label = ['red', 'green', 'blue'][integer(3)];
    const pixels = Array.from({ length: 16 * 16 * 3 }, () => 20 + integer(200));
    mkdirSync(join(folder, label), { recursive: true });
    for (let frame = 0; frame < frames; frame++) {
      const noisy = Buffer.from(pixels.map((value) => value + integer(20)));
      await sharp(noisy, { raw: { width: 16, height: 16, channels: 3 } }).toFile(
        join(folder, label, `${picture}_${frame}.png`),
      );
    }
  }
}
