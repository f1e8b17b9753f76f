import { posix } from 'node:path';
import { ConformalError } from '../../../../calibration/errors.js';
import { dateCell } from '../typed-cells.js';
import type { Archive } from '../zip.js';
import { type Attributes, createTextGatherer, visit } from './xml.js';

// These lists are held in memory. Excel itself allows 65,490 formats.
const MOST_STRINGS = 1 << 23;
const MOST_ENTRIES = 1 << 17;

export interface Sheet {
  name: string;
  path: string;
  hidden: boolean;
}

/** What the sheets of a workbook share. */
export interface Book {
  archive: Archive;
  sheets: Sheet[];
  strings: string[];
  /** By a cell's style. */
  formats: NumberFormat[];
  /** The writer asks for every formula to be worked out on opening, as libraries that cannot do so themselves do. */
  awaitsCalculation: boolean;
}

const isTrue = (value?: string) => value === '1' || value === 'true';

export async function readBook(archive: Archive): Promise<Book> {
  const path = archive.paths.find((candidate) => /^xl\/workbook\d*\.xml$/i.test(candidate)) as string;
  const [links] = await elementsOf(archive, `xl/_rels/${posix.basename(path)}.rels`, ['Relationship']);
  const [sheets, [settings], [calculation]] = await elementsOf(archive, path, ['sheet', 'workbookPr', 'calcPr']);
  const partOf = (kind: string, id?: string) => {
    const link = links.find(({ Type, Id }) => Type?.endsWith(`/${kind}`) && (id === undefined || Id === id));
    return link?.Target && posix.resolve('/xl', link.Target).slice(1);
  };
  const [strings, styles] = [partOf('sharedStrings'), partOf('styles')];
  return {
    archive,
    sheets: sheets.flatMap((sheet) => {
      const id = Object.entries(sheet).find(([attribute]) => attribute.endsWith(':id'))?.[1];
      const path = partOf('worksheet', id ?? '');
      return path ? [{ name: (sheet.name ?? '').normalize(), path, hidden: /hidden/i.test(sheet.state ?? '') }] : [];
    }),
    // Some writers link a list of strings that they never write. A cell that needs one is then an error.
    strings: strings && archive.sizeOf(strings) ? await readStrings(archive, strings) : [],
    formats: styles ? await readFormats(archive, styles, isTrue(settings?.date1904) ? 1904 : 1900) : [],
    awaitsCalculation: isTrue(calculation?.fullCalcOnLoad),
  };
}

function addTo<Item>(list: Item[], item: Item, most: number, archive: Archive): void {
  if (list.push(item) <= most) return;
  const message = `${archive.name} lists over ${most} texts, formats or sheets. Save the table as CSV or Parquet.`;
  throw new ConformalError('TABLE_TOO_LARGE', message);
}

/** The attributes of the elements with each of these names. */
async function elementsOf(archive: Archive, path: string, names: string[]): Promise<Attributes[][]> {
  const found = names.map((): Attributes[] => []);
  await visit(archive, path, {
    open(name, attributes) {
      if (names.includes(name)) addTo(found[names.indexOf(name)], attributes, MOST_ENTRIES, archive);
    },
  });
  return found;
}

async function readStrings(archive: Archive, path: string): Promise<string[]> {
  const strings: string[] = [];
  const gatherer = createTextGatherer();
  await visit(archive, path, {
    open: gatherer.open,
    close(name, text) {
      if (name === 'si') addTo(strings, gatherer.take(), MOST_STRINGS, archive);
      else gatherer.close(name, text);
    },
  });
  return strings;
}

async function readFormats(archive: Archive, path: string, system: DateSystem): Promise<NumberFormat[]> {
  const codes: [id: number, code: string | undefined][] = [];
  const ids: number[] = [];
  // Named styles and conditional formats use the same elements, in sections of their own.
  let section = '';
  await visit(archive, path, {
    open(name, { numFmtId = '0', formatCode }) {
      if (name === 'numFmts' || name === 'cellXfs') section = name;
      else if (name === 'xf' && section === 'cellXfs') addTo(ids, Number(numFmtId), MOST_ENTRIES, archive);
      else if (name === 'numFmt' && section === 'numFmts') {
        addTo(codes, [Number(numFmtId), formatCode?.slice(0, 255)], MOST_ENTRIES, archive);
      }
    },
    close(name) {
      if (name === section) section = '';
    },
  });
  const codeOf = new Map(codes);
  return ids.map((id) => numberFormat(id, codeOf.get(id), system));
}

const DAY = 86_400_000;
/** The serial numbers of 1 January 1970. Macs once counted from 1904. */
const UNIX_EPOCH = { 1900: 25_569, 1904: 24_107 };

type DateSystem = keyof typeof UNIX_EPOCH;

/** What a cell's format makes of its number. Rounding, per cent and currency change only its looks. */
type NumberFormat = (value: number) => string | number;

const asStored: NumberFormat = (value) => value;

/** The ids of ECMA-376, part 1, 18.8.30. Those from 27 on are the East Asian and Thai ones. */
const isBuiltInDate = (id: number) =>
  [
    [14, 22],
    [27, 36],
    [45, 45],
    [47, 47],
    [50, 58],
    [71, 81],
  ].some(([first, last]) => id >= first && id <= last);

function numberFormat(id: number, code: string | undefined, system: DateSystem): NumberFormat {
  // A format such as 000 is how a sheet holds the class 007.
  if (code && /^0{2,20}$/.test(code)) {
    return (value) => (Number.isSafeInteger(value) && value >= 0 ? String(value).padStart(code.length, '0') : value);
  }
  if (!(code === undefined ? isBuiltInDate(id) : showsDate(code))) return asStored;
  return (serial) => {
    // Excel counts a 29 February 1900 that never was.
    const days = serial - UNIX_EPOCH[system] + (system === 1900 && serial >= 1 && serial < 60 ? 1 : 0);
    const milliseconds = Math.round(days * DAY);
    if (serial >= 0 && serial < 1) return new Date(milliseconds).toISOString().slice(11, -1).replace('.000', '');
    return (serial > 0 && dateCell(milliseconds)) || serial;
  };
}

/** A duration, such as [h]:mm, stays a number of days. */
function showsDate(code: string): boolean {
  if (/\[(?:h+|m+|s+)\]/i.test(code)) return false;
  return /[ymdhs]/i.test(code.replace(/"[^"]*"|\[[^\]]*\]|[\\_*].|general|standard/gi, ''));
}
