import { invalidOption } from '../calibration/checks.js';
import { ConformalError } from '../calibration/errors.js';
import { DEFAULT_SEED } from '../calibration/random.js';
import { ClassIndex, checkClassNames, createLabelParser } from '../calibration/tasks/class-labels.js';
import type { RowShape } from '../models/wrap/runner.js';
import { type Examples, range, splitRows } from './loop/examples.js';
import { checkFraction } from './loop/settings.js';
import { type Data, type HashedRows, openData } from './training-data.js';

export interface LabelledOptions {
  /** In the order of the outputs. Default: the model's own, or else the data's names, sorted. */
  labels?: readonly string[];
  /** Labelled rows, or the share of the training rows to set aside. Default: a tenth, up to 2,000; none under 100. */
  validation?: Data | number;
  /** A dataset up to this size is read once and held; a larger one streams. Default 256 MiB. */
  memoryBytes?: number;
  seed?: number;
}

export interface LabelledData {
  labels: string[];
  /** Inputs and class indices. */
  training: Examples;
  validation?: Examples;
  origins: HashedRows[];
  /** Of all those rows, where they are named. */
  units: string[];
}

const VALIDATION_SHARE = 0.1;
const MOST_VALIDATION_ROWS = 2000;
const FEWEST_ROWS_TO_SPLIT = 100;

/** `classCount` is the model's, where it has a head already. */
export async function openLabelled(
  data: Data,
  { name, rowShape, classCount }: { name: string; rowShape: RowShape | undefined; classCount?: number },
  options: LabelledOptions,
): Promise<LabelledData> {
  const { memoryBytes, seed = DEFAULT_SEED } = options;
  if (data === undefined) throw invalidOption(name, 'labelled rows, such as { xs, ys }', data);
  const opened = await openData(data, { name, rowShape, labelled: true, memoryBytes });
  const labels = [...(options.labels ?? namesIn(opened.labels, classCount))];
  if (classCount !== undefined && labels.length !== classCount) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `The model has outputs for ${classCount} classes, but there are ${labels.length} labels. ` +
        'Name every class in labels, or give the model a new head with replaceHead.',
    );
  }
  checkClassNames(labels);
  const parse = createLabelParser(labels);
  const classes = opened.labels.map(parse);
  const all = opened.examples(parse);
  const { origins, units } = opened;

  const { validation = defaultShare(all.size) } = options;
  if (typeof validation !== 'number') {
    const given = await openData(validation, { name: 'validation', rowShape, labelled: true, memoryBytes });
    given.labels.forEach(parse);
    const both = { origins: [...origins, ...given.origins], units: units.concat(given.units) };
    return { labels, training: all, validation: given.examples(parse), ...both };
  }
  checkFraction('validation', validation);
  const { kept, aside } = splitRows(classes, validation, seed, 'validation', units.length > 0 ? units : undefined);
  return {
    labels,
    training: all.select(kept),
    validation: aside.length > 0 ? all.select(aside) : undefined,
    origins,
    units,
  };
}

const defaultShare = (rows: number) =>
  rows < FEWEST_ROWS_TO_SPLIT ? 0 : Math.min(VALIDATION_SHARE, MOST_VALIDATION_ROWS / rows);

/** The distinct names, sorted; numerals by value, so that class "10" has index 10. Indices name themselves. */
export function namesIn(labels: readonly unknown[], classCount?: number): string[] {
  const names = labels.filter((label) => typeof label === 'string');
  if (names.length > 0) {
    const distinct = [...new Set(names.map((name) => name.normalize('NFC')))].sort();
    return distinct.every((name) => /^\d+$/.test(name)) ? distinct.sort((a, b) => Number(a) - Number(b)) : distinct;
  }
  const indices = labels.map((label) => (label instanceof ClassIndex ? label.index : label)).filter(Number.isInteger);
  return range(classCount ?? (indices as number[]).reduce((most, index) => Math.max(most, index), 1) + 1).map(String);
}
