import fc from 'fast-check';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { PIXEL_SCALINGS } from '../../../models/image-input.js';
import { momentsOf } from '../../../models/moments.js';
import { rowsInMemory } from '../../../models/rows.js';
import { CORRUPTIONS, corrupt, corruptRows } from '../../../training/shifts/corrupt.js';

/** Smooth waves with a bright disc, so that there are both edges and gradients. */
function scene(side, channels, shift = 0) {
  return Float32Array.from({ length: side * side * channels }, (_, at) => {
    const [y, x] = [Math.floor(at / channels / side) / side, (Math.floor(at / channels) % side) / side];
    const wave = 90 + 70 * Math.sin(9 * x + (at % channels)) * Math.cos(14 * y);
    return Math.round(
      Math.hypot(x - 0.4 - shift / 50, y - 0.6 + shift / 70) < 0.22 ? 230 - 40 * (at % channels) : wave,
    );
  });
}
const square = (side, channels) => ({ height: side, width: side, channels });
const distance = (a, b) => Math.sqrt(a.reduce((sum, value, at) => sum + (value - b[at]) ** 2, 0) / a.length);
const coded = (code) => expect.objectContaining({ code });

describe('corrupt', () => {
  it('has 13 kinds', () => expect(CORRUPTIONS).toHaveLength(13));

  it.each(CORRUPTIONS)('%s changes grey and colour images, more at a higher severity', (kind) => {
    for (const [side, channels] of [
      [28, 1],
      [48, 3],
    ]) {
      // Several scenes, since the harm done to one depends on where its edges fall.
      const scenes = [0, 1, 2, 3, 4].map((shift) => scene(side, channels, shift));
      const [mild, middling, severe] = [1, 3, 5].map(
        (severity) =>
          momentsOf(
            scenes.map((clean, seed) =>
              distance(clean, corrupt(clean, { ...square(side, channels), kind, severity, seed })),
            ),
          ).mean,
      );
      expect(mild).toBeGreaterThan(1);
      expect(middling).toBeGreaterThan(mild);
      expect(severe).toBeGreaterThan(middling);
      expect(scenes[0]).toEqual(scene(side, channels));
    }
  });

  it('gives whole pixels from 0 to 255 for any shape, and the same ones for the same seed', () => {
    const side = fc.integer({ min: 1, max: 19 });
    const settings = fc.record({
      height: side,
      width: side,
      channels: fc.constantFrom(1, 3),
      kind: fc.constantFrom(...CORRUPTIONS),
      severity: fc.integer({ min: 1, max: 5 }),
      seed: fc.nat(),
    });
    fc.assert(
      fc.property(settings, fc.constantFrom(0, 37, 255), (options, step) => {
        const pixels = Uint8Array.from(
          { length: options.height * options.width * options.channels },
          (_, at) => at * step,
        );
        const result = corrupt(pixels, options);
        expect(result.every((pixel) => Number.isInteger(pixel) && pixel >= 0 && pixel <= 255)).toBe(true);
        expect(corrupt(pixels, options)).toEqual(result);
      }),
      { numRuns: 300 },
    );
  });

  it.each([
    ['gaussian-noise', 0.08],
    ['shot-noise', Math.sqrt(0.5 / 60)],
    ['impulse-noise', 0.5 * Math.sqrt(0.03)],
  ])('%s is unbiased and has its stated spread', (kind, spread) => {
    const noisy = corrupt(new Float32Array(40_000).fill(127.5), { ...square(200, 1), kind, severity: 1 });
    expect(momentsOf(noisy).mean / 255).toBeCloseTo(0.5, 2);
    expect(momentsOf(noisy).std / 255).toBeCloseTo(spread, 2);
  });

  it.each(['defocus-blur', 'motion-blur', 'zoom-blur', 'elastic', 'pixelate'])(
    '%s leaves a flat image flat',
    (kind) => {
      const flat = new Float32Array(784).fill(200);
      expect(corrupt(flat, { ...square(28, 1), kind, severity: 5 })).toEqual(flat);
    },
  );

  it('jpeg does what a real codec does at that quality', async () => {
    const clean = scene(64, 3);
    const encoded = sharp(Uint8Array.from(clean), { raw: square(64, 3) }).jpeg({ quality: 10, quantisationTable: 0 });
    const real = await sharp(await encoded.toBuffer())
      .raw()
      .toBuffer();
    const ours = corrupt(clean, { ...square(64, 3), kind: 'jpeg', severity: 4 });
    expect(distance(ours, real)).toBeLessThan(distance(clean, real) / 2);
  });

  it('refuses a wrong kind, severity, size or pixel', () => {
    const options = { ...square(2, 1), kind: 'fog', severity: 1 };
    expect(() => corrupt([0, 0, 0, 0], { ...options, kind: 'fogg' })).toThrow(/Did you mean "fog"/);
    expect(() => corrupt([0, 0, 0, 0], { ...options, severity: 0 })).toThrow(coded('INVALID_OPTION'));
    expect(() => corrupt([0, 0, 0], options)).toThrow(coded('WRONG_SHAPE'));
    expect(() => corrupt([0, 0, 0, Number.NaN], options)).toThrow(coded('NOT_A_NUMBER'));
  });
});

describe('corruptRows', () => {
  const { mean, std } = PIXEL_SCALINGS.imagenet;
  const scale = (pixels) => pixels.map((pixel, at) => (pixel - mean[at % 3]) / std[at % 3]);
  const image = scale(scene(16, 3));
  const source = rowsInMemory(Float32Array.from([...image, ...image]), [16, 16, 3]);

  it('gives each row its own corruption, whatever batch it is read in', async () => {
    const shifted = corruptRows(source, { scaling: 'imagenet', seed: 4 });
    const both = await shifted.read([1, 0]);
    expect(await shifted.read([0])).toEqual(both.slice(image.length));
    expect(await shifted.read([0])).not.toEqual(await shifted.read([1]));
    expect(await corruptRows(source, { scaling: 'imagenet', seed: 5 }).read([1, 0])).not.toEqual(both);
  });

  it('keeps the scaling of its source', async () => {
    const settings = { kind: 'brightness', severity: 2 };
    const expected = scale(corrupt(scene(16, 3), { ...square(16, 3), ...settings }));
    expect(distance(await corruptRows(source, { scaling: 'imagenet', ...settings }).read([0]), expected)).toBeLessThan(
      0.01,
    );
  });

  it('names the row that does not fit the declared scaling', async () => {
    await expect(corruptRows(source, { scaling: 'unit' }).read([1])).rejects.toThrow(/row 1.*scaling/);
  });
});
