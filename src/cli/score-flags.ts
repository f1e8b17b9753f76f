import { type Command, Option } from 'commander';
import { parseInteger, parseNumber } from './flags.js';

const SCORES = ['lac', 'aps', 'raps', 'absolute', 'normalized', 'cqr'];

/** The flags behind `ScoreOptions`. */
export const addScoreFlags = (command: Command): Command =>
  command
    .addOption(new Option('--score <name>', "default: lac, or what a regressor's outputs allow").choices(SCORES))
    .option('--lambda <x>', 'raps: the penalty for each rank past k (default: 0.01)', parseNumber)
    .option('--k <n>', 'raps: the ranks without penalty (default: 5)', parseInteger)
    .option('--non-empty', 'never return an empty set or interval');
