import { ConformalError } from '../../errors.js';
import { listNames } from '../../suggest.js';
import type { ClassificationSpec, ClassifierOutputs } from '../class-spec.js';
import { matchHeadings, numberedOrder } from './class-headings.js';
import { findClasses } from './find-classes.js';
import { headingsOf, type MarkedSheet, outputCandidates, type TableForm } from './form.js';
import { describeReading, divideBy, isWithin, judgeOutputs, sampleOf, totalOf } from './shares.js';

const FEWEST_VALUES_TO_JUDGE = 20;

export const classificationColumns: TableForm<ClassificationSpec, ClassifierOutputs> = {
  async find(marked, declared) {
    const { backgroundClass } = declared;
    refuseMeasurements(marked, declared.labels);
    let { columns, labels } = await findClasses(marked, declared);
    if (backgroundClass !== undefined && labels?.length === columns.length)
      labels = labels.toSpliced(backgroundClass, 1);
    const reading = judgeOutputs(marked, columns, declared.output);
    const { outOf, ...kind } = reading;
    const names = labels ?? Array.from({ length: Math.max(2, columns.length) }, (_, index) => String(index));
    const single = columns.length === 1 ? ` of "${names[1]}", in column "${marked.table.columns[columns[0]]}"` : '';
    const summary = `the ${names.length} classes ${listNames(names)}, as ${describeReading(reading)}${single}`;
    return { description: { labels, backgroundClass, ...kind }, columns, outOf, convert: divideBy(outOf), summary };
  },
  match(marked, spec, width) {
    const columns = columnsOfClasses(marked, spec, width);
    const scale = divideBy(unitOf(marked, columns, spec));
    return {
      description: spec,
      columns,
      convert: (row) => (row.length === width ? scale(row) : asModelOutputs(scale(row), spec)),
    };
  },
  labelReader({ labels }) {
    const known = new Set(labels?.map((name) => name.normalize('NFC')));
    return (row, [column]) => row.label(column, known);
  },
};

function refuseMeasurements({ table, seen }: MarkedSheet, labels: readonly string[] = []): void {
  const named = (label: string) => labels.includes(label) || table.columns.some((heading) => heading.includes(label));
  const measured = seen.find((label) => label !== undefined && /^[-+]?\d*[.,]\d*[1-9]/.test(label) && !named(label));
  if (measured === undefined || seen.some((label) => label !== undefined && !/^[-+.]?\d/.test(label))) return;
  throw new ConformalError(
    'INVALID_OPTION',
    `The truth in ${table.name} holds measurements, not classes, such as ${measured}. Give --task regression, or name the model's estimate with --prediction, or its quantiles with --lower and --upper.`,
  );
}

/** A later table may be in percent where the first was not, or the other way round. */
function unitOf({ table, options }: MarkedSheet, columns: number[], { output, independent }: ClassificationSpec) {
  if (output === 'logits') return options.outOf;
  const rows = sampleOf(table, columns);
  const total = independent ? undefined : totalOf(rows);
  const isSigned = table.sample.some((row) => row.raw(columns[0]).endsWith('%'));
  const arePlain = rows.length * columns.length >= FEWEST_VALUES_TO_JUDGE && rows.every((row) => isWithin(row));
  return total ?? (isSigned || arePlain ? 1 : options.outOf);
}

/** The columns of a bundle's classes, in the bundle's order: by name if the table has them, else by place. */
function columnsOfClasses(marked: MarkedSheet, { labels }: ClassificationSpec, width: number): number[] {
  const { table, options, warn } = marked;
  const { outputColumns: remembered } = options;
  const placesOf = (names: readonly string[]) => {
    const places = names.map((name) => table.findColumn(name.normalize('NFC')) ?? -1);
    return places.includes(-1) || new Set(places).size < names.length ? undefined : places;
  };
  // Classes that share a name can only be found in their order.
  const byName = table.hasHeader && new Set(remembered ?? labels).size === (remembered ?? labels).length;
  const named = byName ? ((remembered && placesOf(remembered)) ?? placesOf(labels)) : undefined;
  if (named) return named;
  const columns = outputCandidates(marked, labels);
  const headings = headingsOf(table, columns);
  if (columns.length === labels.length && headings.every((heading, place) => heading === labels[place])) return columns;
  const numbered = numberedOrder(headings);
  if (table.hasHeader) {
    const [family, rival] = matchHeadings(headings, labels);
    const placeOf = (label: string) => family?.members.find(({ name, known }) => known && name === label)?.place ?? -1;
    if (family?.found === labels.length && rival?.found !== labels.length)
      return labels.map((label) => columns[placeOf(label)]);
    const namesSome = width > 1 && family && (family.found > 1 || !family.affixed);
    if (namesSome || (remembered && !(numbered && width > 1))) {
      const absent =
        remembered?.find((name) => table.findColumn(name) === undefined) ?? labels.find((label) => placeOf(label) < 0);
      throw new ConformalError(
        'UNKNOWN_COLUMN',
        `${table.name} has no column "${absent}", which the bundle takes. Its outputs are ${listNames(remembered ?? labels)}, in any order.`,
      );
    }
  }
  if (columns.length !== width && columns.length !== labels.length) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `${table.name} has ${columns.length} columns of outputs, but the bundle takes ${width}.`,
    );
  }
  const inOrder = numbered?.map((place) => columns[place]) ?? columns;
  if (table.hasHeader && columns.length > 1) {
    warn({
      code: 'ASSUMED_CLASS_ORDER',
      message: `The headings of ${table.name} are not the bundle's classes, so they are taken in order: "${table.columns[inOrder[0]]}" as "${labels[0]}", and so on.`,
    });
  }
  return inOrder;
}

/** `score` writes a column for each label. This undoes that for a model with a background class or one sigmoid. */
function asModelOutputs(
  row: Float64Array,
  { singleOutput, backgroundClass, output }: ClassificationSpec,
): ArrayLike<number> {
  if (singleOutput) return [output === 'logits' ? row[1] - row[0] : row[1]];
  return backgroundClass === undefined ? row : [...row].toSpliced(backgroundClass, 0, 0);
}
