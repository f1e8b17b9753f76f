import type { Plot } from '../../src/report/plot.js';

export interface Context {
  /** A run of a few seconds that shows the code to work. Its figures mean little. */
  small: boolean;
  /** Derive every other seed from this one. */
  seed: number;
  /** A path in the folder of real data. It throws, with the cure, if there is no such file. */
  dataPath(...parts: string[]): string;
  /** Where slow results, such as a trained model's scores, are kept between runs. */
  cacheFolder: string;
  /** A line on standard error. */
  log(message: string): void;
}

export type Cell = string | number;

export interface Table {
  /** One of them must give the share of infinite or trivial results: coverage alone can be had by cheating. */
  columns: string[];
  rows: Cell[][];
}

export interface Figure {
  /** Written as figures/EXPERIMENT-NAME.svg. */
  name: string;
  caption: string;
  plot: Plot.PlotOptions;
}

/** Text is a paragraph of Markdown. */
export type Block = string | Table | Figure;

export interface Experiment {
  /** What `npm run experiments` takes, such as `mvp-b.1.1`. The start of a name selects all that share it. */
  name: string;
  title: string;
  /** Its section of the page: the set-up, where it differs from the paper's, and our figures beside the paper's. */
  run(context: Context): Promise<Block[]>;
}
