import { ConformalError } from '../../errors.js';
import { REGRESSION_COLUMNS, type RegressionColumn } from '../../scores/regression-scores.js';
import { listNames } from '../../suggest.js';
import { listOf, type MarkedSheet, outputCandidates, rememberedHeading, type Sheet, type TableForm } from './form.js';

export interface TargetOutputs {
  /** What each of one target's outputs is. */
  columns?: RegressionColumn[];
  targets?: readonly string[];
}

type Layout = Required<TargetOutputs>;

/** As `score` and `predict` head their columns. */
export const headingOf = (role: string, target: string): string => `${role}_${target}`;

/** The targets that the headings name, in a table as `score` and `export` write it. */
export function headedTargets({ columns }: Sheet): string[] {
  const targets = new Set(columns.flatMap((heading) => /^(?:prediction|lower|upper)_(.+)$/s.exec(heading)?.[1] ?? []));
  return targets.size > 1 ? [...targets] : [];
}

/** The nth --prediction goes with the nth --label. */
function match(marked: MarkedSheet, { columns: roles, targets }: Layout) {
  const { table, options } = marked;
  const headings = targets.flatMap((target, at) =>
    roles.map((role, place) => {
      const named = listOf(options[role]);
      if (named.length > 0 && named.length !== targets.length) {
        throw new ConformalError(
          'LENGTH_MISMATCH',
          `There are ${named.length} --${role} for the ${targets.length} targets ${listNames(targets)}. Give one --${role} for each --label, in the same order.`,
        );
      }
      const usual = rememberedHeading(marked, at * roles.length + place) ?? headingOf(role, target);
      return named[at] ?? usual;
    }),
  );
  const pairs = targets.map((target, at) => `"${target}" from "${headings[at * roles.length]}"`);
  return {
    description: { columns: roles, targets },
    columns: headings.map((heading) => table.column(heading)),
    summary: `a regressor's ${targets.length} targets: ${pairs.join(', ')}`,
  };
}

export const targetColumns: TableForm<Layout, TargetOutputs> = {
  fromTruth: ({ truthNames }, { targets = truthNames }) => (targets.length > 1 ? { targets } : undefined),
  find(marked) {
    const { table, options, truthNames, seen, asked } = marked;
    const inOneColumn = truthNames.length === 1 && seen.some((label) => /^\[|\|/.test(label ?? ''));
    const targets = inOneColumn ? headedTargets(table) : truthNames;
    const flagged = REGRESSION_COLUMNS.filter((role) => listOf(options[role]).length > 0);
    if (targets.length < 2) {
      if (!asked && flagged.every((role) => listOf(options[role]).length === 1)) return undefined;
      throw new ConformalError('LENGTH_MISMATCH', 'Several targets need a --label for each, beside each --prediction.');
    }
    const headed = REGRESSION_COLUMNS.filter((role) => table.findColumn(headingOf(role, targets[0])) !== undefined);
    const columns = flagged.length > 0 ? flagged : headed;
    if (columns.length > 0) return match(marked, { columns, targets });
    const prediction = outputCandidates(marked).map((column) => table.columns[column]);
    if (prediction.length === targets.length)
      return match({ ...marked, options: { prediction } }, { columns: ['prediction'], targets });
    throw new ConformalError(
      'UNKNOWN_COLUMN',
      `${table.name} has no column "${headingOf('prediction', targets[0])}". Give a --prediction for each --label, in the same order.`,
    );
  },
  match,
  labelReader({ targets }, names) {
    if (names.length === 1) return (row, [column]) => row.label(column, new Set());
    const misplaced = names.find((name, at) => targets?.includes(name) && targets[at] !== name);
    if (targets && names.length > 0 && (names.length !== targets.length || misplaced !== undefined)) {
      throw new ConformalError(
        'LENGTH_MISMATCH',
        `The targets are ${listNames(targets)}, but the truth is ${listNames(names)}. Give a --label for each target, in that order.`,
      );
    }
    return (row, columns) => {
      const numbers = row.numbers(columns);
      return numbers && Array.from(numbers);
    };
  },
};
