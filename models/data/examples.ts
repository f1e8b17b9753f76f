import * as tf from '@tensorflow/tfjs';
import type { Label } from '../rows.js';
import { fitShape, type InputRow, type Inputs, shapeOfRow } from '../wrap/inputs.js';
import type { RowShape } from '../wrap/runner.js';
import type { Labels } from './labels.js';
import type { Units } from './units.js';

/** The groups of one row. */
export type RowGroups = string | readonly string[];

/** Many rows, side by side. */
export interface Examples {
  xs: Inputs;
  ys?: Labels;
  groups?: readonly RowGroups[];
  /** Where several rows are of one patient, video or the like: the name of that, for each row. */
  units?: Units;
  /** Target density over source density, if known. They take the discriminator's place. */
  weights?: ArrayLike<number>;
}

/** One row. */
export interface Example {
  xs: InputRow;
  ys?: Label | ArrayLike<number> | tf.Tensor;
  groups?: RowGroups;
  units?: string | number;
  weights?: number;
}

/**
 * Rows for a model, in any of the forms that the library takes. A dataset's elements may be rows or batches, with or
 * without `{ xs, ys }` around them. It is read once.
 */
export type Data = Examples | readonly Example[] | tf.data.Dataset<tf.TensorContainer> | Inputs;

const ROWS_GATHERED = 128;

const hasInputs = (value: unknown): value is Example => typeof value === 'object' && value !== null && 'xs' in value;

/** The data as runs of rows; `rowShape` tells rows from batches. A dataset's tensors are freed as soon as the next run is asked for. */
export async function* examplesOf(data: Data, rowShape: RowShape | undefined): AsyncGenerator<Examples> {
  if (data instanceof tf.data.Dataset) yield* examplesOfDataset(data, rowShape);
  else if (Array.isArray(data) && hasInputs(data[0])) yield gather(data);
  else yield hasInputs(data) ? (data as Examples) : { xs: data as Inputs };
}

async function* examplesOfDataset(
  dataset: tf.data.Dataset<tf.TensorContainer>,
  rowShape: RowShape | undefined,
): AsyncGenerator<Examples> {
  const elements = await dataset.iterator();
  let held: Example[] = [];
  const release = () => {
    tf.dispose(held as unknown as tf.TensorContainer);
    held = [];
  };
  try {
    let batched: boolean | undefined;
    for (let next = await elements.next(); !next.done; next = await elements.next()) {
      const element = hasInputs(next.value) ? next.value : ({ xs: next.value } as Example);
      held.push(element);
      batched ??= isBatch(element, rowShape);
      if (!batched && held.length < ROWS_GATHERED) continue;
      yield await withArrays(batched ? element : gather(held));
      release();
    }
    if (held.length > 0) yield await withArrays(gather(held));
  } finally {
    release();
  }
}

function isBatch({ xs, ys }: Example, rowShape: RowShape | undefined): boolean {
  const shape = shapeOfRow(xs);
  const labelShape = ys === undefined ? undefined : shapeOfRow(ys);
  if (shape.length === 0 || labelShape?.length === 0) return false;
  if (!rowShape) {
    // With nothing else to go by: vectors and pictures have an odd number of axes, and their batches an even one.
    return labelShape ? labelShape[0] === shape[0] : shape.length % 2 === 0;
  }
  if (shape.length > rowShape.length && fitShape(shape.slice(1), rowShape)) return true;
  return !fitShape(shape, rowShape);
}

function gather(rows: readonly Example[]): Examples {
  const column = <Key extends keyof Example>(key: Key) =>
    rows.some((row) => row[key] !== undefined) ? rows.map((row) => row[key]) : undefined;
  return {
    xs: column('xs'),
    ys: column('ys'),
    groups: column('groups'),
    weights: column('weights'),
    units: column('units'),
  } as Examples;
}

/** `Dataset.batch` turns groups, weights and units into tensors too. */
async function withArrays(examples: Example | Examples): Promise<Examples> {
  const plain = (value: unknown) => (value instanceof tf.Tensor ? value.array() : value);
  const [groups, weights, units] = await Promise.all([examples.groups, examples.weights, examples.units].map(plain));
  return { ...examples, groups, weights, units } as Examples;
}
