import type { Task } from '../task.js';
import type { Truth } from '../tasks/types.js';

/** What the audit knows of one row. */
export interface SampledRow {
  /** In the file, from 0. */
  place: number;
  y: Truth;
  /** Absent before there is a model. */
  outputs?: ArrayLike<number>;
  features?: ArrayLike<number>;
  groups?: readonly string[];
  /** One for each of the sample's `columns`. */
  cells?: readonly (string | undefined)[];
}

/** Runs of consecutive rows, from all over the file and in its order. */
export interface Sample {
  rows: readonly SampledRow[];
  /** How many rows there are in all. */
  total: number;
  /** The headings of the columns that are neither the truth, nor outputs, nor inputs. */
  columns: readonly string[];
  /** Whether the labels are classes. */
  hasClasses: boolean;
  task?: Task;
}

const RUN = 64;
const MOST_ROWS = 3072;
const MOST_NUMBERS = 2 ** 22;

/**
 * Keeps a bounded sample of rows that may come in any order, and whose number is not known: every run of consecutive
 * rows at first, then every second run, and so on.
 */
export function createSampler<Row extends { place: number }>(numbersInARow = 1, mostRows = MOST_ROWS) {
  const room = Math.max(4 * RUN, Math.min(mostRows, MOST_NUMBERS / numbersInARow));
  let rows: Row[] = [];
  let stride = 1;
  const wants = (place: number) => Math.floor(place / RUN) % stride === 0;
  return {
    wants,
    add(row: Row): void {
      if (rows.push(row) <= room) return;
      stride *= 2;
      rows = rows.filter(({ place }) => wants(place));
    },
    rows: () => rows.toSorted((left, right) => left.place - right.place),
  };
}

/** The places that a sampler keeps of so many rows. */
export function sampledPlaces(total: number, mostRows?: number): number[] {
  const sampler = createSampler(1, mostRows);
  for (let place = 0; place < total; place++) if (sampler.wants(place)) sampler.add({ place });
  return sampler.rows().map(({ place }) => place);
}
