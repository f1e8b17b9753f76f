import * as main from 'tfjs-conformal';
import * as calibration from 'tfjs-conformal/calibration';
import * as node from 'tfjs-conformal/node';
import * as server from 'tfjs-conformal/server';
import { expect, it } from 'vitest';
import { program } from '../src/cli/program.js';

function usage(command, path) {
  const own = [
    ...command.registeredArguments.map((argument) => `<${argument.name()}>`),
    ...command.options.map(({ long }) => long),
  ];
  return [
    ...own.map((word) => `${path} ${word}`),
    ...command.commands.flatMap((sub) => usage(sub, `${path} ${sub.name()}`)),
  ];
}

// Lines may be added to the snapshot. Removing one breaks users' programs.
it('the exports and the flags are those of the snapshot', async () => {
  const exported = Object.entries({ main, calibration, node, server }).flatMap(([entry, module]) =>
    Object.keys(module).map((name) => `${entry}: ${name}`),
  );
  const lines = [...exported, ...usage(program, 'command:')].sort();
  await expect(`${lines.join('\n')}\n`).toMatchFileSnapshot('fixtures/public-api.txt');
});
