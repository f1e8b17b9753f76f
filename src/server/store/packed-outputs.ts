/** A byte for the width of a number, then the numbers, little-endian. Float32 is used only where it loses nothing. */
export function packOutputs(outputs: ArrayLike<number>): Buffer {
  const values = Float64Array.from(outputs);
  const width = values.every((value) => Math.fround(value) === value) ? 4 : 8;
  const bytes = Buffer.alloc(1 + width * values.length, width);
  const view = new DataView(bytes.buffer, bytes.byteOffset + 1);
  values.forEach((value, place) => {
    if (width === 4) view.setFloat32(4 * place, value, true);
    else view.setFloat64(8 * place, value, true);
  });
  return bytes;
}

export function unpackOutputs(stored: Uint8Array | ArrayBuffer): Float64Array {
  const view = new DataView(new Uint8Array(stored).buffer);
  const width = view.getUint8(0);
  return Float64Array.from({ length: (view.byteLength - 1) / width }, (_, place) =>
    width === 4 ? view.getFloat32(1 + 4 * place, true) : view.getFloat64(1 + 8 * place, true),
  );
}
