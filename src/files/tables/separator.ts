import { countEach } from '../../../calibration/arrays.js';
import { ConformalError } from '../../../calibration/errors.js';
import type { Lines } from './lines.js';
import { looksLikeNumber } from './numbers.js';
import { createRecordSplitter, NO_SEPARATOR } from './records.js';
import type { DecimalMark, TextRecord } from './types.js';

/** On a tie the earlier wins: cells often hold commas, and seldom tabs or semicolons. */
const SEPARATORS = ['\t', ';', '|', ','];
const COMMA_NUMBER = /^(?:-?\d+(?:,\d+(?:e[+-]?\d+)?)?|NA|NaN)$/i;

/** The commonest number of cells, and how many records have it. */
export function usualWidth(records: readonly TextRecord[]): { width: number; count: number } {
  const counts = countEach(records.map(({ cells }) => cells.length));
  const [width, count] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [0, 0];
  return { width, count };
}

export function detectSeparator(sample: Lines, name: string, decimal?: DecimalMark): string {
  const filled = sample.lines.map((line) => line.trim()).filter(Boolean);
  const best = SEPARATORS.map((separator) => {
    const records = splitLeniently(sample, separator);
    const { count } = usualWidth(records.filter(({ cells }) => cells.length > 1));
    return { separator, count, single: records.filter(({ cells }) => cells.length === 1).length };
  }).reduce((best, next) => (next.count > best.count ? next : best));

  if (best.separator === ',' && isColumnOfDecimalCommas(filled, name, decimal)) return NO_SEPARATOR;
  const blanks = splitLeniently(sample, ' ');
  if (isSeparatedByBlanks(blanks) && (best.count <= best.single || usualWidth(blanks).count > best.count)) {
    // "1, 2, 3" also falls apart at its blanks.
    if (!blanks.at(-1)?.cells.some((cell) => /[,;|]$/.test(cell))) return ' ';
  }
  // Lines of one cell may be a title above a short table, but are not likely to be the last ones.
  const endsWide = (splitLeniently(sample, best.separator).at(-1)?.cells.length ?? 0) > 1;
  return best.count >= best.single || (best.count > 1 && endsWide && best.single < 8) ? best.separator : NO_SEPARATOR;
}

/** The records up to the first that this separator cannot explain. */
function splitLeniently({ first, lines }: Lines, separator: string): TextRecord[] {
  const splitter = createRecordSplitter(separator, '');
  const records: TextRecord[] = [];
  try {
    for (const [offset, line] of lines.entries()) {
      records.push(...splitter.write({ first: first + offset, lines: [line] }));
    }
  } catch (error) {
    if (!(error instanceof ConformalError)) throw error;
  }
  return records;
}

function isColumnOfDecimalCommas(lines: string[], name: string, decimal?: DecimalMark): boolean {
  const start = lines.findIndex((line) => COMMA_NUMBER.test(line));
  if (start < 0 || decimal === '.' || !lines.slice(start).every((line) => COMMA_NUMBER.test(line))) return false;
  if (start > 0) return !lines[start - 1].includes(',');
  if (decimal === ',') return true;
  throw new ConformalError(
    'AMBIGUOUS_TABLE',
    `"${lines.find((line) => line.includes(','))}" in ${name} may be two numbers or one with a decimal comma. Give --separator comma for two, or --decimal comma for one.`,
  );
}

/** Blanks separate tables of numbers only, so that "golden retriever" and "class 1" stay whole. */
function isSeparatedByBlanks(records: TextRecord[]): boolean {
  const { width, count } = usualWidth(records);
  const cells = records.slice(-20).flatMap((record) => record.cells.slice(0, 50));
  return width > 1 && count >= records.length / 2 && cells.filter(looksLikeNumber).length > cells.length / 2;
}
