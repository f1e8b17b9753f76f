import type { Coverage } from './coverage.js';

export interface ReliabilityBin {
  /** The mean of the probabilities in the bin, and how often their class was the true one. */
  probability: number;
  frequency: number;
  interval: { lower: number; upper: number };
  count: number;
}

/** Whether probabilities mean what they say: of the second of two classes, of each row's best guess, or of every tag. */
export interface Reliability {
  bins: ReliabilityBin[];
  /** The mean gap between probability and frequency, over the rows: the expected calibration error. */
  calibrationError: number;
  /** The mean squared gap between a probability and its outcome. */
  brierScore: number;
}

/** A probability that was stated, and whether it came true. */
export type Forecast = readonly [probability: number, happened: boolean];

const BINS = 10;

export function createReliability() {
  const bins = Array.from({ length: BINS }, () => ({ count: 0, stated: 0, happened: 0 }));
  let [count, squares] = [0, 0];
  return {
    add([probability, happened]: Forecast): void {
      const bin = bins[Math.min(BINS - 1, Math.floor(probability * BINS))];
      bin.count++;
      bin.stated += probability;
      bin.happened += Number(happened);
      count++;
      squares += (probability - Number(happened)) ** 2;
    },
    summary(coverageOf: (covered: number, observed: number) => Coverage): { reliability?: Reliability } {
      if (count === 0) return {};
      const filled = bins.filter((bin) => bin.count > 0);
      const reliability = {
        bins: filled.map(({ count, stated, happened }) => ({
          probability: stated / count,
          frequency: happened / count,
          interval: coverageOf(happened, count).interval as ReliabilityBin['interval'],
          count,
        })),
        calibrationError: filled.reduce((sum, bin) => sum + Math.abs(bin.stated - bin.happened), 0) / count,
        brierScore: squares / count,
      };
      return { reliability };
    },
  };
}
