import { execFile } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, it } from 'vitest';
import { EXPERIMENTS } from '../../../experiments/list.js';
import { scratchFolder } from '../../support/scratch.js';
import { sharedData } from '../../support/shared-data.js';

const run = (...args: string[]) =>
  promisify(execFile)(process.execPath, ['--import', 'tsx', 'experiments/main.ts', '--small', ...args]);
const pageIn = (folder) => readFileSync(join(folder, 'experiments.md'), 'utf8');
const sectionIn = (folder, name) =>
  pageIn(folder)
    .split('<!-- experiment: ')
    .find((section) => section.startsWith(`${name} `));

describe('npm run experiments -- --small', () => {
  const out = scratchFolder();
  beforeAll(() => run('--data', sharedData(), '--out', out));

  it.each(EXPERIMENTS)('writes the section of $name, with a table of numbers and its figures', ({ name, title }) => {
    const section = sectionIn(out, name);
    expect(section).toContain(`## ${title}`);
    expect(section).toMatch(/^\|.*\d\.\d/m);
    expect(section).not.toMatch(/NaN|undefined|\[object/);
    for (const [, path] of section.matchAll(/\]\((figures\/[^)]+)\)/g)) {
      expect(readFileSync(join(out, path), 'utf8')).toMatch(/^<svg(?!.*NaN)/s);
    }
  });

  it('gives the same section when an experiment runs alone, and another for another seed', async () => {
    const [again, reseeded] = [scratchFolder(), scratchFolder()];
    await run('G.1', '--out', again);
    await run('G.1', '--out', reseeded, '--seed', '2');
    const tableIn = (folder) => sectionIn(folder, 'ps-w-g.1').match(/^\|.*/gm);
    expect(tableIn(again)).toEqual(tableIn(out));
    expect(tableIn(reseeded)).not.toEqual(tableIn(out));
    expect(pageIn(again).match(/^## /gm)).toHaveLength(1);
  });

  it('suggests a name for a mistyped one', async () => {
    await expect(run('ps-mach')).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringContaining('Did you mean "ps-match"'),
    });
  });

  it('says how to supply missing data', async () => {
    await expect(run('B.2.1', '--data', scratchFolder(), '--out', scratchFolder())).rejects.toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/airfoil.*--data/),
    });
  });
});

it('the published page has a full-size section for every experiment', () => {
  for (const { name } of EXPERIMENTS) expect(sectionIn('docs', name), name).toContain(`${name} --seed 1\``);
});
