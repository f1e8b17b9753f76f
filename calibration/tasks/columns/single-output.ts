import { sumOf } from '../../arrays.js';
import { ConformalError } from '../../errors.js';
import { asNoAndYes, saysYes } from '../yes-no.js';
import { matchHeadings } from './class-headings.js';
import type { MarkedSheet } from './form.js';

// In standard errors: a column that speaks for a class falls this far short in its rows 1 time in 40.
const CLEARLY_LOWER = -2;

/** The two classes of a table with one column of outputs, with the one that it speaks for last. */
export function classesOfSingle(marked: MarkedSheet, column: number, labels: readonly string[]): string[] | undefined {
  const { table } = marked;
  const heading = table.columns[column];
  if (labels.length > 2) {
    throw new ConformalError(
      'INVALID_OPTION',
      `${table.name} has one column of outputs, "${heading}", but more than two labels. If it is a regressor's estimate, give --task regression. A classifier needs a column for each class.`,
    );
  }
  if (labels.length < 2) return undefined;
  const answers = asNoAndYes(labels);
  const usual = answers ?? labels.toSorted((a, b) => Number(a) - Number(b) || (a < b ? -1 : 1));
  const [family] = table.hasHeader ? matchHeadings([heading], labels) : [];
  const lead = leadOf(marked, column, usual);
  // "output_0" names no class, and "not_spam" the wrong one, so the numbers must agree with the heading.
  if (family?.members[0].name === usual[0] && lead < 0) return usual.toReversed();
  if (answers || !(lead < CLEARLY_LOWER)) return usual;
  throw new ConformalError(
    'AMBIGUOUS_TABLE',
    `It is not clear whether "${heading}" in ${table.name} speaks for "${usual[0]}" or "${usual[1]}". Head it with the name of its class, or list both in --class-names, with that one last.`,
  );
}

/** By how many standard errors the column ranks higher in the second class's rows than in the first's. */
function leadOf({ table, seen }: MarkedSheet, column: number, classes: readonly string[]): number {
  const [first, second] = classes.map((name) =>
    table.sample.flatMap((row, at) => (seen[at] === name ? (row.number(column) ?? []) : [])),
  );
  const wins = sumOf(second.map((high) => sumOf(first.map((low) => Math.sign(high - low) || 0))));
  return wins / Math.sqrt((first.length * second.length * (first.length + second.length + 1)) / 3);
}

/** The confidence in a predicted class is high for either class, and so is the probability of neither. */
export function refuseConfidence({ table }: MarkedSheet, column: number, predicted: number): void {
  const [no, yes] = [false, true].map((answer) =>
    table.sample.flatMap((row) => (saysYes(row.raw(predicted)) === answer ? (row.number(column) ?? []) : [])),
  );
  const isConfidence = no.length > 1 && yes.length > 1 && Math.min(...no, ...yes) >= 0.5;
  if (!isConfidence || Math.max(...no) <= Math.min(...yes)) return;
  throw new ConformalError(
    'AMBIGUOUS_TABLE',
    `"${table.columns[column]}" in ${table.name} seems to be the confidence in "${table.columns[predicted]}", and not the probability of one class. Give a column for each class.`,
  );
}
