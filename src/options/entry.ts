import type { Needs } from '../methods/definition.js';

/** One option of the library. Its flag, its help, its warnings and its stored form all come from this. */
export interface OptionEntry {
  help: string;
  /** What its flag calls the value, such as `<n>`. A switch has none. */
  value?: string;
  /** Reads a flag's text. Undefined if it is not what the option `expects`. */
  parse?(text: string): unknown;
  expects?: string;
  choices?(): readonly string[];
  /** Whether a value is of its type, and so can be stored. */
  holds(value: unknown): boolean;
  /** Throws for a value that is wrong whatever the method. */
  check?(name: string, value: never): void;
  /** For the help. A number also goes into the plan of a method that lists the option. */
  default?: unknown;
  section?: string;
  /** It has a use only for a method that needs this. Other options are for the methods that list them, or for all. */
  goesWith?: keyof Needs | 'stream' | 'sample';
  /** False if only a program can give it. `negative` has only the flag `--no-…`. */
  flag?: false | 'negative' | 'hidden';
  /** The help of the flag `--no-…`. */
  no?: string;
  /** Its flag may be repeated, to make a list. */
  repeats?: boolean;
  required?: boolean;
  conflicts?: string[];
  /** The value of its flag when that stands alone, and the variable that stands in for the flag. */
  preset?: string;
  env?: string;
}

export type OptionTable = Record<string, OptionEntry>;
type More = Partial<OptionEntry>;

const isText = (value: unknown) => typeof value === 'string';
export const isListOf = (holds: OptionEntry['holds']) => (value: unknown) => Array.isArray(value) && value.every(holds);

/** A type of option, as a function from its help to its entry. */
export const ofType =
  (type: Omit<OptionEntry, 'help'>) =>
  (help: string, more?: More): OptionEntry => ({ ...type, help, ...more });

const toNumber = (text: string) => (text.trim() !== '' && Number.isFinite(Number(text)) ? Number(text) : undefined);
export const toInteger = (text: string) => (/^-?\d+$/.test(text.trim()) ? Number(text) : undefined);
const NUMBER = { value: '<x>', parse: toNumber, expects: 'a number, such as 0.1', holds: Number.isFinite };
const INTEGER = { value: '<n>', parse: toInteger, expects: 'a whole number', holds: Number.isInteger };

const listOf = ({ value, parse, expects, holds }: typeof NUMBER) => ({
  value: value.replace('>', ',...>'),
  expects,
  holds: isListOf(holds),
  parse(text: string) {
    const items = text.split(',').map(parse);
    return items.includes(undefined) ? undefined : items;
  },
});

export const number = ofType(NUMBER);
export const integer = ofType(INTEGER);
export const numbers = ofType(listOf(NUMBER));
export const integers = ofType(listOf(INTEGER));
export const toggle = ofType({ holds: (value) => typeof value === 'boolean' });
/** One with no flag, which is never stored, such as a function. */
export const inCode = ofType({ flag: false, holds: () => false });

export const text = (value: string, help: string, more?: More) => ofType({ value, holds: isText })(help, more);
export const texts = (value: string, help: string, more?: More) =>
  text(value, help, { repeats: true, holds: isListOf(isText), ...more });

export function choice(from: readonly string[] | (() => readonly string[]), help: string, more?: More): OptionEntry {
  const choices = typeof from === 'function' ? from : () => from;
  return text('<name>', help, { choices, holds: (value) => choices().includes(value as string), ...more });
}

/** The same entries, under a heading. */
export const section = <Table extends OptionTable>(name: string, table: Table): Table =>
  Object.fromEntries(Object.entries(table).map(([key, entry]) => [key, { ...entry, section: name }])) as Table;

export const where = (table: OptionTable, test: (entry: OptionEntry, name: string) => unknown): OptionTable =>
  Object.fromEntries(Object.entries(table).filter(([name, entry]) => test(entry, name)));

export const without = (table: OptionTable, ...names: string[]) => where(table, (_, name) => !names.includes(name));

/** The values that the table has. Null stands for one that is not given. */
export function valuesIn<Values extends object>(table: OptionTable, values: Values): Partial<Values> {
  const entries = Object.keys(table).map((name) => [name, Reflect.get(values, name) ?? undefined]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

export const flagOf = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

/** The words of a command line that give an option this value. */
export function wordsOf(name: string, entry: OptionEntry, value: unknown): string[] {
  const flag = flagOf(name);
  if (value === false && entry.no) return [flag.replace('--', '--no-')];
  if (value === undefined || value === false) return [];
  if (value === true) return entry.flag === 'negative' ? [] : [flag];
  if (entry.repeats) return [value].flat().flatMap((one) => [flag, String(one)]);
  const { width, height } = Object(value);
  return [flag, width === undefined ? String(value) : `${width}x${height}`];
}
