import { ConformalError } from '../../errors.js';
import { REGRESSION_COLUMNS, type RegressionColumn } from '../../scores/regression-scores.js';
import { mayHoldClasses } from './find-classes.js';
import { listOf, type MarkedSheet, outputCandidates, quoteColumns, rememberedHeading, type TableForm } from './form.js';
import { isWithin, sampleOf } from './shares.js';

export const regressionColumns: TableForm<{ columns: RegressionColumn[] }, { columns?: RegressionColumn[] }> = {
  find(marked) {
    const { table, options, asked } = marked;
    const flagged = REGRESSION_COLUMNS.filter((name) => options[name] !== undefined);
    const roles = flagged.length > 0 ? flagged : headedColumns(marked);
    if (!roles && !asked) return undefined;
    const columns = roles?.map((name) => table.column(listOf(options[name])[0] ?? name)) ?? [onlyCandidate(marked)];
    const description = { columns: roles ?? ['prediction' as const] };
    const parts = description.columns.map((role, at) => `${role} in "${table.columns[columns[at]]}"`);
    const doubt =
      !asked && flagged.length === 0 && looksBinary(marked, columns)
        ? '. If it is the probability of a class, give --task classification'
        : '';
    return { description, columns, summary: `a regressor's ${parts.join(', ')}${doubt}` };
  },
  match(marked, { columns }) {
    const { table, options } = marked;
    const heading = (name: RegressionColumn, at: number) =>
      listOf(options[name])[0] ?? rememberedHeading(marked, at) ?? name;
    return { description: { columns }, columns: columns.map((name, at) => table.column(heading(name, at))) };
  },
  labelReader: () => (row, columns) => row.number(columns[0]),
};

/** A classifier's table may have a column of predicted classes, or a class called "scale". */
function headedColumns(marked: MarkedSheet): RegressionColumn[] | undefined {
  const { table, free, seen, asked } = marked;
  const numeric = free.filter((column) => table.isNumeric(column));
  const headed = REGRESSION_COLUMNS.filter((name) => numeric.includes(table.findColumn(name) ?? -1));
  if (!headed.includes('prediction') && !(headed.includes('lower') && headed.includes('upper'))) return undefined;
  if (asked) return headed;
  // By majority, so that a stray word among the labels is reported with its line.
  if (seen.filter((label) => label !== undefined && !/\d/.test(label)).length > seen.length / 2) return undefined;
  if (!headed.includes('prediction') || !predictsClasses(marked, table.column('prediction'))) return headed;
  throw new ConformalError(
    'AMBIGUOUS_TABLE',
    `${table.name} has both class probabilities and a column "prediction". For sets of classes give --task classification or --ignore prediction; for intervals, --prediction prediction.`,
  );
}

function predictsClasses(marked: MarkedSheet, prediction: number): boolean {
  const { table, seen } = marked;
  const others = outputCandidates(marked).filter((column) => column !== prediction && table.isNumeric(column));
  const labels = [...new Set(seen.flatMap((label) => label ?? []))];
  if (!labels.every((label) => /^-?\d+$/.test(label))) return false;
  if (mayHoldClasses(marked, others, labels)) return true;
  const isFraction = (rows: Float64Array[]) =>
    rows.every((row) => isWithin(row)) && rows.some(([value]) => value % 1 > 0);
  return (
    labels.length <= Math.max(2, others.length) &&
    sampleOf(table, [prediction]).every(([value]) => Number.isInteger(value)) &&
    others.some((column) => isFraction(sampleOf(table, [column])))
  );
}

const looksBinary = ({ table, seen }: MarkedSheet, columns: number[]) =>
  seen.every((label = '0') => label === '0' || label === '1') && sampleOf(table, columns).every((row) => isWithin(row));

function onlyCandidate(marked: MarkedSheet): number {
  const candidates = outputCandidates(marked);
  if (candidates.length === 1) return candidates[0];
  const found =
    candidates.length > 0 ? `It has numbers in ${quoteColumns(marked.table, candidates)}` : 'It has no other numbers';
  throw new ConformalError(
    'UNKNOWN_COLUMN',
    `${marked.table.name} has no column "prediction". ${found}: name the estimate with --prediction, or its quantiles with --lower and --upper.`,
  );
}
