import { stat } from 'node:fs/promises';
import { ConformalError, type Warning } from '../../calibration/errors.js';
import { fingerprintRows } from '../../calibration/fingerprint.js';
import { unitName } from '../../models/data/units.js';
import { type ImageInput, imageShape } from '../../models/image-input.js';
import { learnedBy, rowKey, watchForLearned } from '../../models/trained-rows.js';
import type { WrappedModel } from '../../models/wrap.js';
import { openInputs } from '../files/data/inputs.js';
import { ifPresent } from '../files/if-present.js';
import { listImages } from '../files/images/list.js';
import type { ManifestOptions } from '../files/images/manifest.js';
import type { Row } from '../files/tables/index.js';
import type { ScoreData } from './types.js';

// The table of outputs holds no inputs, so `calibrate` could not notice.
const learnedFrom = (rows: number): Warning => ({
  code: 'SHARED_ROWS',
  message: `${rows} of the rows are also among the training rows, or of their units. Calibrating or evaluating on them voids the guarantee: score other rows.`,
});

export async function openScoreData(
  paths: readonly string[],
  model: WrappedModel,
  options: ManifestOptions,
): Promise<ScoreData> {
  const { input, labels, trainedRows, unit } = model.info;
  if (input?.kind === 'image') return imageData(paths, input, { ...options, knownLabels: labels });
  if (paths.length !== 1) {
    throw new ConformalError('INVALID_OPTION', `One table is scored at a time, but ${paths.length} are named.`);
  }
  const { labelColumn: label, columns: keep = [], onWarning } = options;
  const reading = { onWarning, ...options.table, label, unused: [...keep], labelled: false };
  const { table, truth, shape, readLabel, batches } = await openInputs(model, paths[0], reading);
  if (label !== undefined) table.column(label);
  const kept = keep.map((name) => table.column(name));
  const unitColumn = unit === undefined ? undefined : table.findColumn(unit);
  const unitOf = (row: Row) => (unitColumn === undefined ? undefined : unitName(row.raw(unitColumn)));
  const inOneCell = (label: ReturnType<typeof readLabel>) => (Array.isArray(label) ? JSON.stringify(label) : label);
  const cellsOf = (row: Row) => [
    ...(truth.length > 0 ? [inOneCell(readLabel(row, truth))] : []),
    ...kept.map((column) => row.text(column)),
  ];
  const truthOf = (row: Row) =>
    [readLabel(row, truth)].flat().map((label) => labels?.indexOf(String(label)) ?? Number(label));
  return {
    headings: { file: false, label: truth.length > 0, kept: keep },
    shape,
    size: table.rowCount,
    async *batches(batchSize, { quiet = false } = {}) {
      const watch = trainedRows && truth.length > 0 && !quiet ? watchForLearned(learnedBy(model.info)) : undefined;
      for await (const { rows, values } of batches(batchSize, quiet ? () => {} : undefined)) {
        for (const [at, inputs] of (watch ? fingerprintRows(values, rows.length) : []).entries()) {
          watch?.leavesOut({ key: rowKey(inputs, truthOf(rows[at])), unit: unitOf(rows[at]) }, rows[at].place);
        }
        yield { values, rows: rows.map((row) => ({ source: row.place, cells: cellsOf(row) })) };
      }
      if (watch?.count()) onWarning?.(learnedFrom(watch.count()));
    },
    fingerprint: async ({ values = new Float32Array() }) => new Uint8Array(values.buffer),
  };
}

async function imageData(
  paths: string | readonly string[],
  input: ImageInput,
  options: ManifestOptions,
): Promise<ScoreData> {
  const { files, labels, classes, cells } = await listImages(paths, options);
  const kept = options.columns ?? [];
  const rowAt = (row: number) => ({
    source: files[row],
    cells: [files[row], ...(labels ? [labels[row]] : []), ...kept.map((column) => cells?.get(column)?.[row])],
  });
  return {
    headings: { file: true, label: labels !== undefined, kept },
    shape: imageShape(input),
    size: files.length,
    classes,
    async *batches(batchSize) {
      for (let start = 0; start < files.length; start += batchSize) {
        const length = Math.min(batchSize, files.length - start);
        yield { rows: Array.from({ length }, (_, offset) => rowAt(start + offset)) };
      }
    },
    async fingerprint({ rows }) {
      const found = await Promise.all(rows.map(({ source }) => ifPresent(stat(source))));
      return found.map((file) => `${file?.size}@${file?.mtimeMs}`).join();
    },
  };
}
