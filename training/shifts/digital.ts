import { addSmoothNoise, type Corruption, type Picture, sampleAt } from './picture.js';

const CONTRASTS = [0.4, 0.3, 0.2, 0.1, 0.05];
const WARP_REACHES = [0.025, 0.04, 0.055, 0.07, 0.09];
const WARPS_PER_SIDE = 7;
const RESOLUTIONS = [0.6, 0.5, 0.4, 0.3, 0.25];

export const contrast: Corruption = ({ planes }, level) =>
  planes.map((plane) => {
    const mean = plane.reduce((sum, value) => sum + value, 0) / plane.length;
    return plane.map((value) => mean + CONTRASTS[level] * (value - mean));
  });

export const elastic: Corruption = (picture, level, random) => {
  const { height, width, planes } = picture;
  const side = Math.sqrt(height * width);
  const [spacing, reach] = [side / WARPS_PER_SIDE, side * WARP_REACHES[level]];
  const warp = () => addSmoothNoise(new Float32Array(height * width), picture, spacing, reach, random);
  const [down, right] = [warp(), warp()];
  return planes.map((plane) =>
    plane.map((_, pixel) =>
      sampleAt(plane, picture, Math.floor(pixel / width) + down[pixel], (pixel % width) + right[pixel]),
    ),
  );
};

export const pixelate: Corruption = (picture, level) =>
  picture.planes.map((plane) => averageBlocks(plane, picture, RESOLUTIONS[level]));

/** Keeps the share `resolution` of the rows and columns, as blocks that each hold their mean. */
function averageBlocks(plane: Float32Array, { height, width }: Picture, resolution: number): Float32Array {
  const rows = Math.max(1, Math.round(height * resolution));
  const columns = Math.max(1, Math.round(width * resolution));
  const sums = new Float64Array(rows * columns);
  const counts = new Int32Array(rows * columns);
  const blocks = new Int32Array(plane.length);
  for (let row = 0, pixel = 0; row < height; row++) {
    const first = Math.floor((row * rows) / height) * columns;
    for (let column = 0; column < width; column++, pixel++) {
      const block = first + Math.floor((column * columns) / width);
      blocks[pixel] = block;
      sums[block] += plane[pixel];
      counts[block]++;
    }
  }
  return plane.map((_, pixel) => sums[blocks[pixel]] / counts[blocks[pixel]]);
}
