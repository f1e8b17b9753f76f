import gammainc from '@stdlib/math-base-special-gammainc';
import { sumOf } from '../arrays.js';

const NEARLY_EVEN = 0.002;
// Two equally likely classes tie once in 40 samples of 1,000 rows, and once in 13 of 100.
const EXACTLY_EVEN = { usual: 0.026, suspected: 0.081, fewestEach: 20 };
// With fewer rows than this in some class, others may be absent by chance.
const SURELY_PRESENT = 5;

/**
 * Whether the classes have more nearly equal counts than even equally likely classes would get by chance.
 * `suspected` asks for less proof of an exact tie.
 */
export function areTooEven(present: readonly number[], classes: number, suspected: boolean): boolean {
  const rows = sumOf(present);
  const count = Math.min(...present) >= SURELY_PRESENT ? present.length : classes;
  if (count < 2) return false;
  const each = rows / count;
  const chiSquare = sumOf(present.map((size) => size ** 2)) / each - rows;
  // Counts are whole numbers, so half a step is added.
  if (gammainc(Math.max(0, chiSquare + 1 / each) / 2, (count - 1) / 2) < NEARLY_EVEN) return true;
  const chanceOfTie = Math.sqrt(count) * (2 * Math.PI * each) ** ((1 - count) / 2);
  const isTie = present.every((size) => size === each) && (suspected || each >= EXACTLY_EVEN.fewestEach);
  return isTie && chanceOfTie < (suspected ? EXACTLY_EVEN.suspected : EXACTLY_EVEN.usual);
}
