import { ConformalError } from '../calibration/errors.js';

/** A class's name, a class's index, or a regression target. */
export type Label = string | number;

/** Inputs that can be read in any order without all being in memory, such as a folder of images. */
export interface RowSource {
  readonly size: number;
  /** The shape of one row. */
  readonly shape: readonly number[];
  /** The rows asked for, one after another, ready for the model. Calls may overlap. */
  read(indices: readonly number[]): Promise<Float32Array>;
}

/** Row-major numbers on the host. */
export interface Matrix {
  readonly values: Float32Array;
  readonly rows: number;
  readonly columns: number;
}

export const sizeOfShape = (shape: readonly number[]): number => shape.reduce((size, length) => size * length, 1);

export function isRowSource(value: unknown): value is RowSource {
  return typeof (value as RowSource | undefined)?.read === 'function' && Array.isArray((value as RowSource).shape);
}

/** Rows that can name their pictures by hash, as those of `openImages` can. */
export interface HashedRows extends RowSource {
  hashes(): Promise<string[]>;
}

export const isHashedRows = (value: unknown): value is HashedRows => isRowSource(value) && 'hashes' in value;

export function rowsOfMatrix({ values, columns }: Matrix, rows: readonly number[]): Matrix {
  const chosen = new Float32Array(rows.length * columns);
  for (const [place, row] of rows.entries())
    chosen.set(values.subarray(row * columns, (row + 1) * columns), place * columns);
  return { values: chosen, rows: rows.length, columns };
}

export function rowsInMemory(values: Float32Array, shape: readonly number[]): RowSource {
  const width = sizeOfShape(shape);
  return {
    size: values.length / width,
    shape,
    read: async (indices) => rowsOfMatrix({ values, rows: values.length / width, columns: width }, indices).values,
  };
}

export function selectRows(source: RowSource, rows: readonly number[]): RowSource {
  return {
    size: rows.length,
    shape: source.shape,
    read: (indices) => source.read(indices.map((index) => rows[index])),
  };
}

export function stackMatrices(parts: readonly Matrix[]): Matrix {
  const columns = parts[0]?.columns ?? 0;
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const values = new Float32Array(rows * columns);
  let offset = 0;
  for (const part of parts) {
    values.set(part.values, offset);
    offset += part.values.length;
  }
  return { values, rows, columns };
}

export function checkFeatures(name: string, { values, rows, columns }: Matrix): void {
  if (values?.length !== rows * columns) {
    throw new ConformalError('WRONG_SHAPE', `${name} must be { values, rows, columns } with rows × columns values.`);
  }
  checkFiniteRows(name, values, columns);
}

/** A ReLU can swallow a NaN, so a bad input need not show in a model's output. `rows` are the rows' own numbers. */
export function checkFiniteRows(name: string, values: ArrayLike<number>, width: number, rows?: readonly number[]) {
  for (let index = 0; index < values.length; index++) {
    if (Number.isFinite(values[index])) continue;
    const place = Math.floor(index / width);
    throw new ConformalError(
      'NOT_A_NUMBER',
      `${name} holds ${values[index]} at row ${rows?.[place] ?? place}, where a finite number is needed.`,
    );
  }
}
