import { basename, relative } from 'node:path';
import { ConformalError, messageOf, type WarningHandler, warnOnConsole } from '../../calibration/errors.js';
import { unitName } from '../../models/data/units.js';
import type { Row, Table } from './tables/types.js';

/** How files name the patient, video or other thing that several rows or images are of. */
export interface UnitOptions {
  /** The column that names each row's unit. `none` says that the rows are independent. Default: the model's. */
  unit?: string;
  /** A regular expression on each image's path, or on that column. What it matches, or its groups, names the unit. */
  unitPattern?: string | RegExp;
}

export interface UnitReading extends UnitOptions {
  /** What a model or a bundle remembers. It serves where nothing is given, and where the data have it. */
  rememberedUnits?: { unit?: string; unitPattern?: string };
  onWarning?: WarningHandler;
}

const FILE_COLUMNS = ['file', '_file', 'path'];

/** The column and the pattern that are in force, as they are stored. */
export function unitsInForce({ unit, unitPattern, rememberedUnits = {} }: UnitReading) {
  if (unit === 'none') return { isGiven: true };
  const isGiven = (unit ?? unitPattern) !== undefined;
  const pattern = unitPattern instanceof RegExp ? unitPattern.source : unitPattern;
  return isGiven ? { unit, unitPattern: pattern, isGiven } : { ...rememberedUnits, isGiven };
}

function compile(pattern: string): RegExp {
  try {
    return new RegExp(pattern);
  } catch (error) {
    throw new ConformalError('INVALID_OPTION', `--unit-pattern must be a regular expression: ${messageOf(error)}.`);
  }
}

/** The unit in the first of the texts that the pattern fits. */
function match(pattern: RegExp, texts: readonly string[]): string | undefined {
  for (const text of texts) {
    const [whole, ...groups] = pattern.exec(text.replaceAll('\\', '/')) ?? [];
    const name = groups.length > 0 ? groups.join('/') : whole;
    if (name) return name;
  }
}

const unfit = (pattern: string, text: string) =>
  new ConformalError(
    'INVALID_OPTION',
    `The unit pattern ${pattern} finds nothing in ${text}. Give a --unit-pattern that fits every name.`,
  );

const noUnit = (column: string, place: string) =>
  new ConformalError(
    'MISSING_VALUE',
    `The unit, in column "${column}", is missing on ${place}. Fill it in, with a name of its own if the row is alone.`,
  );

function warnOfNoUnits(what: string, { onWarning = warnOnConsole }: UnitReading): undefined {
  onWarning({
    code: 'NO_UNITS',
    message: `${what}, so each row counts as a unit of its own. Name the units with --unit or --unit-pattern, or give --unit none.`,
  });
}

/** The column of a table that names its units, and the unit of a row. */
export function unitColumnOf(table: Table, options: UnitReading) {
  const { unit, unitPattern, isGiven } = unitsInForce(options);
  if ((unit ?? unitPattern) === undefined) return undefined;
  const names = unit === undefined ? FILE_COLUMNS : [unit];
  const column =
    names.map((name) => table.findColumn(name)).find((found) => found !== undefined) ??
    (isGiven ? table.column(names[0]) : undefined);
  if (column === undefined) return warnOfNoUnits(`${table.name} has no column "${names[0]}"`, options);
  const pattern = unitPattern === undefined ? undefined : compile(unitPattern);
  function unitOf(row: Row): string {
    const cell = row.text(column as number);
    if (cell === undefined) throw noUnit(names[0], row.place);
    const name = pattern ? match(pattern, unit === undefined ? [cell, basename(cell)] : [cell]) : cell;
    if (name === undefined) throw unfit(String(unitPattern), `"${cell}" on ${row.place}`);
    return unitName(name);
  }
  return { column, unitOf };
}

/** The unit of each image, from a manifest's cells or from its path below `root`. */
export function unitsOfImages(
  { files, cells }: { files: readonly string[]; cells?: Map<string, (string | undefined)[]> },
  root: string,
  options: UnitReading,
): string[] | undefined {
  const { unit, unitPattern, isGiven } = unitsInForce(options);
  if ((unit ?? unitPattern) === undefined) return undefined;
  const column = unit === undefined ? undefined : cells?.get(unit);
  if (unit !== undefined && !column) return warnOfNoUnits(`The images of ${root} have no column "${unit}"`, options);
  const pattern = unitPattern === undefined ? undefined : compile(unitPattern);
  const units = files.map((file, row) => {
    const cell = column?.[row];
    if (unit !== undefined && cell === undefined) throw noUnit(unit, `the row of ${file}`);
    return pattern ? match(pattern, cell === undefined ? [relative(root, file), basename(file), file] : [cell]) : cell;
  });
  const unnamed = files[units.indexOf(undefined)];
  if (unnamed === undefined) return units.map((name) => unitName(String(name)));
  if (isGiven) throw unfit(String(unitPattern), unnamed);
  return warnOfNoUnits(`The unit pattern ${unitPattern} finds nothing in ${unnamed}`, options);
}
