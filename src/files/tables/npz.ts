import { ConformalError, type WarningHandler } from '../../../calibration/errors.js';
import { suggest } from '../../../calibration/suggest.js';
import { columnNames } from './header.js';
import { openNpy } from './npy.js';
import { streamedSource } from './source.js';
import type { CellRecord, Grid, TableOptions } from './types.js';
import type { Archive } from './zip.js';

const LABELS = /^(?:labels|y|ys|targets?|truth|y_?(?:true|test|val|valid|cal|calib|train)|true_labels?)$/i;
const CLASS_NAMES = /^(?:classes_?|columns|(?:class|label|target|column|feature)_?names)$/i;

interface NamedArray {
  name: string;
  grid: Grid;
}

/** The arrays of `numpy.savez`, side by side. */
export async function openNpz(archive: Archive, options: TableOptions, warn: WarningHandler): Promise<Grid> {
  const opened = await openArrays(archive, options, warn);
  const [matrix, ...otherMatrices] = opened.filter(({ grid }) => grid.columns.length > 1);
  const headings = opened.find(
    ({ name, grid }) =>
      CLASS_NAMES.test(name) &&
      otherMatrices.length === 0 &&
      grid.columns.length === 1 &&
      grid.rowCount === matrix?.grid.columns.length,
  );
  const arrays = opened.filter((array) => array !== headings);
  const { rowCount } = arrays[0].grid;
  if (arrays.some(({ grid }) => grid.rowCount !== rowCount)) {
    throw new ConformalError(
      'AMBIGUOUS_TABLE',
      `The arrays of ${archive.name} differ in their rows: ${arrays.map(({ name, grid }) => `${name} has ${grid.rowCount}`).join(', ')}. Name those that make the table, each with --array.`,
    );
  }

  const inner = headings && (await allCells(headings.grid));
  const keys = arrays.flatMap(({ name, grid }) =>
    grid.columns.length === 1 ? [name] : (inner ?? grid.columns).map((column) => `${name}.${column}`),
  );
  const nested = matrix ? [matrix, ...otherMatrices].map(({ name }) => name) : [];
  const labels = arrays.filter(({ name, grid }) => LABELS.test(name) && grid.columns.length === 1);
  return {
    format: 'npz',
    columns: columnNames(keys, nested),
    hasHeader: true,
    rowCount,
    labelColumn: labels.length === 1 ? keys.indexOf(labels[0].name) : undefined,
    batches: () => sideBySide(arrays.map(({ grid }) => grid)),
  };
}

async function openArrays(archive: Archive, { array: wanted, nested }: TableOptions, warn: WarningHandler) {
  const names = archive.paths.flatMap((path) => (path.endsWith('.npy') ? [path.slice(0, -'.npy'.length)] : []));
  const arrays: NamedArray[] = [];
  const faults: ConformalError[] = [];
  for (const name of wanted?.length ? new Set(wanted) : names) {
    if (!names.includes(name)) {
      throw new ConformalError('UNKNOWN_COLUMN', `${archive.name} has no array "${name}". ${suggest(name, names)}`);
    }
    const source = streamedSource(`The array "${name}" of ${archive.name}`, () => archive.read(`${name}.npy`));
    try {
      arrays.push({ name: name.normalize(), grid: await openNpy(source, nested) });
    } catch (error) {
      // People save settings and single numbers beside their data.
      if (wanted?.length || !(error instanceof ConformalError) || error.code === 'DAMAGED_TABLE') throw error;
      faults.push(error);
    }
  }
  if (arrays.length === 0) throw faults[0];
  for (const { message } of faults) warn({ code: 'IGNORED_COLUMN', message: `Left out: ${message}` });
  return arrays;
}

async function allCells(grid: Grid): Promise<string[]> {
  const cells: string[] = [];
  for await (const batch of grid.batches()) for (const record of batch) cells.push(String(record.cells[0]).normalize());
  return cells;
}

/** Each array comes in batches of its own length. */
async function* sideBySide(grids: Grid[]): AsyncGenerator<CellRecord[]> {
  const readers = grids.map((grid) => grid.batches()[Symbol.asyncIterator]());
  const waiting: CellRecord[][] = grids.map(() => []);
  try {
    for (;;) {
      for (const [index, reader] of readers.entries()) {
        if (waiting[index].length === 0) waiting[index] = (await reader.next()).value ?? [];
      }
      const count = Math.min(...waiting.map((records) => records.length));
      if (count === 0) return;
      const parts = waiting.map((records) => records.splice(0, count));
      yield parts[0].map(({ line }, row) => ({
        line,
        cells: ([] as (string | number)[]).concat(...parts.map((records) => Array.from(records[row].cells))),
      }));
    }
  } finally {
    for (const reader of readers) await reader.return?.();
  }
}
