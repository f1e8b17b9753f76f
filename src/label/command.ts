import { commandLine } from '../files/shell-words.js';
import { without, wordsOf } from '../options/entry.js';
import { TABLE } from '../options/files.js';
import { JOB_OPTIONS } from '../options/jobs.js';

// Options about the labelling, or about the data's own file. The rest say how to read the model.
const NOT_CARRIED = ['model', 'data', 'out', 'count', 'port', 'seed', 'skipBroken'];

/** The shell command that calibrates from the file of labels. */
export function calibrateCommand(options: { model: string; out: string }, adapt = true): string {
  const table = without(JOB_OPTIONS.startLabelling(), ...NOT_CARRIED, ...Object.keys(without(TABLE, 'missing')));
  const flags = Object.entries(options).flatMap(([name, value]) =>
    name in table ? wordsOf(name, table[name], value) : [],
  );
  const files = ['--model', options.model, '--source', options.out];
  return commandLine(['calibrate', ...files, ...flags, ...(adapt ? ['--adapt'] : []), '--out', 'bundle']);
}
