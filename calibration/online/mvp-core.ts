export interface MvpSettings {
  /** G, with group 0, which holds every row. */
  groups: number;
  /** B. */
  buckets: number;
  epsilon: number;
  eta: number;
  /** f, by which the miss surplus of a cell with n rounds is divided. */
  normalizer: (count: number) => number;
  /** What V starts from in each bucket of group 0. Default 0. */
  leaning?: ArrayLike<number>;
  /** A factor on every term. Default 1. */
  weight?: number;
}

/**
 * The state of MVP (Bastani et al. 2022): a cell for each group and bucket, at `group * buckets + bucket`.
 * V = ε·n − misses is kept as two whole numbers, so it gathers no rounding error and is stored exactly.
 */
export interface MvpCells {
  counts: Float64Array;
  misses: Float64Array;
  /** 2·sinh(η·V / f(n)) / f(n), cached because a round changes only one cell per group of its row. */
  terms: Float64Array;
}

/** A threshold of `edge / B`, booked to one of the two buckets that meet there. */
export interface MvpChoice {
  edge: number;
  bucket: number;
}

// sinh overflows near 710. This leaves room to add up the terms of any number of groups.
const LARGEST_EXPONENT = 600;
// Σ 1/f(n)² over all n.
const K = 2.12;

export const countNormalizer = (count: number): number => Math.sqrt(count + 1) * Math.log2(count + 2);

export const defaultEta = (cells: number): number => Math.sqrt(Math.log(cells) / (2 * K * cells));

/** The η that goes with f ≡ 1. */
export const horizonEta = (cells: number, horizon: number): number => Math.sqrt(Math.log(2 * cells) / horizon);

export function createCells(
  settings: MvpSettings,
  saved?: { counts: ArrayLike<number>; misses: ArrayLike<number> },
): MvpCells {
  const size = settings.groups * settings.buckets;
  const cells = { counts: new Float64Array(size), misses: new Float64Array(size), terms: new Float64Array(size) };
  cells.counts.set(saved?.counts ?? []);
  cells.misses.set(saved?.misses ?? []);
  for (let cell = 0; cell < size; cell++) {
    if (cell < settings.buckets || cells.counts[cell] > 0) refreshTerm(settings, cells, cell);
  }
  return cells;
}

function refreshTerm(settings: MvpSettings, cells: MvpCells, cell: number): void {
  const { epsilon, eta, normalizer, leaning, weight = 1 } = settings;
  const start = leaning && cell < leaning.length ? leaning[cell] : 0;
  const surplus = start + epsilon * cells.counts[cell] - cells.misses[cell];
  const f = normalizer(cells.counts[cell]);
  const exponent = Math.max(-LARGEST_EXPONENT, Math.min(LARGEST_EXPONENT, (eta * surplus) / f));
  cells.terms[cell] = (2 * weight * Math.sinh(exponent)) / f;
}

/**
 * Cᵢ is the sum of bucket i's terms over the row's groups. At the first i where C changes sign or touches 0, the
 * lower bucket is taken with probability |Cᵢ| / (|Cᵢ₋₁| + |Cᵢ|). With no such i, the choice is the bottom of the
 * scale if every bucket covers too much, else the top.
 *
 * `totals` adds a term per group to every bucket, but pushes up only through cells that have seen a miss, and down
 * only through those that have seen a cover. Otherwise it would run through the empty cells to an end of the scale.
 */
export function chooseBucket(
  { buckets }: MvpSettings,
  { counts, misses, terms }: MvpCells,
  groups: readonly number[],
  uniform: number,
  totals?: ArrayLike<number>,
): MvpChoice {
  let below = 0;
  for (let bucket = 0; bucket < buckets; bucket++) {
    let here = 0;
    for (let index = 0; index < groups.length; index++) {
      const cell = groups[index] * buckets + bucket;
      const total = totals ? totals[groups[index]] : 0;
      here += terms[cell];
      if (total < 0 ? misses[cell] > 0 : misses[cell] < counts[cell]) here += total;
    }
    // Signs are compared, since the product can underflow to 0.
    if (bucket > 0 && !(below < 0 && here < 0) && !(below > 0 && here > 0)) {
      const gap = Math.abs(below) + Math.abs(here);
      const lower = gap === 0 || uniform < Math.abs(here) / gap;
      return { edge: bucket, bucket: lower ? bucket - 1 : bucket };
    }
    below = here;
  }
  return below > 0 ? { edge: 0, bucket: 0 } : { edge: buckets, bucket: buckets - 1 };
}

/** The paper's threshold in [0, 1], which lies 1/(rB) under the edge when the lower bucket is chosen. */
export function unitThreshold({ edge, bucket }: MvpChoice, buckets: number, r: number): number {
  return bucket < edge && edge < buckets ? edge / buckets - 1 / (r * buckets) : edge / buckets;
}

export function updateCells(
  settings: MvpSettings,
  cells: MvpCells,
  groups: readonly number[],
  bucket: number,
  missed: boolean,
): void {
  for (const group of groups) {
    const cell = group * settings.buckets + bucket;
    cells.counts[cell]++;
    if (missed) cells.misses[cell]++;
    refreshTerm(settings, cells, cell);
  }
}
