import { createRandom } from '../random.js';
import { isSorted, type Strata } from './order.js';
import type { SampledRow } from './sample.js';

const MOST_COLUMNS = 256;
const FEW_VALUES = 5;
const RIVALS = 4;
const MOST_PAIRS = 600;
const NEAREST = { probes: 96, pool: 1024, fewestRows: 100, fewestColumns: 8, siblings: 16 };

/** Features in units of their spread within the strata, without the columns that are constant or that sort the file. */
export function comparableFeatures(rows: readonly SampledRow[], strata: Strata) {
  const width = rows.every(({ features }) => features) ? (rows[0].features?.length ?? 0) : 0;
  const columns: { values: Float32Array; hasFewValues: boolean }[] = [];
  for (let column = 0; column < width; column += Math.ceil(width / MOST_COLUMNS)) {
    const values = Float32Array.from(rows, ({ features }) => Number(features?.[column]));
    const changes = values.filter((value, row) => value !== values[row - 1]).length;
    if (changes <= FEW_VALUES || isSorted(strata, (row) => values[row])) continue;
    const distinct = new Set<number>();
    const hasFewValues = values.every((value) => distinct.add(value).size <= FEW_VALUES);
    const centred = new Float32Array(values);
    for (const members of strata) {
      const mean = members.reduce((sum, row) => sum + values[row], 0) / members.length;
      for (const row of members) centred[row] -= mean;
    }
    const spread = Math.sqrt(centred.reduce((sum, value) => sum + value * value, 0) / rows.length);
    if (spread > 0 && spread < Infinity) columns.push({ values: centred.map((value) => value / spread), hasFewValues });
  }
  return columns;
}

type Columns = ReturnType<typeof comparableFeatures>;

/** The squared distance between two rows. */
function metricOf(columns: Columns): (one: number, other: number) => number {
  const width = columns.length;
  const table = new Float32Array(width * columns[0].values.length);
  for (const [column, { values }] of columns.entries())
    for (let row = 0; row < values.length; row++) table[row * width + column] = values[row];
  return (one, other) => {
    let sum = 0;
    for (let at = 0; at < width; at++) sum += (table[one * width + at] - table[other * width + at]) ** 2;
    return sum;
  };
}

/**
 * How often the next row is nearer than some rivals from its own stratum: the share by which that exceeds chance, and
 * the same in standard errors.
 */
export function likenessOfNeighbours(columns: Columns, strata: Strata): { share: number; z: number } {
  if (columns.length < 2) return { share: 0, z: 0 };
  const distance = metricOf(columns);
  const random = createRandom(0, 'rivals');
  const size = columns[0].values.length;
  let [pairs, hits, expected, variance] = [0, 0, 0, 0];
  for (const members of strata) {
    const others = [...members];
    for (const next of members) {
      if (next === 0 || next % Math.ceil(size / MOST_PAIRS) !== 0) continue;
      const near = distance(next - 1, next);
      let [rivals, isNearest] = [0, true];
      // The start of a shuffle, so that no rival comes twice.
      for (let at = 0; at < others.length && rivals < RIVALS; at++) {
        const chosen = at + random.integer(others.length - at);
        [others[at], others[chosen]] = [others[chosen], others[at]];
        if (others[at] === next || others[at] === next - 1) continue;
        rivals++;
        isNearest &&= near < distance(next - 1, others[at]);
      }
      if (rivals === 0) continue;
      const chance = 1 / (rivals + 1);
      pairs++;
      hits += Number(isNearest);
      expected += chance;
      variance += chance * (1 - chance);
    }
  }
  return { share: (hits - expected) / (pairs - expected) || 0, z: (hits - expected) / Math.sqrt(variance) || 0 };
}

/**
 * The share of rows that have a close copy anywhere. Among independent rows, distances grow about as much from the
 * nearest to the 16th as from there to the 256th, in any number of dimensions. Past a row's copies they leap, in one step.
 */
export function shareOfCloseCopies(all: Columns): number {
  // Rows of one category lie close together too.
  const columns = all.filter(({ hasFewValues }) => !hasFewValues);
  const size = Math.min(NEAREST.pool, columns[0]?.values.length ?? 0);
  if (columns.length < NEAREST.fewestColumns || size < NEAREST.fewestRows) return 0;
  const distance = metricOf(columns);
  const probes = Array.from({ length: NEAREST.probes }, (_, probe) => Math.floor((probe * size) / NEAREST.probes));
  const copied = probes.filter((probe) => {
    // Equal rows are another check's, since rows of few values are equal by chance.
    const apart = Float64Array.from({ length: size }, (_, row) => distance(probe, row)).filter((value) => value > 0);
    const [nearest, beyond, far] = [0, NEAREST.siblings, apart.sort().length >> 1].map((rank) => apart[rank]);
    const leap = Math.max(...apart.subarray(0, NEAREST.siblings).map((value, rank) => apart[rank + 1] / value));
    return beyond / nearest > 4 * (far / beyond) ** 2 && leap ** 2 > beyond / nearest;
  });
  return copied.length / probes.length;
}
