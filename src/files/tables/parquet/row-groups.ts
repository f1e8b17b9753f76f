import {
  type AsyncBuffer,
  type ColumnMetaData,
  type DecodedArray,
  type FileMetaData,
  parquetMetadata,
  parquetScan,
  parquetSchema,
  type RowGroup,
} from 'hyparquet';
import { getSchemaPath } from 'hyparquet/src/schema.js';
import { ConformalError } from '../../../../calibration/errors.js';
import type { PackedFile } from '../packed.js';
import type { StoredBytes } from '../source.js';
import { CODECS, checkPages } from './pages.js';

const LONGEST_FOOTER = 1 << 26;
/** A row group is decoded whole, and a value takes at least this much memory however well it was packed. */
const BYTES_PER_VALUE = 8;
const MOST_VALUES_IN_A_GROUP = 100_000_000;

async function readRange(stored: StoredBytes, start: number, length: number): Promise<Buffer> {
  if (!(start >= 0 && length >= 0 && start + length <= stored.size)) throw new Error('a part lies outside the file');
  const file = stored.open();
  return file.read(start, length).finally(file.close);
}

/** Reads the footer, and holds what it declares to the limits before any page is touched. */
export async function readFooter({ stored, checkUnpacked }: PackedFile, name: string): Promise<FileMetaData> {
  const end = await readRange(stored, stored.size - 8, 8);
  const length = end.readUInt32LE() + 8;
  if (end.toString('latin1', 4) !== 'PAR1' || length > LONGEST_FOOTER) throw new Error('it has no footer');
  const footer = parquetMetadata(await readRange(stored, stored.size - length, length), { geoparquet: false });

  let [unpacked, rows] = [0, 0n];
  for (const group of footer.row_groups) {
    let values = 0;
    for (const { meta_data: column } of group.columns) {
      if (!column || !(column.num_values >= group.num_rows && group.num_rows >= 0n)) {
        throw new Error('a column has fewer values than rows');
      }
      values += Number(column.num_values);
      unpacked += Math.max(Number(column.total_uncompressed_size), BYTES_PER_VALUE * Number(column.num_values));
    }
    checkUnpacked(unpacked);
    if (values > MOST_VALUES_IN_A_GROUP) {
      throw new ConformalError(
        'TABLE_TOO_LARGE',
        `${name} has a row group of ${values} values, and the limit is ${MOST_VALUES_IN_A_GROUP}. Save it with a smaller row_group_size.`,
      );
    }
    rows += group.num_rows;
  }
  if (rows !== footer.num_rows) throw new Error('its row groups do not add up');
  for (const element of footer.schema) {
    // hyparquet scales a decimal only if it is also marked in the older way.
    if (element.logical_type?.type !== 'DECIMAL') continue;
    element.converted_type = 'DECIMAL';
    element.scale = element.logical_type.scale;
  }
  return footer;
}

export const fieldNames = (footer: FileMetaData): string[] =>
  parquetSchema(footer).children.map(({ element }) => element.name);

/** The values of each field in one row group. */
export async function readGroup(stored: StoredBytes, footer: FileMetaData, group: RowGroup): Promise<DecodedArray[]> {
  for (const chunk of group.columns) {
    const column = chunk.meta_data as ColumnMetaData;
    const start = Number(column.dictionary_page_offset || column.data_page_offset);
    const bytes = await readRange(stored, start, Number(column.total_compressed_size));
    checkPages(bytes, column, getSchemaPath(footer.schema, column.path_in_schema));
  }
  const file: AsyncBuffer = {
    byteLength: stored.size,
    slice: async (start, end = stored.size) => (await readRange(stored, start, end - start)).buffer as ArrayBuffer,
  };
  const metadata = { ...footer, row_groups: [group], num_rows: group.num_rows };
  const scan = await parquetScan({ file, metadata, compressors: CODECS, useOffsetIndex: false });
  const rowEnd = Number(group.num_rows);
  const fields: DecodedArray[] = [];
  for (const column of fieldNames(footer)) {
    const values = await scan.readColumn({ column, rowStart: 0, rowEnd });
    if (values.length !== rowEnd) throw new Error(`column "${column}" lacks some rows`);
    fields.push(values);
  }
  return fields;
}
