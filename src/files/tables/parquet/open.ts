import type { DecodedArray, RowGroup } from 'hyparquet';
import { ConformalError } from '../../../../calibration/errors.js';
import { columnNames } from '../header.js';
import { damagedTable, openPacked } from '../packed.js';
import type { Source } from '../source.js';
import { dateCell, wholeNumberCell } from '../typed-cells.js';
import type { CellRecord, Grid, TableOptions } from '../types.js';
import { fieldNames, readFooter, readGroup } from './row-groups.js';

const BATCH_CELLS = 1 << 14;
const PANDAS_INDEX = '__index_level_0__';

/** A Parquet file, read a row group at a time. */
export async function openParquet(source: Source, options: TableOptions): Promise<Grid> {
  const { name } = source;
  const refuse = (cause: unknown) => Promise.reject(damagedTable(name, cause));
  const packed = await openPacked(source, options);
  const footer = await readFooter(packed, name).catch(refuse);
  const groups = footer.row_groups.filter((group) => group.num_rows > 0n && group.columns.length > 0);
  if (groups.length === 0) throw new ConformalError('NO_DATA', `${name} holds no rows.`);
  if (groups[0].columns.some((column) => column.meta_data?.codec === 'LZO')) {
    throw new ConformalError('NOT_A_TABLE', `${name} is compressed with LZO. Save it with Snappy or zstd.`);
  }

  // The first group is read for the names, for the sample and for the rows, and most files have no other.
  let latest: { group: RowGroup; fields: Promise<DecodedArray[]> } | undefined;
  function fieldsOf(group: RowGroup): Promise<DecodedArray[]> {
    if (latest?.group !== group) latest = { group, fields: readGroup(packed.stored, footer, group).catch(refuse) };
    return latest.fields;
  }

  const first = await fieldsOf(groups[0]);
  const fields = fieldNames(footer).flatMap((field, place) => {
    // As in a CSV, row numbers without a name are dropped, and any other index is named so.
    if (field === PANDAS_INDEX && typeof first[place][0] === 'bigint') return [];
    const key = field === PANDAS_INDEX ? 'index' : field.trim().normalize();
    return [{ key, place, ...spreadOf(key, first[place]) }];
  });
  const columns = columnNames(
    fields.flatMap(({ keys }) => keys),
    fields.flatMap(({ key, keys }) => (keys.length > 1 ? [key] : [])),
  );

  function recordAt(values: DecodedArray[], row: number, line: number): CellRecord {
    const cells: (string | number)[] = [];
    for (const { key, place, write } of fields) {
      if (write(values[place][row], cells)) continue;
      throw new ConformalError(
        'LENGTH_MISMATCH',
        `The list "${key}" in row ${line} of ${name} differs in length from those above it. Give every row as many values.`,
      );
    }
    return { line, cells };
  }

  async function* batches(): AsyncGenerator<CellRecord[]> {
    const batchRows = Math.ceil(BATCH_CELLS / columns.length);
    let line = 1;
    for (const group of groups) {
      const values = await fieldsOf(group);
      const rows = Number(group.num_rows);
      for (let start = 0; start < rows; start += batchRows) {
        yield Array.from({ length: Math.min(batchRows, rows - start) }, (_, row) =>
          recordAt(values, start + row, line++),
        );
      }
    }
  }
  return { format: 'parquet', columns, hasHeader: true, rowCount: Number(footer.num_rows), batches };
}

const SAMPLE_ROWS = 1000;

type Cell = string | number;

/** How a column of the file spreads over columns of the table. */
interface Spread {
  keys: string[];
  /** Adds the value's cells. False if it is a list of another length than those of the first rows. */
  write(value: unknown, cells: Cell[]): boolean;
}

const isList = (value: unknown): value is ArrayLike<unknown> => Array.isArray(value) || ArrayBuffer.isView(value);
const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !isList(value) && !(value instanceof Date);

function cellOf(value: unknown): Cell {
  if (typeof value === 'number' || typeof value === 'string') return value;
  if (value === null || value === undefined) return '';
  if (typeof value === 'bigint') return wholeNumberCell(value);
  if (value instanceof Date) return dateCell(value.getTime());
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  return JSON.stringify(value, (_, inner) => (typeof inner === 'bigint' ? wholeNumberCell(inner) : inner));
}

/** A struct, or a list of numbers of one length, gives a column for each member. Any other list stays one cell, as JSON. */
function spreadOf(key: string, column: DecodedArray): Spread {
  const present = Array.from(column.slice(0, 100 * SAMPLE_ROWS) as ArrayLike<unknown>).filter(
    (value) => value !== null && value !== undefined,
  );
  const sample = present.slice(0, SAMPLE_ROWS);
  const [first] = sample;
  const isVector = (value: unknown) => Array.isArray(value) && value.length === (first as unknown[]).length;
  let members: string[] = [];
  if (isRecord(first)) members = [...new Set(sample.flatMap((value) => Object.keys(value as object)))];
  else if (sample.every(isVector) && !(sample as unknown[][]).some((list) => typeof list[0] === 'string')) {
    members = Object.keys(first ?? []);
  }
  if (members.length === 0) return { keys: [key], write: (value, cells) => cells.push(cellOf(value)) > 0 };

  const memberOf = (value: unknown, member: string) => (value as Record<string, unknown> | undefined)?.[member];
  const sampleOf = (member: string) => sample.map((value) => memberOf(value, member));
  const spreads = members.map((member) => spreadOf(`${key}.${member.normalize()}`, sampleOf(member)));
  return {
    keys: spreads.flatMap(({ keys }) => keys),
    write: (value, cells) =>
      !(isList(value) && value.length !== members.length) &&
      spreads.every((spread, index) => spread.write(memberOf(value, members[index]), cells)),
  };
}
