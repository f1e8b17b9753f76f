import { ConformalError } from '../../errors.js';
import { REGRESSION_COLUMNS } from '../../scores/regression-scores.js';
import { listNames } from '../../suggest.js';
import type { ClassificationSpec, ClassifierOutputs } from '../class-spec.js';
import { holdsList, splitLabels } from '../label-lists.js';
import { saysYes } from '../yes-no.js';
import { matchHeadings } from './class-headings.js';
import { classificationColumns } from './classes.js';
import { type Cells, headingsOf, listOf, type MarkedSheet, outputCandidates, type TableForm } from './form.js';
import { describeReading, divideBy, judgeOutputs } from './shares.js';
import { headedTargets } from './targets.js';

const ZERO_OR_ONE = new Set(['0', '1']);

const flagIn = (row: Cells, column: number) => {
  const cell = row.label(column, ZERO_OR_ONE);
  return cell === undefined ? undefined : (saysYes(cell) ?? cell);
};

/** "cat" and "dog", from y_cat and y_dog. */
function withoutSharedWords(headings: readonly string[]): string[] {
  const parts = headings.map((heading) => /^(.*?[^\p{L}\p{N}])(.+)$/u.exec(heading));
  if (parts.every((part) => part && part[1] === parts[0]?.[1])) return parts.map((part) => String(part?.[2]));
  const suffix = /[^\p{L}\p{N}][\p{L}\p{N}]+$/u.exec(headings[0])?.[0];
  const shared = suffix && headings.every((heading) => heading.endsWith(suffix) && heading !== suffix);
  return headings.map((heading) => (shared ? heading.slice(0, -suffix.length) : heading));
}

/** The place of each class among the headings, if they name them all. */
function placesOf(headings: readonly string[], classes: readonly string[]): number[] | undefined {
  const [family] = matchHeadings(headings, classes);
  if (family?.found !== classes.length) return undefined;
  return classes.map((label) => Number(family.members.find(({ name, known }) => known && name === label)?.place));
}

function fromTruth(marked: MarkedSheet, { labels }: ClassifierOutputs): ClassifierOutputs | undefined {
  const { table, truth, truthNames, seen, asked } = marked;
  if (truthNames.length < 2) {
    const known = new Set([...(labels ?? []), ...table.columns]);
    return asked || seen.some((label) => label !== undefined && holdsList(label, known)) ? { labels } : undefined;
  }
  const flags = table.sample.every((row) => truth.every((column) => typeof flagIn(row, column) !== 'string'));
  return asked || flags ? { labels: labels ?? withoutSharedWords(truthNames) } : undefined;
}

/** The columns of the outputs, and their classes. `classes` are all of them if `complete`, else those that were seen. */
function findOutputs(marked: MarkedSheet, classes: readonly string[], complete: boolean) {
  const { table, warn } = marked;
  const candidates = outputCandidates(marked, classes);
  const headings = headingsOf(table, candidates);
  const [family] = table.hasHeader ? matchHeadings(headings, classes) : [];
  const named = family && (family.found === classes.length || (!complete && !classes.every(isIndex)));
  if (named) {
    const members = family.members.filter(({ known }) => known || !complete);
    return { columns: members.map(({ place }) => candidates[place]), labels: members.map(({ name }) => name) };
  }
  if (!complete) return { columns: candidates, labels: table.hasHeader ? headings : undefined };
  if (candidates.length !== classes.length) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `${table.name} has ${candidates.length} columns of outputs for the ${classes.length} classes ${listNames(classes)}. Leave others out with --ignore.`,
    );
  }
  const message = `The headings of ${table.name} do not name the classes, so they are taken in order: "${headings[0]}" as "${classes[0]}", and so on.`;
  if (table.hasHeader) warn({ code: 'ASSUMED_CLASS_ORDER', message });
  return { columns: candidates, labels: classes };
}

const isIndex = (name: string) => /^\d+$/.test(name);

type Classes = Pick<ClassificationSpec, 'labels' | 'output' | 'score'>;

export const labelListColumns: TableForm<Classes, ClassifierOutputs> = {
  fromTruth,
  async find(marked, declared) {
    const forRegressor =
      headedTargets(marked.table).length > 0 ||
      REGRESSION_COLUMNS.some((role) => listOf(marked.options[role]).length > 0);
    const described = forRegressor && !marked.asked ? undefined : fromTruth(marked, declared);
    if (!described) return undefined;
    const headings = new Set(marked.table.columns);
    const seen = async () => (await marked.allLabels()).flatMap((text) => splitLabels(text, headings).map(String));
    const classes = described.labels ?? [...new Set(await seen())];
    const { columns, labels } = findOutputs(marked, classes, described.labels !== undefined);
    const { output, outOf } = judgeOutputs(marked, columns, declared.output);
    const summary = `multi-label outputs for ${listNames(labels ?? columns.map((_, at) => String(at)))}, as ${describeReading({ output, outOf })}`;
    return { description: { ...declared, labels, output }, columns, outOf, convert: divideBy(outOf), summary };
  },
  match: (marked, { labels, output, score }, width) =>
    classificationColumns.match(marked, { kind: 'classification', labels, output, score, independent: true }, width),
  labelReader({ labels }, names) {
    if (names.length < 2) {
      const known = new Set(['', ...(labels ?? []).map((name) => name.normalize('NFC'))]);
      // An empty cell is what joining no labels gives. Only a word such as NA marks the label as missing.
      return (row, [column]) => row.label(column, known);
    }
    if (labels && labels.length !== names.length) {
      throw new ConformalError(
        'LENGTH_MISMATCH',
        `There are ${names.length} --label for the ${labels.length} classes ${listNames(labels)}. Give a column of 0 and 1 for each.`,
      );
    }
    const order = (labels && placesOf(names, labels)) ?? [...names.keys()];
    return (row, columns) => {
      const flags = order.map((place) => flagIn(row, columns[place]));
      if (flags.includes(undefined)) return undefined;
      const stray = flags.findIndex((flag) => typeof flag === 'string');
      if (stray < 0) return flags.map(Number);
      throw new ConformalError(
        'UNKNOWN_LABEL',
        `Column "${names[order[stray]]}" on ${row.place} holds "${flags[stray]}", where 0 or 1 is needed.`,
      );
    };
  },
};
