import { sumOf } from '../../arrays.js';
import { logProbabilities } from '../../scores/probabilities.js';
import { isWithin, TOLERANCE, totalOf, USUAL_TOTALS } from './shares.js';

/** What is known of the columns that may be classes. */
export interface Suspects {
  /** The places that nothing shows to be a class's. */
  doubtful: number[];
  /** Those of them that are no row's label in the whole table, and might be no class at all. */
  neverTrue: number[];
}

const FEWEST_ROWS_FOR_SUMS = 3;
const FEWEST_ROWS_FOR_RANGES = 20;
// A class that the model expects in this many rows turns up in none with a chance of e^−5.
const MOST_EXPECTED_ROWS = 5;
const FEW_COLUMNS = 10;

/** The places of columns that seem to be no class. One such would change every probability in its row. */
export function findStrays(rows: readonly Float64Array[], { doubtful, neverTrue }: Suspects): number[] {
  if (rows.length < FEWEST_ROWS_FOR_SUMS || rows[0].length < 2) return [];
  const total = totalOf(rows);
  if (total !== undefined) {
    const excess = rows.map((row) => sumOf(row) - total);
    return doubtful.filter((place) => explains(rows, place, excess, total));
  }
  const isSharesWithout = (places: number[]) =>
    totalOf(rows.slice(0, FEWEST_ROWS_FOR_RANGES).map((row) => row.filter((_, place) => !places.includes(place))));
  // In a wide table, only a column that could account for the first row's excess is worth a trial.
  const first = sumOf(rows[0]);
  const mayExplain = (place: number) =>
    USUAL_TOTALS.some((sum) => Math.abs((first - rows[0][place]) / sum - 1) < TOLERANCE);
  const singles = doubtful.filter(mayExplain).map((place) => [place]);
  const spoilers = [neverTrue, ...singles].find(isSharesWithout);
  return spoilers?.length ? spoilers : overdue(rows, neverTrue);
}

/** A column of small numbers can hide within the tolerance of the sum. */
function explains(rows: readonly Float64Array[], place: number, excess: number[], total: number): boolean {
  const error = (share: number) => sumOf(rows.map((row, at) => Math.abs(excess[at] - share * row[place])));
  return error(1) < error(0) / 4 && error(0) > 1e-6 * total * rows.length;
}

/** Columns that the outputs often speak for, though they are never the label. */
function overdue(rows: readonly Float64Array[], neverTrue: number[]): number[] {
  const chances = rows.every((row) => isWithin(row))
    ? rows
    : rows.map((row) => logProbabilities(row, 'logits').map(Math.exp));
  const expected = neverTrue.map((place) => sumOf(chances.map((row) => row[place])));
  // A model of many classes is often calibrated on a few of them.
  if (neverTrue.length > FEW_COLUMNS && sumOf(expected) < sumOf(chances.map(sumOf)) / 2) return [];
  return neverTrue.filter((_, at) => expected[at] > MOST_EXPECTED_ROWS);
}

/** Doubtful columns of another sort than the rest: whole numbers among fractions, or 0 to 1 among logits. */
export function findUnlike(rows: readonly Float64Array[], doubtful: number[]): number[] {
  if (rows.length < FEWEST_ROWS_FOR_RANGES || totalOf(rows)) return [];
  const columns = Array.from(rows[0], (_, place) => rows.map((row) => row[place]));
  const filled = [...columns.keys()].filter((place) => columns[place].some(Boolean));
  for (const isOfSort of [(values: number[]) => values.every(Number.isInteger), isWithin]) {
    const ofSort = new Set(filled.filter((place) => isOfSort(columns[place])));
    const sure = filled.find((place) => !doubtful.includes(place));
    const usual = sure === undefined ? ofSort.size > filled.length / 2 : ofSort.has(sure);
    const unlike = doubtful.filter((place) => filled.includes(place) && ofSort.has(place) !== usual);
    if (unlike.length > 0) return unlike;
  }
  return [];
}
