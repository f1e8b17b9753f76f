import { expect, it } from 'vitest';
import { COMMANDS } from '../../src/cli/commands.js';
import { flagOf } from '../../src/options/entry.js';
import { helpFor } from '../support/help.js';

it.each(['', 'train', ...Object.keys(COMMANDS)])('"%s --help" takes at most 50 lines', (name) => {
  const words = name.split(' ').filter(Boolean);
  expect(helpFor(...words, '--help').split('\n').length).toBeLessThanOrEqual(50);
  expect(helpFor(...words, '--help-all')).toContain(`Usage: tfjs-conformal ${name}`);
});

it.each(Object.entries(COMMANDS))('"%s --help-all" lists every flag, and --help the common ones', (name, command) => {
  const [short, whole] = ['--help', '--help-all'].map((flag) => helpFor(...name.split(' '), flag));
  const listed = (help, option) => new RegExp(`^  ${flagOf(option)}\\s`, 'm').test(help);
  const flagged = Object.entries(command.options()).flatMap(([option, { flag }]) => (flag === undefined ? option : []));
  expect(flagged.filter((option) => !listed(whole, option))).toEqual([]);
  expect([...(command.common?.split(' ') ?? flagged), 'helpAll'].filter((option) => !listed(short, option))).toEqual(
    [],
  );
});
