import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { writeSection } from '../../experiments/harness/page.js';
import { Plot } from '../../src/report/plot.js';
import { scratchFolder } from '../support/scratch.js';

const ALL = [
  { name: 'a.1', title: 'A.1: first' },
  { name: 'b', title: 'Second' },
];
const figure = (name) => ({ name, caption: 'Dots.', plot: { marks: [Plot.dotX([1, 2])] } });
const pageIn = (folder) => readFileSync(join(folder, 'experiments.md'), 'utf8');

describe('the experiments page', () => {
  it("replaces one experiment's section and figures, and keeps the rest in the order of the list", async () => {
    const folder = scratchFolder();
    await writeSection(folder, ALL, 'b', ['Kept.', figure('kept')], 'Note.');
    await writeSection(folder, ALL, 'a.1', ['Stale.', figure('stale')], 'Note.');
    await writeSection(folder, ALL, 'a.1', [{ columns: ['x', 'Trivial'], rows: [['|y|', 0]] }, figure('new')], 'Note.');
    expect(pageIn(folder)).toMatch(/\(#a1-first\).*## A\.1: first.*\| \\\|y\\\| \| 0 \|.*## Second\n\nKept\./s);
    expect(pageIn(folder)).not.toContain('Stale');
    expect(readdirSync(join(folder, 'figures')).sort()).toEqual(['a.1-new.svg', 'b-kept.svg']);
  });

  it('refuses a table that hides the share of infinite results', async () => {
    const table = { columns: ['Coverage'], rows: [[0.9]] };
    await expect(writeSection(scratchFolder(), ALL, 'b', [table], '')).rejects.toThrow('infinite or trivial');
  });
});
