import { commandLine } from '../files/shell-words.js';

/** Options about the labelling, or about the data's own file. The rest say how to read the model, and `calibrate` needs them. */
const NOT_CARRIED = new Set([
  ...['model', 'data', 'out', 'count', 'port', 'seed', 'json', 'skipBroken'],
  ...['separator', 'decimal', 'encoding', 'header', 'skipLines', 'sheet', 'array', 'maxUnpacked'],
]);

const ON_BY_DEFAULT = ['--shrink'];

const flagOf = (name: string) => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;

function wordsOf(flag: string, value: unknown): string[] {
  if (ON_BY_DEFAULT.includes(flag)) return value === false ? [flag.replace('--', '--no-')] : [];
  if (value === undefined || value === false || typeof value === 'function') return [];
  if (value === true) return [flag];
  // Numbers in a list share a flag, as in --pixel-mean 1,2,3.
  if (Array.isArray(value) && typeof value[0] !== 'number') return value.flatMap((one) => [flag, one]);
  const { width, height } = Object(value);
  return [flag, width === undefined ? String(value) : `${width}x${height}`];
}

/** The shell command that calibrates from the file of labels. */
export function calibrateCommand(options: { model: string; out: string }, adapt = true): string {
  const flags = Object.entries(options).flatMap(([name, value]) =>
    NOT_CARRIED.has(name) ? [] : wordsOf(flagOf(name), value),
  );
  const files = ['--model', options.model, '--source', options.out];
  return commandLine(['calibrate', ...files, ...flags, ...wordsOf('--adapt', adapt), '--out', 'bundle'], ',@+');
}
