import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { imageToInput } from '../../src/images/image-to-input.js';
import { resizeInSteps, resizePixels } from '../../src/images/resize.js';
import { scalePixels } from '../../src/images/scale.js';
import { rawInput } from '../support/pictures.js';

const grey = (rows) => ({
  data: Uint8Array.from(rows.flat().flatMap((value) => [value, value, value])),
  width: rows[0].length,
  height: rows.length,
});
const resized = (rows, width, height, resize) => [...resizePixels(grey(rows), { width, height, channels: 1, resize })];
const side = fc.integer({ min: 1, max: 40 });

// Bundles depend on these values. They follow from the triangle filter by hand.
describe('resizePixels', () => {
  it('halves with weights 1:3:3:1, renormalised at the edges', () => {
    expect(resized([[0, 70, 140, 220, 0, 0]], 3, 1, 'stretch')).toEqual([50, 144, 31]);
  });

  it('enlarges bilinearly between pixel centres', () => {
    expect(resized([[0, 100]], 4, 1, 'stretch')).toEqual([0, 25, 75, 100]);
    expect(resized([[0], [100]], 1, 4, 'stretch')).toEqual([0, 25, 75, 100]);
  });

  it('crops to the centre', () => {
    expect(resized([[1, 2, 3, 4, 5]], 1, 1, 'crop')).toEqual([3]);
    expect(resized([[1], [2], [3], [4]], 1, 2, 'crop')).toEqual([2, 3]);
  });

  it('pads with black around the whole picture', () => {
    expect(resized([[7, 8, 9]], 3, 3, 'pad')).toEqual([0, 0, 0, 7, 8, 9, 0, 0, 0]);
    expect(resized([[7]], 3, 1, 'pad')).toEqual([0, 7, 0]);
  });

  it('turns fine stripes into grey, where sampling would alias', () => {
    const stripes = [Array.from({ length: 800 }, (_, x) => (x % 2) * 254)];
    for (const value of resized(stripes, 8, 1, 'stretch')) expect(Math.abs(value - 127)).toBeLessThanOrEqual(1);
  });

  it('makes grey by the luma of BT.601', () => {
    const pixels = { data: Uint8Array.of(255, 0, 0, 0, 255, 0, 0, 0, 255), width: 3, height: 1 };
    expect([...resizePixels(pixels, { width: 3, height: 1, channels: 1, resize: 'crop' })]).toEqual([76, 150, 29]);
  });

  it('keeps a flat colour at any size, from RGB and from a canvas’s RGBA', () => {
    const colour = [13, 200, 255, 255];
    const cases = fc.tuple(side, side, side, side, fc.constantFrom('crop', 'stretch'), fc.constantFrom(3, 4));
    fc.assert(
      fc.property(cases, ([width, height, toWidth, toHeight, resize, depth]) => {
        const data = new Uint8Array(width * height * depth).map((_, index) => colour[index % depth]);
        const result = resizePixels({ data, width, height }, { width: toWidth, height: toHeight, channels: 3, resize });
        return result.length === toWidth * toHeight * 3 && result.every((value, index) => value === colour[index % 3]);
      }),
    );
  });

  it('pauses while it works through a large picture', () => {
    const pixels = { data: new Uint8Array(1000 * 1000 * 3), width: 1000, height: 1000 };
    expect([...resizeInSteps(pixels, rawInput(32, 32))].length).toBeGreaterThan(1);
  });
});

describe('scalePixels', () => {
  it('applies a mean and std for all channels, or for each', () => {
    expect([...scalePixels(Uint8ClampedArray.of(0, 255, 0), { channels: 3, mean: [127.5], std: [127.5] })]).toEqual([
      -1, 1, -1,
    ]);
    expect([
      ...scalePixels(Uint8ClampedArray.of(10, 10, 10), { channels: 3, mean: [0, 2, 4], std: [1, 2, 3] }),
    ]).toEqual([10, 4, 2]);
  });

  it('refuses three means for a grey image', () => {
    expect(() => scalePixels(Uint8ClampedArray.of(1), { channels: 1, mean: [1, 2, 3], std: [1] })).toThrow(
      /3 values of mean.*grey/,
    );
  });
});

it('imageToInput points a caller in Node to decodeImage', async () => {
  await expect(imageToInput(new Blob([]), rawInput(1, 1))).rejects.toThrow(/decodeImage/);
});
