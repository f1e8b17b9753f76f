import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { text } from 'node:stream/consumers';
import { transformSync } from 'esbuild';
import { expect, it } from 'vitest';
import { scratchFolder } from '../../support/scratch.js';
import { linkPackage, writeExampleFiles } from '../docs/workspace.js';
import { freePort } from './free-port.js';

const blocksOf = (language) =>
  [...readFileSync('docs/serving.md', 'utf8').matchAll(new RegExp(`\`\`\`${language}\\n([^]*?)\`\`\``, 'g'))].map(
    ([, code]) => code,
  );

it('the examples of the serving page run against the built package, in one shell', async () => {
  const cwd = scratchFolder();
  await writeExampleFiles(cwd);
  linkPackage(cwd);
  writeFileSync(join(cwd, 'example.js'), transformSync(blocksOf('ts').join(''), { loader: 'ts' }).code);
  // Whatever listens on the page's own port is not this test's to call.
  const commands = blocksOf('sh')
    .join('')
    .replaceAll('8080', String(await freePort()));
  const script = `trap 'kill $(jobs -p) 2>/dev/null || true' EXIT\n${commands}node example.js`;
  const env = { PATH: `${join(cwd, 'node_modules/.bin')}${delimiter}${process.env.PATH}` };
  const shell = spawn('bash', ['--norc', '-euo', 'pipefail', '-c', script], { cwd, env });
  const [stdout, stderr, [status]] = await Promise.all([text(shell.stdout), text(shell.stderr), once(shell, 'close')]);

  expect(status, stderr).toBe(0);
  expect(stdout).toContain('{"recorded":1,"repeated":0');
  expect(stdout).toMatch(/"night":\{"observed":1,/);
  expect(stdout.match(/"predictions":\[\{"id"/g)).toHaveLength(2);
  expect(stdout).toContain('conformal_alarm{group="night"} 0');
  expect(stdout, 'the mounted app opens the same store').toContain('predicted: 3');
});
