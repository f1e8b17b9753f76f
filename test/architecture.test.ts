import { spawnSync } from 'node:child_process';
import { copyFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { buildSync } from 'esbuild';
import { expect, it } from 'vitest';
import { writeFiles } from './support/pictures.js';
import { scratchFolder } from './support/scratch.js';

function lint(files) {
  const cwd = writeFiles(scratchFolder(), files);
  copyFileSync('biome.json', join(cwd, 'biome.json'));
  const args = [resolve('node_modules/@biomejs/biome/bin/biome'), 'lint', '--vcs-enabled=false', ...Object.keys(files)];
  return spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
}

it.each([
  ['calibration/a.ts', '../models/b.js', false],
  ['calibration/deep/a.ts', '@tensorflow/tfjs', false],
  ['calibration/a.ts', 'node:fs', false],
  ['models/a.ts', '../training/b.js', false],
  ['training/deep/a.ts', '../../src/files/b.js', false],
  ['src/a.ts', './files/b.js', false],
  ['src/files/data/a.ts', '../../calibrate/run.js', false],
  ['src/files/a.ts', '../jobs/b.js', false],
  ['src/predictor/a.ts', '../jobs/b.js', false],
  ['src/jobs/a.ts', '../files/b.js', true],
  ['training/a.ts', '../models/b.js', true],
])('the linter judges %s importing %s', (file, imported, allowed) => {
  const { status, stderr } = lint({ [file]: `import { b } from '${imported}';\n\nexport const a = b;\n` });
  expect(status, stderr).toBe(allowed ? 0 : 1);
  expect(/noRestrictedImports|noNodejsModules/.test(stderr)).toBe(!allowed);
});

it('the linter refuses a circle of imports, even of types', () => {
  const importing = (name, other) =>
    `import type { ${other} } from './${other}.js';\n\nexport type ${name} = { of: ${other} };\n`;
  const { status, stderr } = lint({ 'src/A.ts': importing('A', 'B'), 'src/B.ts': importing('B', 'A') });
  expect(status).toBe(1);
  expect(stderr).toContain('noImportCycles');
});

it('the command line loads no tfjs, sharp, zod or stdlib before a command runs', () => {
  const { metafile } = buildSync({
    entryPoints: ['src/cli/main.ts'],
    ...{ bundle: true, write: false, metafile: true, platform: 'node', format: 'esm', packages: 'external' },
  });
  const loaded = new Set(['src/cli/main.ts']);
  for (const file of loaded) {
    for (const { path, kind } of metafile.inputs[file]?.imports ?? [])
      if (kind === 'import-statement') loaded.add(path);
  }
  expect(loaded).toContain('commander');
  expect([...loaded].filter((path) => /^(@tensorflow|sharp|zod|@stdlib)/.test(path))).toEqual([]);
});
