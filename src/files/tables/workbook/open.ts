import { ConformalError, type WarningHandler } from '../../../../calibration/errors.js';
import { createBody, reportLayout } from '../body.js';
import { detectLayout } from '../layout.js';
import type { CellRecord, Grid, TableOptions, TextRecord } from '../types.js';
import type { Archive } from '../zip.js';
import { readBook } from './book.js';
import { chooseSheet } from './choose-sheet.js';
import { columnLetters, createMergeFiller, readMerges, type SheetRow, sheetRows } from './sheet-rows.js';

const SAMPLE = { leastRows: 40, mostRows: 1000, cells: 20_000 };

/** One sheet of an .xlsx file, streamed. Its titles, header and totals are judged as those of a CSV are. */
export async function openWorkbook(archive: Archive, options: TableOptions, warn: WarningHandler): Promise<Grid> {
  const { name } = archive;
  const book = await readBook(archive);
  const sheet = await chooseSheet(book, options, warn);
  const merges = await readMerges(book, sheet);

  async function* rows(): AsyncGenerator<SheetRow> {
    const fillMerged = createMergeFiller(merges);
    for await (const batch of sheetRows(book, sheet)) {
      for (const row of batch) {
        fillMerged(row);
        if (row.line <= (options.skipLines ?? 0)) continue;
        if (row.isTotal) {
          warn({ code: 'SKIPPED_LINES', message: `Row ${row.line} of ${name} holds totals, and is left out.` });
        } else yield row;
      }
    }
  }

  const sample = await firstRows(rows());
  if (sample.length === 0) throw new ConformalError('NO_DATA', `The sheet "${sheet.name}" of ${name} is empty.`);
  // Empty columns are left out, so a table may stand anywhere on its sheet.
  const used = [...new Set(sample.flatMap(({ cells }) => [...cells.keys()]))].sort((a, b) => a - b);
  const records = sample.map((row) => recordOf(row, used));
  const layout = detectLayout(records, name, options);
  reportLayout(layout, sample[0].line, name, options, warn);
  const kept = used.slice(0, layout.offset + layout.columns.length);
  const isKept = new Set(kept);

  async function* batches(): AsyncGenerator<CellRecord[]> {
    const body = createBody(layout, name, warn);
    let uncalculated: string | undefined;
    for await (const row of rows()) {
      if (row.line < layout.firstLine) continue;
      if (row.uncalculated && !uncalculated) {
        uncalculated = row.uncalculated;
        const message = `${name} holds formulas without their results, first in ${uncalculated}; they are read as text. To work them out, recalculate the workbook in a spreadsheet program and save it.`;
        warn({ code: 'UNCALCULATED_FORMULAS', message });
      }
      for (const column of row.cells.keys()) {
        if (isKept.has(column)) continue;
        const message = `Column ${columnLetters(column)} of ${name} has no heading and starts far down, so it is left out.`;
        warn({ code: 'IGNORED_COLUMN', message });
      }
      const record = recordOf(row, kept);
      if (record.cells.some(Boolean)) yield body.write([record]);
    }
    body.end();
  }
  return { format: 'xlsx', columns: layout.columns, hasHeader: layout.header !== undefined, batches };
}

async function firstRows(rows: AsyncIterable<SheetRow>): Promise<SheetRow[]> {
  const sample: SheetRow[] = [];
  let width = 0;
  for await (const row of rows) {
    width = Math.max(width, row.cells.size);
    if (sample.push(row) >= (sample.length * width > SAMPLE.cells ? SAMPLE.leastRows : SAMPLE.mostRows)) break;
  }
  return sample;
}

function recordOf({ line, cells }: SheetRow, columns: number[]): TextRecord {
  const values = columns.map((column) => cells.get(column) ?? '');
  return { line, cells: values.map(String), values };
}
