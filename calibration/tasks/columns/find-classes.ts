import { ConformalError } from '../../errors.js';
import type { ClassifierOutputs } from '../class-spec.js';
import { type Family, matchHeadings, numberedOrder } from './class-headings.js';
import { headingsOf, type MarkedSheet, outputCandidates, quoteColumns } from './form.js';
import { isWithin, sampleOf, totalOf } from './shares.js';
import { classesOfSingle, refuseConfidence } from './single-output.js';
import { findStrays, findUnlike } from './strays.js';

export interface ClassColumns {
  columns: number[];
  labels?: readonly string[];
}

const PREDICTED = /^\.?(?:y[ _]?(?:pred|hat)|argmax|pred(?:s|icted|iction)?(?:[ _.]?(?:class|label|index|idx))?)$/i;
/** What scripts write beside the outputs. */
const SUMMARY =
  /^(?:conf(?:idence)?|entropy|margin|uncertainty|loss|(?:is[ _]?)?correct|score|fold|epoch|idx|.+[ _]id|(?:max|top1?)[ _]?(?:p|prob\w*|score|logit)|(?:p|prob\w*|score|logit)[ _]max|max)$/i;
const SOUNDS_LIKE_OUTPUT = /prob|logit|^p(?:$|[^a-z])/i;

const isSummary = (name: string) => SUMMARY.test(name) || PREDICTED.test(name);

/** The columns that are a classifier's outputs, and the classes that they stand for. */
export async function findClasses(marked: MarkedSheet, declared: ClassifierOutputs): Promise<ClassColumns> {
  const { table, options } = marked;
  const named = [options.prediction ?? []].flat().map((name) => table.column(name));
  const seen = [...new Set(marked.seen.flatMap((label) => label ?? []))];
  const candidates = named.length > 0 ? named : outputCandidates(marked, [...(declared.labels ?? []), ...seen]);
  if (candidates.length === 0) {
    throw new ConformalError(
      'NO_DATA',
      `${table.name} has no column of outputs. Give one for each class, or name a regressor's with --prediction.`,
    );
  }
  const headings = headingsOf(table, candidates);
  // A table sorted by class shows one label in its first rows. The rest is read only if it could change the answer.
  const isShares = totalOf(sampleOf(table, candidates)) !== undefined;
  const isPlain = table.hasHeader
    ? seen.every((label) => headings.includes(label)) &&
      (isShares || (seen.length > 1 && seen.length === headings.length))
    : candidates.length > 1;
  const truths = isPlain || declared.labels ? seen : await marked.allLabels();
  const family = table.hasHeader ? chooseFamily(marked, candidates, declared.labels ?? truths) : undefined;
  if (family) return byName(marked, candidates, family, declared);
  return byPlace(marked, candidates, truths, declared);
}

function chooseFamily(marked: MarkedSheet, candidates: number[], classes: readonly string[]): Family | undefined {
  const { table } = marked;
  // A stray word among the labels is reported with its line. Numbers that fit in part count from elsewhere.
  const enough = classes.every((name) => /^-?\d+$/.test(name)) ? classes.length : Math.floor(classes.length / 2) + 1;
  const families = matchHeadings(headingsOf(table, candidates), classes);
  let best = families.filter(
    ({ found, members }) => found >= Math.max(enough, families[0].found) && members.length > 1,
  );
  const columnsOf = ({ members }: Family) => members.flatMap(({ place, known }) => (known ? candidates[place] : []));
  const all = best;
  const isOneHot = (family: Family) =>
    sampleOf(table, columnsOf(family)).every((row) => row.every((value) => value === 0 || value === 1));
  for (const isBetter of [
    (family: Family) => !isOneHot(family),
    (family: Family) => totalOf(sampleOf(table, columnsOf(family))),
  ]) {
    if (best.length > 1 && best.some(isBetter)) best = best.filter(isBetter);
  }
  if (best.length > 1)
    throw strayColumns(
      marked,
      columnsOf(best[1]),
      `name the classes, as ${quoteColumns(table, columnsOf(best[0]))} do`,
    );
  const others = new Set(all.filter((family) => family !== best[0]).flatMap(columnsOf));
  return best[0] && { ...best[0], members: best[0].members.filter(({ place }) => !others.has(candidates[place])) };
}

function byName(marked: MarkedSheet, candidates: number[], family: Family, declared: ClassifierOutputs): ClassColumns {
  const { table } = marked;
  const { labels, backgroundClass } = declared;
  const found = (members: Family['members']) => ({
    columns: members.map(({ place }) => candidates[place]),
    labels: members.map(({ name }) => name),
  });
  if (labels && backgroundClass === undefined) {
    const absent = labels.find((label) => !family.members.some(({ name }) => name === label));
    if (absent !== undefined)
      throw new ConformalError('UNKNOWN_COLUMN', `${table.name} has no column for the class "${absent}".`);
    const listed = family.members.filter(({ name }) => labels.includes(name));
    // A label that is no name is a place in the list of names.
    const byIndex = marked.seen.some((label) => label !== undefined && !labels.includes(label));
    return found(byIndex ? listed.sort((a, b) => labels.indexOf(a.name) - labels.indexOf(b.name)) : listed);
  }
  function straysAmong(members: Family['members']) {
    const rows = sampleOf(table, found(members).columns);
    const doubtful = [...members.keys()].filter((at) => !members[at].known && at !== backgroundClass);
    const neverTrue = family.affixed ? [] : doubtful.filter((at) => !/^\d+$/.test(members[at].name));
    const strays = [...findStrays(rows, { doubtful, neverTrue }), ...findUnlike(rows, neverTrue)];
    return {
      isShares: totalOf(rows) !== undefined,
      strays: [...new Set(strays)].map((at) => candidates[members[at].place]),
      neverTrue,
    };
  }
  const whole = straysAmong(family.members);
  const members = family.members.filter(
    ({ name, known }) => known || !isSummary(name) || (whole.isShares && whole.strays.length === 0),
  );
  const { strays, isShares, neverTrue } = members.length === family.members.length ? whole : straysAmong(members);
  if (strays.length > 0) throw strayColumns(marked, strays, "are no row's label, and seem to be no class");
  const result = found(members);
  if (isShares) return result;
  // Features named x0, x1, … can pass for the classes 0, 1, … beside the real outputs.
  const rivals = candidates.filter(
    (column) =>
      !result.columns.includes(column) &&
      !isSummary(table.columns[column]) &&
      sampleOf(table, [column]).every((row) => isWithin(row)) &&
      !isWhole(marked, column),
  );
  if (rivals.length > 0 && !SOUNDS_LIKE_OUTPUT.test(table.columns[result.columns[0]])) {
    throw strayColumns(marked, rivals, `may be the outputs, as may ${quoteColumns(table, result.columns)}`);
  }
  if (neverTrue.length > 0) {
    const unseen = neverTrue.map((at) => result.columns[at]);
    marked.warn({
      code: 'ASSUMED_CLASSES',
      message: `No row of ${table.name} has the label ${quoteColumns(table, unseen)}. Each is taken for a class all the same; if it is none, give --ignore.`,
    });
  }
  return result;
}

/** The headings do not name the labels, which are then places among the columns, or the two classes of one column. */
function byPlace(
  marked: MarkedSheet,
  candidates: number[],
  truths: readonly string[],
  declared: ClassifierOutputs,
): ClassColumns {
  const { table } = marked;
  const kept = withoutSummaries(marked, candidates, truths);
  const columns = numberedOrder(headingsOf(table, kept))?.map((place) => kept[place]) ?? kept;
  if (columns.length === 1) {
    const predicted = [...table.columns.keys()].find(
      (column) => column !== columns[0] && PREDICTED.test(table.columns[column]),
    );
    if (predicted !== undefined) refuseConfidence(marked, columns[0], predicted);
    return { columns, labels: declared.labels ?? classesOfSingle(marked, columns[0], truths) };
  }
  const rows = sampleOf(table, columns);
  const doubtful = [...columns.keys()];
  const unsettled =
    table.hasHeader && !declared.output && !declared.labels && !numberedOrder(headingsOf(table, columns));
  const areIndices = truths.every((label) => /^\d+$/.test(label) && Number(label) < columns.length);
  const neverTrue =
    unsettled && areIndices && declared.backgroundClass === undefined
      ? doubtful.filter((place) => !truths.includes(String(place)))
      : [];
  const unlike = unsettled ? findUnlike(rows, doubtful) : [];
  const spoilers = findStrays(rows, { doubtful, neverTrue });
  const strays = (spoilers.length > 0 ? spoilers : unlike).map((place) => columns[place]);
  if (strays.length > 0) throw strayColumns(marked, strays, 'seem to be no class');
  if (unsettled && columns.length === 2 && !totalOf(rows) && rows.length > 0 && rows.every((row) => isWithin(row))) {
    throw strayColumns(marked, [columns[1]], `do not add up to 1 with ${quoteColumns(table, [columns[0]])}`);
  }
  return { columns, labels: declared.labels ?? (table.hasHeader ? headingsOf(table, columns) : undefined) };
}

function withoutSummaries(marked: MarkedSheet, candidates: number[], truths: readonly string[]): number[] {
  const { table } = marked;
  const rest = candidates.filter((column) => !isSummary(table.columns[column]));
  if (candidates.length === 1 || rest.length === candidates.length) return candidates;
  const isShares = (columns: number[]) => totalOf(sampleOf(table, columns)) !== undefined;
  if (isShares(rest)) return rest;
  if (isShares(candidates)) return candidates;
  // The one output of two classes may itself be headed "y_pred" or, failing a better name, "score".
  const isPlain = rest.some(
    (column) => SOUNDS_LIKE_OUTPUT.test(table.columns[column]) || truths.includes(table.columns[column]),
  );
  const mayBeOutput = (column: number, heading = table.columns[column]) =>
    truths.length <= 2 &&
    !isWhole(marked, column) &&
    (PREDICTED.test(heading) || (!isPlain && /^(?:score|conf)/i.test(heading)));
  const rivals = candidates.filter((column) => !rest.includes(column) && mayBeOutput(column));
  if (rivals.length === 0 && rest.length > 0) return rest;
  if (rivals.length === 1 && rest.length === 0) return rivals;
  const [first, ...others] = new Set([...rivals, ...candidates]);
  throw strayColumns(marked, others, `may be the output, as may ${quoteColumns(table, [first])}`);
}

/** Whether some of these columns look like a classifier's outputs for these labels. */
export function mayHoldClasses({ table }: MarkedSheet, columns: number[], labels: readonly string[]): boolean {
  const headings = headingsOf(table, columns);
  const outputs = columns.filter((column) => !isSummary(table.columns[column]));
  if (table.sample.length > 2 && totalOf(sampleOf(table, outputs))) return true;
  if (labels.length > 1 && matchHeadings(headings, labels)[0]?.found === labels.length) return true;
  return labels.length === 2 && headings.some((heading) => SOUNDS_LIKE_OUTPUT.test(heading) || PREDICTED.test(heading));
}

const isWhole = ({ table }: MarkedSheet, column: number) =>
  sampleOf(table, [column]).every(([value]) => Number.isInteger(value));

const strayColumns = ({ table }: MarkedSheet, columns: number[], fault: string) =>
  new ConformalError(
    'AMBIGUOUS_TABLE',
    `In ${table.name}, the columns ${quoteColumns(table, columns)} ${fault}. Leave out what is no class with --ignore, or list the classes in a file for --class-names.`,
  );
