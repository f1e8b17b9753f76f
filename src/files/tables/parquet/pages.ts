import { brotliDecompressSync, crc32, gunzipSync } from 'node:zlib';
import { Decompress } from 'fzstd';
import type { ColumnMetaData, Compressors, DataReader, PageHeader, SchemaTree } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { decompressLz4, decompressLz4Raw } from 'hyparquet-compressors';

function unzstd(packed: Uint8Array, length: number): Uint8Array {
  const page = new Uint8Array(length);
  let filled = 0;
  new Decompress((block) => {
    page.set(block, filled);
    filled += block.length;
  }).push(packed, true);
  return page.subarray(0, filled);
}

/** Each stops at the length that the page declares. hyparquet has Snappy built in. */
export const CODECS: Compressors = {
  GZIP: (packed, length) => new Uint8Array(gunzipSync(packed, { maxOutputLength: length || 1 })),
  BROTLI: (packed, length) => new Uint8Array(brotliDecompressSync(packed, { maxOutputLength: length || 1 })),
  ZSTD: unzstd,
  LZ4: decompressLz4,
  LZ4_RAW: decompressLz4Raw,
};

const readerOf = (bytes: Uint8Array): DataReader => ({
  view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length),
  offset: 0,
});
const bitsFor = (level: number) => 32 - Math.clz32(level);

/**
 * Holds the pages of one column of a row group to what the footer says of them. hyparquet allocates on a page's word,
 * so a few wrong bytes could otherwise ask for gigabytes.
 */
export function checkPages(chunk: Uint8Array, column: ColumnMetaData, path: SchemaTree[]): void {
  const reader = readerOf(chunk);
  const levelBits = [getMaxRepetitionLevel(path), getMaxDefinitionLevel(path)].map(bitsFor);
  let valuesLeft = Number(column.num_values);
  let bytesLeft = Number(column.total_uncompressed_size);
  while (reader.offset < chunk.length - 1) {
    const header = parquetHeader(reader);
    const packed = chunk.subarray(reader.offset, reader.offset + header.compressed_page_size);
    reader.offset += packed.length;
    const values = (header.data_page_header ?? header.data_page_header_v2)?.num_values ?? 0;
    const entries = header.dictionary_page_header?.num_values ?? 0;
    valuesLeft -= values;
    bytesLeft -= header.uncompressed_page_size;
    const counts = [values, valuesLeft, bytesLeft, header.uncompressed_page_size - entries / 8];
    const nulls = header.data_page_header_v2?.num_nulls ?? 0;
    if (packed.length !== header.compressed_page_size || ![...counts, nulls].every((count) => count >= 0)) {
      throw new Error('a page is larger than its column');
    }
    if (header.crc !== undefined && crc32(packed) !== header.crc >>> 0) throw new Error('a page fails its checksum');
    if (values > 0) checkPage(packed, header, column, levelBits);
  }
  if (valuesLeft !== 0) throw new Error('a column lacks some of its values');
}

function checkPage(packed: Uint8Array, header: PageHeader, { codec }: ColumnMetaData, levelBits: number[]): void {
  const { data_page_header: first, data_page_header_v2: second, uncompressed_page_size: size } = header;
  const { num_values: count = 0, encoding = '' } = first ?? second ?? {};
  let rest = second ? packed : decompressPage(packed, size, codec, CODECS);
  const take = (length: number) => {
    const taken = rest.subarray(0, length);
    rest = rest.subarray(length);
    return taken;
  };
  const takeCounted = () => take(readerOf(take(4)).view.getUint32(0, true));
  const lengths = second && [second.repetition_levels_byte_length, second.definition_levels_byte_length];
  for (const [index, bits] of levelBits.entries()) {
    const levels = lengths ? take(lengths[index]) : bits > 0 && takeCounted();
    if (levels && bits > 0) checkRuns(levels, bits, count);
  }
  if (encoding !== 'RLE' && !encoding.endsWith('_DICTIONARY')) return;
  const dataSize = size - (packed.length - rest.length);
  if (second?.is_compressed && dataSize > 0) rest = decompressPage(rest, dataSize, codec, CODECS);
  if (rest.length === 0) return;
  if (encoding === 'RLE') checkRuns(takeCounted(), 1, count);
  else {
    const [bits] = take(1);
    checkRuns(rest, bits, count);
  }
}

/** Runs alternate between one value repeated and groups of eight packed ones. */
function checkRuns(bytes: Uint8Array, bits: number, count: number): void {
  const reader = readerOf(bytes);
  for (let seen = 0; seen < count && reader.offset < bytes.length; ) {
    const run = readVarInt(reader) >>> 0;
    const length = run >>> 1;
    const isPacked = run % 2 === 1;
    // Writers pad the last packed run, some to a block of 256 values.
    if (bits > 32 || length > (isPacked ? count / 8 + 64 : count)) throw new Error('a run is longer than its page');
    seen += isPacked ? 8 * length : length;
    reader.offset += isPacked ? bits * length : Math.ceil(bits / 8);
  }
}
