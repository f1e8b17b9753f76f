import { type Corruption, clamp, lengthScale, type Picture, sampleAt } from './picture.js';

const DISC_RADII = [3, 4, 6, 8, 10];
const STREAK_DEVIATIONS = [3, 5, 8, 12, 15];
const LARGEST_ZOOMS = [1.11, 1.16, 1.21, 1.26, 1.31];
const MOST_ZOOM_STEPS = 16;

interface Tap {
  down: number;
  right: number;
  weight: number;
}

export const defocusBlur: Corruption = (picture, level) => {
  const radius = DISC_RADII[level] * lengthScale(picture);
  // The rim fades over one pixel. On a tiny picture it is kept wide enough to reach the neighbours.
  const rim = Math.max(radius + 0.5, 1 + radius / 4);
  const reach = Math.floor(rim);
  const taps: Tap[] = [];
  for (let down = -reach; down <= reach; down++) {
    for (let right = -reach; right <= reach; right++) {
      taps.push({ down, right, weight: clamp(rim - Math.hypot(down, right), 0, 1) });
    }
  }
  return convolve(picture, taps);
};

/** A fading streak, within 45° of the horizontal. */
export const motionBlur: Corruption = (picture, level, random) => {
  const deviation = STREAK_DEVIATIONS[level] * lengthScale(picture);
  const slope = Math.tan((random.uniform() - 0.5) * (Math.PI / 2));
  const taps: Tap[] = [];
  for (let right = 0; right <= Math.ceil(2 * deviation); right++) {
    const drop = right * slope;
    const down = Math.floor(drop);
    const weight = Math.exp(-0.5 * (Math.hypot(right, drop) / deviation) ** 2);
    taps.push(
      { down, right, weight: weight * (down + 1 - drop) },
      { down: down + 1, right, weight: weight * (drop - down) },
    );
  }
  return convolve(picture, taps);
};

export const zoomBlur: Corruption = (picture, level) => {
  const { height, width, planes } = picture;
  const growth = LARGEST_ZOOMS[level] - 1;
  // About one copy for each pixel that the edge travels.
  const steps = clamp(Math.ceil((growth * Math.max(height, width)) / 2), 2, MOST_ZOOM_STEPS);
  const middleRow = (height - 1) / 2;
  const middleColumn = (width - 1) / 2;
  return planes.map((plane) => {
    const mean = new Float32Array(plane.length);
    for (let step = 0; step <= steps; step++) {
      const shrink = 1 / (1 + (growth * step) / steps);
      for (let row = 0; row < height; row++) {
        const y = middleRow + (row - middleRow) * shrink;
        for (let column = 0; column < width; column++) {
          const x = middleColumn + (column - middleColumn) * shrink;
          mean[row * width + column] += sampleAt(plane, picture, y, x) / (steps + 1);
        }
      }
    }
    return mean;
  });
};

/** The weighted mean over the taps. A padded copy keeps border checks out of the inner loop. */
function convolve({ height, width, planes }: Picture, allTaps: Tap[]): Float32Array[] {
  const taps = allTaps.filter(({ weight }) => weight > 0);
  const margin = taps.reduce((most, { down, right }) => Math.max(most, Math.abs(down), Math.abs(right)), 0);
  const stride = width + 2 * margin;
  const total = taps.reduce((sum, { weight }) => sum + weight, 0);
  const weights = Float64Array.from(taps, ({ weight }) => weight / total);
  const offsets = Int32Array.from(taps, ({ down, right }) => (down + margin) * stride + right + margin);
  const padded = new Float32Array(stride * (height + 2 * margin));
  for (const plane of planes) {
    for (let row = 0; row < height + 2 * margin; row++) {
      const start = clamp(row - margin, 0, height - 1) * width;
      for (let column = 0; column < stride; column++) {
        padded[row * stride + column] = plane[start + clamp(column - margin, 0, width - 1)];
      }
    }
    for (let row = 0; row < height; row++) {
      for (let column = 0; column < width; column++) {
        const corner = row * stride + column;
        let sum = 0;
        for (let tap = 0; tap < weights.length; tap++) sum += weights[tap] * padded[corner + offsets[tap]];
        plane[row * width + column] = sum;
      }
    }
  }
  return planes;
}
