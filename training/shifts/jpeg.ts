import { type Corruption, clamp, type Picture, sampleAt } from './picture.js';

const QUALITIES = [25, 18, 15, 10, 7];
const SIDE = 8;
const MID_GREY = 128 / 255;

// The quantisation tables of the JPEG standard, ITU-T T.81 Annex K, which stand for quality 50.
const LUMA_STEPS = [
  [16, 11, 10, 16, 24, 40, 51, 61],
  [12, 12, 14, 19, 26, 58, 60, 55],
  [14, 13, 16, 24, 40, 57, 69, 56],
  [14, 17, 22, 29, 51, 87, 80, 62],
  [18, 22, 37, 56, 68, 109, 103, 77],
  [24, 35, 55, 64, 81, 104, 113, 92],
  [49, 64, 78, 87, 103, 121, 120, 101],
  [72, 92, 95, 98, 112, 100, 103, 99],
].flat();
const CHROMA_CORNER = [
  [17, 18, 24, 47],
  [18, 21, 26, 66],
  [24, 26, 56, 99],
  [47, 66, 99, 99],
];
const CHROMA_STEPS = LUMA_STEPS.map((_, cell) => CHROMA_CORNER[Math.floor(cell / SIDE)]?.[cell % SIDE] ?? 99);

const cosine = (frequency: number, place: number): number =>
  Math.sqrt((frequency === 0 ? 1 : 2) / SIDE) * Math.cos(((place + 0.5) * frequency * Math.PI) / SIDE);
const FORWARD = Float64Array.from(LUMA_STEPS, (_, cell) => cosine(Math.floor(cell / SIDE), cell % SIDE));
const INVERSE = Float64Array.from(LUMA_STEPS, (_, cell) => cosine(cell % SIDE, Math.floor(cell / SIDE)));

/** The lossy steps of JPEG alone. A codec would be asynchronous, and differ between Node and browsers. */
export const jpeg: Corruption = (picture, level) => {
  const scaled = (steps: number[]) =>
    steps.map((step) => clamp(Math.round((step * 50) / QUALITIES[level]), 1, 255) / 255);
  if (picture.planes.length === 1) return [quantise(picture.planes[0], picture, scaled(LUMA_STEPS), MID_GREY, 1)];
  const [red, green, blue] = picture.planes;
  const luma = red.map((_, pixel) => 0.299 * red[pixel] + 0.587 * green[pixel] + 0.114 * blue[pixel]);
  const throughChroma = (plane: Float32Array, span: number) => {
    const chroma = plane.map((value, pixel) => (value - luma[pixel]) / span);
    return quantise(chroma, picture, scaled(CHROMA_STEPS), 0, 2).map((value) => value * span);
  };
  const redness = throughChroma(red, 1.402);
  const blueness = throughChroma(blue, 1.772);
  quantise(luma, picture, scaled(LUMA_STEPS), MID_GREY, 1);
  return [
    luma.map((value, pixel) => value + redness[pixel]),
    luma.map((value, pixel) => value - (0.299 * redness[pixel] + 0.114 * blueness[pixel]) / 0.587),
    luma.map((value, pixel) => value + blueness[pixel]),
  ];
};

/** Rounds each block's cosine coefficients to their steps, in place. One sample stands for `zoom`² pixels. */
function quantise(plane: Float32Array, picture: Picture, steps: number[], centre: number, zoom: 1 | 2) {
  const { height, width } = picture;
  const block = new Float64Array(SIDE * SIDE);
  const scratch = new Float64Array(SIDE * SIDE);
  for (let top = 0; top < height; top += SIDE * zoom) {
    for (let left = 0; left < width; left += SIDE * zoom) {
      for (let cell = 0; cell < block.length; cell++) {
        const row = top + Math.floor(cell / SIDE) * zoom + (zoom - 1) / 2;
        block[cell] = sampleAt(plane, picture, row, left + (cell % SIDE) * zoom + (zoom - 1) / 2) - centre;
      }
      transformRows(FORWARD, block, scratch);
      transformRows(FORWARD, scratch, block);
      for (let cell = 0; cell < block.length; cell++) block[cell] = Math.round(block[cell] / steps[cell]) * steps[cell];
      transformRows(INVERSE, block, scratch);
      transformRows(INVERSE, scratch, block);
      for (let row = top; row < Math.min(top + SIDE * zoom, height); row++) {
        const first = Math.floor((row - top) / zoom) * SIDE;
        for (let column = left; column < Math.min(left + SIDE * zoom, width); column++) {
          plane[row * width + column] = block[first + Math.floor((column - left) / zoom)] + centre;
        }
      }
    }
  }
  return plane;
}

/** Writes its result transposed, so that a second call does the columns and turns the block back. */
function transformRows(basis: Float64Array, from: Float64Array, to: Float64Array): void {
  for (let row = 0; row < SIDE; row++) {
    for (let output = 0; output < SIDE; output++) {
      let sum = 0;
      for (let input = 0; input < SIDE; input++) sum += basis[output * SIDE + input] * from[row * SIDE + input];
      to[output * SIDE + row] = sum;
    }
  }
}
