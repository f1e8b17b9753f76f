import { createRequire } from 'node:module';
import type { Command } from 'commander';
import { COMMANDS } from './commands.js';
import { addCommand, BriefCommand } from './flags.js';

export function createProgram(): Command {
  const program = new BriefCommand('tfjs-conformal')
    .description('Prediction sets and intervals with a stated guarantee, for TensorFlow.js models')
    .version(createRequire(import.meta.url)('tfjs-conformal/package.json').version)
    .showSuggestionAfterError();
  let train: Command | undefined;
  for (const [words, definition] of Object.entries(COMMANDS)) {
    const [name, model] = words.split(' ');
    if (model) train ??= program.command(name).description('train a classifier, a regressor, GARCH or a discriminator');
    addCommand(model ? (train as Command) : program, model ?? name, definition);
  }
  return program;
}

export const program = createProgram();
