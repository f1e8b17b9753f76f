import { createRandom } from '../../calibration/random.js';
import type { Task } from '../../calibration/task.js';
import type { RowName, Truth } from '../../calibration/tasks/types.js';
import { stackMatrices } from '../../models/rows.js';
import { type BatchReader, labelsOf, type ReadBatch } from '../data/output-batches.js';
import { featuresOfRow } from '../predictor/corrections.js';

/** A row that owns its numbers, so that its batch can be freed. */
export interface HeldRow {
  place: number;
  name: RowName;
  outputs: ArrayLike<number>;
  features?: Float32Array;
  label: unknown;
  groups?: readonly string[];
  weight?: number;
  unit?: string;
  /** The table's spare columns, and this row's cells in them. */
  columns?: readonly string[];
  cells?: readonly (string | undefined)[];
}

export interface Holding {
  features: boolean;
  seed: number;
  /** Keep one random row of each unit, in the file's order. */
  byUnit?: boolean;
  mostBytes?: number;
}

const MOST_BYTES = 128 * 2 ** 20;
// The objects around a row's numbers.
const BYTES_BESIDE = 600;
const ROWS_PER_BATCH = 256;

export function rowOf(batch: ReadBatch, index: number, place: number, withFeatures: boolean): HeldRow {
  const [given, width] = [batch.outputs[index], (withFeatures && batch.features?.columns) || 0];
  return {
    place,
    name: batch.nameOf(index),
    // A row that is no list is refused when it is scored.
    outputs: given instanceof Float32Array ? given.slice() : Float64Array.from(given ?? []),
    features: width ? batch.features?.values.slice(index * width, (index + 1) * width) : undefined,
    label: batch.labels?.[index],
    groups: batch.groups?.[index],
    weight: batch.weights?.[index],
    unit: batch.units?.[index],
    columns: batch.spare?.columns,
    cells: batch.spare?.cellsOf(index),
  };
}

/**
 * Reads the rows once: a stream cannot be read again, and a shuffled dataset would come in another order.
 * Past `mostBytes` it keeps a uniform sample of the rows or units, since rows often come sorted by class.
 * Without a task, labels are not read.
 */
export async function holdRows(read: BatchReader, task: Task | undefined, holding: Holding, stage = 'source') {
  const { features, seed, byUnit, mostBytes = MOST_BYTES } = holding;
  const random = createRandom(seed, byUnit ? `${stage} units` : 'held rows');
  const rows: (HeldRow & { y: Truth })[] = [];
  const groups = new Set<string>();
  const units = new Map<string | undefined, { slot: number; size: number }>();
  let width: number | undefined;
  let [seen, offered, room] = [0, 0, 0];
  function slotFor(unit?: string): number {
    const known = byUnit ? units.get(unit) : undefined;
    // Each row of a unit takes the place of the one before with the chance that leaves all equally likely.
    if (known) return random.integer(++known.size) === 0 && rows[known.slot]?.unit === unit ? known.slot : room;
    const slot = rows.length < room ? offered++ : random.integer(++offered);
    if (byUnit) units.set(unit, { slot, size: 1 });
    return slot;
  }
  for await (const batch of read({ features, stage })) {
    width ??= (features && batch.features?.columns) || 0;
    const ys = task ? labelsOf(batch, task) : [];
    for (const [index, outputs] of batch.outputs.entries()) {
      if (width) featuresOfRow(batch, index, width);
      for (const group of batch.groups?.[index] ?? []) groups.add(group);
      const bytes = outputs.length * (outputs instanceof Float32Array ? 4 : 8) + 4 * width;
      room ||= Math.ceil(mostBytes / (bytes + BYTES_BESIDE));
      const [slot, place] = [slotFor(batch.units?.[index]), (byUnit ? batch.places?.[index] : undefined) ?? seen];
      if (slot < room) rows[slot] = { ...rowOf(batch, index, place, width > 0), y: ys[index] };
      seen++;
    }
  }
  rows.sort((left, right) => left.place - right.place);
  return { rows, groups: [...groups], seen, unused: offered - rows.length };
}

export function readerOf(held: readonly HeldRow[]): BatchReader {
  const weighted = held.some(({ weight }) => weight !== undefined);
  return async function* () {
    for (let start = 0; start < held.length; start += ROWS_PER_BATCH) {
      const rows = held.slice(start, start + ROWS_PER_BATCH);
      const [{ unit, columns }] = rows;
      const features = rows.flatMap(({ features: values }) =>
        values ? { values, rows: 1, columns: values.length } : [],
      );
      yield {
        outputs: rows.map(({ outputs }) => outputs),
        features: features.length > 0 ? stackMatrices(features) : undefined,
        labels: rows.map(({ label }) => label),
        groups: rows.map(({ groups = [] }) => groups),
        weights: weighted ? rows.map(({ weight = Number.NaN }) => weight) : undefined,
        units: unit === undefined ? undefined : rows.map((row) => String(row.unit)),
        spare: columns && { columns, cellsOf: (index) => rows[index].cells ?? [] },
        nameOf: (index) => rows[index].name,
      };
    }
  };
}
