import { createProgram } from '../../src/cli/program.js';

/** What these words print on a terminal of 80 columns. */
export function helpFor(...words) {
  let text = '';
  const all = (command) => [command, ...command.commands.flatMap(all)];
  const program = createProgram();
  const output = { writeOut: (part) => (text += part), getOutHelpWidth: () => 80 };
  for (const command of all(program)) command.exitOverride().configureOutput(output);
  try {
    program.parse(words, { from: 'user' });
  } catch (error) {
    if (error.code !== 'commander.helpDisplayed') throw error;
  }
  return text;
}
