/** Copies rows between two tables of offsets. */
export function copyRows(from: usize, fromRows: usize, to: usize, toRows: usize, rows: usize, rowBytes: usize): void {
  for (let i: usize = 0; i < rows * 4; i += 4) {
    memory.copy(to + load<u32>(toRows + i), from + load<u32>(fromRows + i), rowBytes);
  }
}

function transposeSquare(from: usize, fromStride: usize, to: usize, toStride: usize): void {
  const row0 = v128.load(from);
  const row1 = v128.load(from + fromStride);
  const row2 = v128.load(from + fromStride * 2);
  const row3 = v128.load(from + fromStride * 3);
  const topLeft = v128.shuffle<f32>(row0, row1, 0, 4, 1, 5);
  const topRight = v128.shuffle<f32>(row0, row1, 2, 6, 3, 7);
  const bottomLeft = v128.shuffle<f32>(row2, row3, 0, 4, 1, 5);
  const bottomRight = v128.shuffle<f32>(row2, row3, 2, 6, 3, 7);
  v128.store(to, v128.shuffle<u64>(topLeft, bottomLeft, 0, 2));
  v128.store(to + toStride, v128.shuffle<u64>(topLeft, bottomLeft, 1, 3));
  v128.store(to + toStride * 2, v128.shuffle<u64>(topRight, bottomRight, 0, 2));
  v128.store(to + toStride * 3, v128.shuffle<u64>(topRight, bottomRight, 1, 3));
}

/** Works through strips of 16 rows, so that it writes whole cache lines. */
export function transpose(x: usize, out: usize, rows: usize, columns: usize): void {
  const wholeRows = rows & ~3;
  const wholeColumns = columns & ~3;
  for (let strip: usize = 0; strip < wholeRows; strip += 16) {
    for (let j: usize = 0; j < wholeColumns; j += 4) {
      for (let i = strip; i < min(strip + 16, wholeRows); i += 4) {
        transposeSquare(x + (i * columns + j) * 4, columns * 4, out + (j * rows + i) * 4, rows * 4);
      }
    }
  }
  for (let i: usize = 0; i < rows; i++) {
    for (let j: usize = i < wholeRows ? wholeColumns : 0; j < columns; j++) {
      store<f32>(out + (j * rows + i) * 4, load<f32>(x + (i * columns + j) * 4));
    }
  }
}
