export interface Moments {
  mean: number;
  /** Exactly 0 for equal values, which rounding in the mean would otherwise turn into a tiny spread. */
  std: number;
}

/** Sums about the first value and in units of the range, so no offset cancels digits and no square overflows. */
export function momentsOf(values: ArrayLike<number>): Moments {
  const count = values.length;
  const origin = count > 0 ? values[0] : 0;
  let sum = 0;
  let range = 0;
  for (let index = 0; index < count; index++) {
    sum += values[index] - origin;
    range = Math.max(range, Math.abs(values[index] - origin));
  }
  if (range === 0) return { mean: origin, std: 0 };
  const shift = sum / count;
  let squares = 0;
  for (let index = 0; index < count; index++) squares += ((values[index] - origin - shift) / range) ** 2;
  return { mean: origin + shift, std: range * Math.sqrt(squares / count) };
}
