import { chooseTask, type ScoreOptions } from '../../calibration/task.js';
import type { Truth } from '../../calibration/tasks/types.js';
import type { DataOptions, OutputOptions } from '../files/data/options.js';
import { openOutputs } from '../files/data/outputs.js';
import {
  ascendingTimes,
  type MissingSummary,
  type Row,
  readInTimeOrder,
  type TimeOptions,
} from '../files/tables/index.js';

export type StreamOptions = DataOptions & OutputOptions & ScoreOptions & Omit<TimeOptions, 'missing'>;
export type Stream = Awaited<ReturnType<typeof openStream>>;

export interface StreamRow {
  line: number;
  groups: readonly string[];
  outputs: ArrayLike<number>;
  /** The time column's cell. */
  when?: string;
  /** Milliseconds since 1970, or the column's own number where that is no date. */
  time?: number;
  /** Absent where the label is missing. */
  y?: Truth;
}

const ROWS_PER_BATCH = 256;

/** A table of outputs as a task and its rows, oldest first. Only a table that has to be sorted is held in memory. */
export async function openStream(path: string, options: StreamOptions) {
  const source = await openOutputs(path, { ...options, labelled: true, unused: options.time ? [options.time] : [] });
  const { table, outputsOf } = source;
  const task = chooseTask(source.kind, source.description, options, source.sample());
  // About a quarter of a second of reading. A table that takes less shows no bar.
  const rowsPerUpdate = Math.ceil(1e6 / (table.columns.length + 20));
  let summary: MissingSummary | undefined;

  async function startPass() {
    const { missing, ...reader } = await source.openRows();
    let done = 0;
    function read(row: Row, timeColumn?: number): StreamRow | undefined {
      if (++done % rowsPerUpdate === 0 && !summary)
        options.onProgress?.({ stage: 'reading', done, total: table.rowCount });
      const outputs = outputsOf(row);
      if (!outputs) return void missing.skip(row, source.columns);
      task.check(outputs, row.place);
      const truth = reader.truthOf(row);
      const y = truth && task.parseLabel(truth.label, truth.place);
      const when = timeColumn === undefined ? undefined : row.raw(timeColumn);
      return { line: row.line, groups: reader.groupsOf(row), outputs, when, time: undefined, y };
    }
    // Only the first pass warns of what is missing.
    const finish = () => {
      summary ??= reader.finish();
    };
    return { table: reader.table, missing, read, finish };
  }

  const ascending = await ascendingTimes(table, { ...options, missing: undefined });
  async function* fromFile(): AsyncGenerator<StreamRow[]> {
    const { column, timeOf } = ascending as NonNullable<typeof ascending>;
    const pass = await startPass();
    let batch: StreamRow[] = [];
    for await (const row of pass.table.rows()) {
      const undated = column !== undefined && row.text(column) === undefined;
      const read = undated ? void pass.missing.skip(row, [column]) : pass.read(row, column);
      if (!read) continue;
      if (column !== undefined) read.time = timeOf(row);
      if (batch.push(read) < ROWS_PER_BATCH) continue;
      yield batch;
      batch = [];
    }
    yield batch;
    pass.finish();
  }

  async function sort() {
    const { table, read, missing, finish } = await startPass();
    const { items, times, dated } = await readInTimeOrder(table, read, { ...options, missing });
    finish();
    for (const [index, row] of items.entries()) row.time = times?.[index];
    async function* batches(): AsyncGenerator<StreamRow[]> {
      for (let from = 0; from < items.length; from += ROWS_PER_BATCH) yield items.slice(from, from + ROWS_PER_BATCH);
    }
    return { batches, timed: true, dated };
  }

  const order = ascending
    ? { batches: fromFile, timed: ascending.column !== undefined, dated: ascending.dated }
    : await sort();
  /** `missing` is known once all batches have been read. */
  return { table, task, ...order, missing: () => summary as MissingSummary };
}
