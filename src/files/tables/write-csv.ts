import { stringify } from 'csv-stringify/sync';

// A spreadsheet runs a cell that starts with one of these signs; an apostrophe before it keeps it text.
// Text that already starts with apostrophes gets one more, so that reading undoes writing exactly.
const FORMULA = /^'*(?:\s*[=+\-@＝＋－＠]|[\t\r])/;
const SIGNED_NUMBER = /^-\d+(?:\.\d+)?$/;

const escapeFormula = (text: string): string => (FORMULA.test(text) && !SIGNED_NUMBER.test(text) ? `'${text}` : text);

export const unescapeFormula = (text: string): string =>
  text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;

/** Null, undefined and NaN are written as an empty cell. */
export type CsvCell = string | number | boolean | null | undefined;

/** Other separators, which a spreadsheet in another locale would split at, and what a reader would trim or skip. */
const NEEDS_QUOTES = /[;|\s]|^[#[{]/;

/** One line of CSV with its line end. No text in it can run as a formula, and `openTable` reads it back unchanged. */
export function csvLine(cells: ArrayLike<CsvCell>): string {
  const texts: string[] = [];
  let isPlain = true;
  for (let index = 0; index < cells.length; index++) {
    const cell = cells[index];
    if (typeof cell === 'string') {
      texts.push(escapeFormula(cell));
      isPlain &&= /^[\w./:-]*$/.test(cell);
    } else texts.push(cell === null || cell === undefined || Number.isNaN(cell) ? '' : String(cell));
  }
  const line = isPlain ? texts.join(',') : stringify([texts], { eof: false, quoted_match: NEEDS_QUOTES });
  // An empty line would be no row at all.
  return `${line || '""'}\n`;
}

/**
 * Writes rows as the text of a CSV file, with a `csvLine` for each.
 *
 * @example
 * csvText([['name', 'price'], ['Tea, green', 3]]).includes('"Tea, green",3'); // true
 */
export const csvText = (rows: Iterable<ArrayLike<CsvCell>>): string => Array.from(rows, csvLine).join('');
