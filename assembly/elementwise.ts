import { clampLanes, storeUpTo } from './lanes';

function apply(operation: i32, a: v128, b: v128): v128 {
  if (operation === 0) return f32x4.add(a, b);
  if (operation === 1) return f32x4.sub(a, b);
  return operation === 2 ? f32x4.mul(a, b) : f32x4.div(a, b);
}

/** Adds, subtracts, multiplies or divides (0 to 3). An operand that does not vary along a row has one value for it. */
export function arithmetic(
  operation: i32,
  a: usize,
  aRowStride: usize,
  aVaries: bool,
  b: usize,
  bRowStride: usize,
  bVaries: bool,
  out: usize,
  rows: usize,
  rowBytes: usize,
): void {
  for (let row: usize = 0; row < rows; row++) {
    const aRow = a + row * aRowStride;
    const bRow = b + row * bRowStride;
    const outRow = out + row * rowBytes;
    let left = v128.load32_splat(aRow);
    let right = v128.load32_splat(bRow);
    for (let j: usize = 0; j < rowBytes; j += 16) {
      if (aVaries) left = v128.load(aRow + j);
      if (bVaries) right = v128.load(bRow + j);
      storeUpTo(outRow + j, apply(operation, left, right), rowBytes - j);
    }
  }
}

export function clamp(x: usize, low: f32, high: f32, out: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    storeUpTo(out + at, clampLanes(v128.load(x + at), low, high), bytes - at);
  }
}

/** dy where 0 < x ≤ high, else 0: the gradient of a rectifier. A NaN in x is passed on, as tfjs does. */
export function passWithin(dy: usize, x: usize, high: f32, out: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    const value = v128.load(x + at);
    const within = v128.and(f32x4.gt(value, f32x4.splat(0)), f32x4.le(value, f32x4.splat(high)));
    storeUpTo(out + at, v128.or(v128.and(within, v128.load(dy + at)), f32x4.ne(value, value)), bytes - at);
  }
}
