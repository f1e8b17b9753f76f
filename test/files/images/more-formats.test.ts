import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { createBudget } from '../../../src/budget.js';
import { decodeImage } from '../../../src/files/images/index.js';
import { paint, rawInput } from '../../support/pictures.js';

const COLOURS = [200, 60, 50, 60, 160, 80, 70, 90, 170, 150, 150, 150];
const fixture = (name) => readFileSync(new URL(`../../fixtures/images/${name}`, import.meta.url));
const colourOf = async (bytes) => [...(await decodeImage(await bytes, rawInput(1, 1)))];

async function farthestFromColours(bytes) {
  const values = await decodeImage(bytes, rawInput(16, 8));
  const corners = [17, 30, 97, 110].flatMap((pixel) => [...values.subarray(pixel * 3, pixel * 3 + 3)]);
  return Math.max(...corners.map((value, index) => Math.abs(value - COLOURS[index])));
}

/** One pixel, uncompressed. `extra` says what each band after the colours is: 0 for nothing, 2 for alpha. */
function tiffOf(samples, extra = []) {
  const each = (value) => Array.from(samples, () => value);
  const tags = Object.entries({
    ...{
      256: [1],
      257: [1],
      258: each(8 * samples.BYTES_PER_ELEMENT),
      262: [samples.length - extra.length > 1 ? 2 : 1],
    },
    ...{ 273: [8], 277: [samples.length], 279: [samples.byteLength], 338: extra },
    339: each(samples.constructor.name.startsWith('Float') ? 3 : 1),
  }).filter(([, values]) => values.length > 0);
  const file = Buffer.alloc(512);
  file.write('II*\0\x40');
  file.set(new Uint8Array(samples.buffer), 8);
  file.writeUInt16LE(tags.length, 64);
  for (const [index, [tag, values]] of tags.entries()) {
    const [entry, elsewhere] = [66 + 12 * index, 256 + 16 * index];
    const inPlace = values.length <= 2 ? values : [elsewhere];
    file.set(new Uint8Array(Uint16Array.of(Number(tag), 3, values.length, 0, ...inPlace).buffer), entry);
    file.set(new Uint8Array(Uint16Array.from(values).buffer), elsewhere);
  }
  return file;
}

describe('HEIC and BMP', () => {
  it.each([
    ['24-bit.bmp', 0],
    ['32-bit.bmp', 0],
    ['palette.bmp', 0],
    ['srgb.heic', 3],
    ['p3-profile.heic', 3],
  ])('%s is the same picture', async (name, tolerance) =>
    expect(await farthestFromColours(fixture(name))).toBeLessThanOrEqual(tolerance),
  );

  it('a HEIC that only names Display P3 is converted from it', async () => {
    const bytes = fixture('p3-profile.heic');
    bytes.write('colrnclx\0\x0c\0\x0d\0\x06\x80', bytes.indexOf('colrprof'), 'latin1');
    expect(await farthestFromColours(bytes)).toBeLessThanOrEqual(3);
  });

  it('a BMP with a long header and empty masks is not black', async () => {
    const short = fixture('32-bit.bmp');
    const long = Buffer.concat([short.subarray(0, 54), Buffer.alloc(84), short.subarray(54)]);
    long.writeUInt32LE(138, 10);
    long.writeUInt32LE(124, 14);
    expect(await farthestFromColours(long)).toBe(0);
  });

  it.each(['24-bit.bmp', 'srgb.heic'])(
    '%s is refused when cut short or too large, and read afterwards',
    async (name) => {
      const bytes = fixture(name);
      for (const length of [30, bytes.length - 60]) {
        await expect(colourOf(bytes.subarray(0, length))).rejects.toMatchObject({ code: 'BROKEN_IMAGE' });
      }
      await expect(decodeImage(bytes, rawInput(1, 1), { maxPixels: 2000 })).rejects.toMatchObject({
        code: 'IMAGE_TOO_LARGE',
      });
      expect(await farthestFromColours(bytes)).toBeLessThanOrEqual(3);
    },
  );
});

describe('a TIFF', () => {
  const inUnits = (...levels) => Float32Array.from(levels, (level) => level / 255);

  it.each([
    ['a fourth band of no stated meaning', tiffOf(Uint8Array.of(200, 60, 50, 10), [0]), [200, 60, 50]],
    ['three such bands', tiffOf(Uint8Array.of(200, 60, 50, 10, 20, 30), [0, 0, 0]), [200, 60, 50]],
    ['such a band in 16 bits', tiffOf(Uint16Array.of(51400, 15420, 12850, 9), [0]), [200, 60, 50]],
    ['such a band after grey', tiffOf(Uint8Array.of(200, 10), [0]), [200, 200, 200]],
    ['alpha', tiffOf(Uint8Array.of(0, 0, 0, 51), [2]), [204, 204, 204]],
    ['grey floats of 0 to 1', tiffOf(inUnits(200)), [200, 200, 200]],
    ['coloured floats of 0 to 1', tiffOf(inUnits(200, 60, 50)), [200, 60, 50]],
    ['floats of 0 to 255', tiffOf(Float32Array.of(200, 60, Number.NaN)), [200, 60, 0]],
    ['floats with alpha', tiffOf(inUnits(0, 0, 0, 51), [2]), [204, 204, 204]],
    ['floats with a fourth band', tiffOf(inUnits(200, 60, 50, 9000), [0]), [200, 60, 50]],
  ])('with %s keeps its colour', async (_, bytes, colour) => expect(await colourOf(bytes)).toEqual(colour));

  it.each([
    [Float32Array.of(4000), /floats from 0 to 4000/],
    [Float32Array.of(-0.75), /floats from -0.75/],
    [Float64Array.of(0.5), /64 bits/],
  ])('of %s is refused with the cure', (samples, words) =>
    expect(colourOf(tiffOf(samples))).rejects.toMatchObject({
      code: 'UNSUPPORTED_IMAGE',
      message: expect.stringMatching(words),
    }),
  );
});

it.each(['png', 'tiff'])('a 16-bit %s with an sRGB profile keeps pure colours', async (format) => {
  for (const colour of [
    [255, 255, 0],
    [0, 255, 0],
  ]) {
    const image = paint(1, 1, () => colour)
      .toColourspace('rgb16')
      .withIccProfile('srgb');
    expect(await colourOf(image.toFormat(format, { compression: 'none' }).toBuffer())).toEqual(colour);
  }
});

it('a budget starts work in order as it fits, and work too large for it alone', async () => {
  const budget = createBudget(10);
  const running = new Set();
  const seen = [];
  const run = (cost) =>
    budget(cost, async () => {
      seen.push([...running.add(cost)]);
      await new Promise((resume) => setTimeout(resume, 1));
      running.delete(cost);
    });
  await Promise.all([4, 5, 30, 1, 2].map(run));
  expect(seen).toEqual([[4], [4, 5], [30], [1], [1, 2]]);
});
