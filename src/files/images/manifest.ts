import { dirname, isAbsolute, join } from 'node:path';
import { ConformalError } from '../../../calibration/errors.js';
import { openTable, type Row, type Table, type TableOptions } from '../tables/index.js';
import { createSkipTally, type SkipHandlers } from '../tables/skipped.js';
import { type UnitReading, unitsInForce } from '../units.js';
import type { ImageListing } from './folder.js';
import { hasImageExtension } from './formats.js';

export interface ManifestOptions extends SkipHandlers, UnitReading {
  /** Default: the column named label, class or category, or else the other of just two. */
  labelColumn?: string;
  /** Ignore the manifest's labels, as for target images, so that a missing one is no fault. */
  unlabelled?: boolean;
  /** The model's class names. One of them, be it "NA", is never taken for a missing label. */
  knownLabels?: readonly string[];
  /** Further columns to keep in `cells`, such as groups. */
  columns?: readonly string[];
  table?: TableOptions;
}

const FILE_HEADING = /^(path|(file|image|img)[ _-]?(name|path)?)$/i;
const LABEL_HEADINGS = ['label', 'class', 'category'];

/** A table with a row per image. Paths count from the table's own folder. */
export async function listManifest(path: string, options: ManifestOptions): Promise<ImageListing> {
  const table = await openTable(path, {
    onWarning: options.onWarning,
    ...options.table,
    expectedColumns: ['file', options.labelColumn ?? 'label', ...(options.columns ?? [])],
  });
  const known = new Set(options.knownLabels);
  const files: string[] = [];
  const labels: string[] = [];
  const cells = new Map<string, (string | undefined)[]>();
  let kept: { column: number; values: (string | undefined)[] }[] | undefined;
  let columns: { file: number; label?: number } | undefined;
  let skips: ReturnType<typeof createSkipTally> | undefined;
  let unlabelledLine: number | undefined;
  for await (const row of table.rows()) {
    columns ??= findColumns(table, row, options);
    kept ??= keptColumns(table, [columns.file, columns.label], options).map(([name, column]) => ({
      column,
      values: cells.set(name, []).get(name) ?? [],
    }));
    if (columns.label !== undefined) skips ??= createSkipTally(table, [columns.label]);
    if (skips?.count(row)) continue;
    const file = row.text(columns.file);
    if (file === undefined) {
      throw new ConformalError('MISSING_VALUE', `No image is named on ${row.place}. Fill or remove that row.`);
    }
    // A manifest made on Windows has backslashes.
    files.push(isAbsolute(file) ? file : join(dirname(path), file.replaceAll('\\', '/')));
    const label = columns.label === undefined ? undefined : row.label(columns.label, known);
    if (label === undefined) unlabelledLine ??= row.line;
    else labels.push(label);
    for (const { column, values } of kept) values.push(row.text(column));
  }
  skips?.report(options);
  if (labels.length > 0 && unlabelledLine !== undefined) {
    throw new ConformalError(
      'MISSING_VALUE',
      `${files.length - labels.length} of the ${files.length} rows of ${table.name} have no label, the first on line ${unlabelledLine}. Label or remove them.`,
    );
  }
  return { files, labels: labels.length > 0 ? labels : undefined, cells };
}

/** Those asked for, by the caller's spelling, and then the others, for the audit. */
function keptColumns(table: Table, own: (number | undefined)[], options: ManifestOptions): [string, number][] {
  const { unit, isGiven } = unitsInForce(options);
  const hasUnit = unit !== undefined && (isGiven || table.findColumn(unit) !== undefined);
  const asked = [...(options.columns ?? []), ...(hasUnit ? [unit] : [])].map(
    (name) => [name, table.column(name)] as const,
  );
  const taken = [...own, ...asked.map(([, column]) => column)];
  const others = table.columns.flatMap((name, column) => (taken.includes(column) ? [] : [[name, column] as const]));
  return [...new Map([...others, ...asked])];
}

function findColumns(table: Table, first: Row, { labelColumn, unlabelled }: ManifestOptions) {
  const every = table.columns.map((_, column) => column);
  const withImages = every.filter((column) => hasImageExtension(first.text(column) ?? ''));
  const isHeaded = (column: number) => FILE_HEADING.test(table.columns[column]);
  const file = withImages.find(isHeaded) ?? withImages[0] ?? every.find(isHeaded);
  if (file === undefined) {
    throw new ConformalError(
      'UNKNOWN_COLUMN',
      `${table.name} has no column of image files. Head it "file", with paths that count from the table's folder.`,
    );
  }
  if (unlabelled) return { file };
  if (labelColumn !== undefined) return { file, label: table.column(labelColumn) };
  const headings = table.columns.map((name) => name.toLowerCase());
  const headed = LABEL_HEADINGS.map((name) => headings.indexOf(name)).find((column) => column >= 0);
  return { file, label: headed ?? (every.length === 2 ? 1 - file : undefined) };
}
