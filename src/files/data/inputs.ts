import type { LayersModel } from '@tensorflow/tfjs';
import { ConformalError, type WarningHandler } from '../../../calibration/errors.js';
import { kindOf, kindsToTry, type OutputDescription, type TaskKind } from '../../../calibration/task.js';
import { listOf } from '../../../calibration/tasks/columns/form.js';
import { rowsInMemory } from '../../../models/rows.js';
import { encodedWidth, encodeRows, type TableInput } from '../../../models/table-input.js';
import type { WrappedModel } from '../../../models/wrap.js';
import { type BatchReader, batchesFromOutputs } from '../../data/output-batches.js';
import { createMissingTally, type Row } from '../tables/index.js';
import { areImages } from './images.js';
import { findInputColumns } from './input-columns.js';
import { shapeOfColumns } from './input-layout.js';
import { type MarkedTable, openMarkedTable } from './marked-table.js';
import type { ReadOptions } from './options.js';
import { rowBatches } from './rows.js';

interface Encoder {
  /** Of one encoded row. */
  shape: readonly number[];
  /** What was taken for granted about the columns. */
  guess?: string;
  encode(rows: Row[]): Float32Array;
  /** Gives the warnings that sum up the rows. */
  finish?(): void;
}

/** Opens a table whose rows are a model's inputs, to be read in batches. */
export async function openInputs(model: WrappedModel, path: string, options: ReadOptions & { task?: TaskKind }) {
  const { input, inputColumns, labelColumn, targets } = model.info;
  if (await areImages([path])) {
    const why = input ? 'was trained on a table' : 'has no "input" that says how to resize and scale images';
    throw new ConformalError(
      'INVALID_OPTION',
      `${path} is a folder or an image, but the model takes the rows of a table: it ${why}.`,
    );
  }
  const named = input?.kind === 'table' ? input : undefined;
  const label = options.label ?? (options.labels === undefined ? (targets ?? labelColumn) : undefined);
  const marked = await openMarkedTable(
    path,
    { ...options, label, nested: !named, unused: [...(options.unused ?? []), ...listOf(model.info.unit)] },
    {
      expected: named?.columns.map(({ name }) => name) ?? inputColumns,
      severalLabels: kindOf(model.kind).widens !== undefined,
    },
  );
  const { kind, description } = kindOfTruth(marked, model, options);
  const whole = options.labelled || marked.truth.length >= listOf(label).length;
  const readLabel = kindOf(kind).table.labelReader(description, whole ? marked.truthNames : []);
  const plain = named ? undefined : findInputColumns(marked, model);
  const encoderFor = (warn: WarningHandler) =>
    named ? namedEncoder(marked, named, warn) : plainEncoder(marked, plain?.columns ?? [], model);
  const { shape, guess = plain?.guess } = encoderFor(marked.warn);
  if (guess) options.onNote?.(guess);
  const used = plain?.columns ?? named?.columns.flatMap(({ name }) => marked.table.findColumn(name) ?? []);

  async function* batches(size?: number, warn = marked.warn) {
    const encoder = encoderFor(warn);
    // A table is a series of its own.
    if (model.stateful) (model.model as LayersModel).resetStates();
    for await (const batch of rowBatches(marked, readLabel, { size, used }))
      yield { ...batch, values: encoder.encode(batch.rows) };
    encoder.finish?.();
  }
  async function* outputs({ features, identify }: Parameters<BatchReader>[0]) {
    for await (const batch of batches())
      yield { ...batch, ...(await model.run(rowsInMemory(batch.values, shape), { features, fingerprints: identify })) };
  }
  const read: BatchReader = (reading) => batchesFromOutputs(kind, outputs(reading), options.onProgress)(reading);
  return { ...marked, kind, description, shape, inputColumns: plain?.names, readLabel, batches, read };
}

/** The model's own kind, or the one for several labels a row if the table has those. */
function kindOfTruth(marked: MarkedTable, { kind: own, info }: WrappedModel, options: { task?: TaskKind }) {
  for (const kind of kindsToTry(own, options)) {
    const told = kindOf(kind).table.fromTruth?.({ ...marked, asked: kind === own }, info);
    if (told) return { kind, description: { ...info, ...told } as OutputDescription };
  }
  return { kind: own, description: info as OutputDescription };
}

/** For a model that was trained on a table, and stores how to encode its columns. */
function namedEncoder({ table, free }: MarkedTable, input: TableInput, onWarning: WarningHandler): Encoder {
  // ml5 numbers the values that it was given in a list, and no table has such headings.
  const inOrder =
    free.length === input.columns.length &&
    input.columns.every(({ name }, place) => name.replace(/^input_?/, '') === String(place)) &&
    !input.columns.every(({ name }) => free.includes(table.findColumn(name) ?? -1));
  const missing = createMissingTally(table);
  const readers = input.columns.map((column, index) => {
    const place = inOrder ? free[index] : table.column(column.name);
    const known = new Set(column.type === 'categorical' ? column.categories.map(({ value }) => value) : []);
    return (row: Row) => {
      const cell = column.type === 'numeric' ? row.number(place) : row.label(place, known);
      if (cell === undefined) missing.count(row, place);
      return [column.name, cell ?? null] as const;
    };
  });
  const warned = new Set<string>();
  return {
    shape: [encodedWidth(input)],
    guess: inOrder ? 'The model does not name its inputs, so the columns are taken in order.' : undefined,
    encode(rows) {
      const records = rows.map((row) => Object.fromEntries(readers.map((read) => read(row))));
      return encodeRows(input, records, {
        nameRow: (row) => rows[row].place,
        // Each batch would repeat it. Missing cells are tallied over the whole table instead.
        warnerOf:
          (column) =>
          ({ code, message }) => {
            if (code === 'MISSING_VALUES' || warned.has(column)) return;
            warned.add(column);
            onWarning({ code, message: `${message} Later batches are not counted.` });
          },
      }).values;
    },
    finish: () => missing.report(onWarning),
  };
}

/** For any other model: the numbers of these columns are its inputs. */
function plainEncoder({ table }: MarkedTable, columns: number[], { inputShape }: WrappedModel): Encoder {
  const names = columns.map((column) => table.columns[column]);
  const numbers = new Float64Array(columns.length);
  return {
    shape: shapeOfColumns(names, inputShape, table.name),
    encode(rows) {
      const values = new Float32Array(rows.length * columns.length);
      for (const [index, row] of rows.entries()) {
        if (!row.numbers(columns, numbers) || !numbers.every((value) => Number.isFinite(Math.fround(value)))) {
          const name = table.columns[columns[numbers.findIndex((value) => !Number.isFinite(Math.fround(value)))]];
          throw new ConformalError(
            'NOT_A_NUMBER',
            `Column "${name}" on ${row.place} is missing or infinite, which this model cannot take. Fill it or remove the row.`,
          );
        }
        values.set(numbers, index * columns.length);
      }
      return values;
    },
  };
}
