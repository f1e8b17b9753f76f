import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';

it('the manual lists every error and warning code', () => {
  const source = ['calibration', 'models', 'training', 'src']
    .flatMap((folder) => readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name)))
    .flatMap((path) => (path.endsWith('.ts') ? readFileSync(path, 'utf8') : []))
    .join('\n');
  const codes = new Set(Array.from(source.matchAll(/(?:ConformalError\(\s*|code: )'([A-Z_]+)'/g), ([, code]) => code));
  const manual = readFileSync('docs/errors.md', 'utf8') + readFileSync('docs/serving.md', 'utf8');
  expect(codes).toContain('INVALID_OPTION');
  expect([...codes].filter((code) => !manual.includes(`\`${code}\``))).toEqual([]);
});
