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

export function rowsInMemory(values: Float32Array, shape: readonly number[]): RowSource {
  const width = sizeOfShape(shape);
  return {
    size: values.length / width,
    shape,
    async read(indices) {
      const chosen = new Float32Array(indices.length * width);
      indices.forEach((row, place) => {
        chosen.set(values.subarray(row * width, (row + 1) * width), place * width);
      });
      return chosen;
    },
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
