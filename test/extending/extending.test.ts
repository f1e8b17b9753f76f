import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { calibrateOutputs, evaluateOutputs } from 'tfjs-conformal';
import { createRandom, ps } from 'tfjs-conformal/calibration';
import { loadBundle } from 'tfjs-conformal/node';
import { recalibrate } from 'tfjs-conformal/server';
import { describe, expect, it, vi } from 'vitest';
import { program } from '../../src/cli/program.js';
import { animalOutputs, classifierOf, lineOutputs, saved, testApp } from '../server/support.js';
import { helpFor } from '../support/help.js';
import { LABELS } from '../support/problems.js';
import { TAGS, tagOutputs } from '../support/promise-problems.js';
import { scratchFolder } from '../support/scratch.js';
import { keepsTaskContract } from '../support/task-contract.js';

// The one line in each table, added before anything reads it.
await vi.hoisted(async () => {
  const { BATCH_METHODS } = await import('../../src/methods.js');
  const { CLASS_SCORE_TABLE } = await import('../../calibration/scores/class-scores.js');
  const { TASK_KINDS } = await import('../../calibration/task.js');
  const { OPTIONS } = await import('../../src/options/calibration.js');
  const { RULES } = await import('../../calibration/rules.js');
  const { RISKS } = await import('../../calibration/risk/risks.js');
  OPTIONS.caution = (await import('./doubly-sure.js')).caution;
  RULES['by-weight-band'] = (await import('./by-weight-band.js')).byWeightBand;
  RISKS['no-true-label'] = (await import('./any-label.js')).anyLabel;
  BATCH_METHODS.banded = (await import('./by-weight-band.js')).banded;
  BATCH_METHODS['doubly-sure'] = (await import('./doubly-sure.js')).doublySure;
  CLASS_SCORE_TABLE.margin = (await import('./margin.js')).margin;
  TASK_KINDS.location = (await import('./location.js')).location;
});

function places(count, seed) {
  const { normal } = createRandom(seed, 'places');
  const outputs = Array.from({ length: count }, () => [10 * normal(), 10 * normal()]);
  return { outputs, ys: outputs.map((place) => place.map((axis) => axis + normal())) };
}

async function calibrateTable(lines, ...flags) {
  const [table, out] = ['outputs.csv', 'bundle'].map((name) => join(scratchFolder(), name));
  writeFileSync(table, lines.join('\n'));
  const printing = vi.spyOn(process.stdout, 'write').mockReturnValue(true);
  await program.parseAsync(['calibrate', '--outputs', table, '--out', out, ...flags], { from: 'user' });
  printing.mockRestore();
  return loadBundle(out);
}

describe('a new kind of task', () => {
  keepsTaskContract({ task: 'location' }, places);

  it('is calibrated by the command', async () => {
    const source = places(200, 1);
    const lines = source.outputs.map((place, row) => [...place, source.ys[row].join(' ')].join());
    const { rule } = await calibrateTable(['east,north,label', ...lines], '--task', 'location');
    expect(rule).toEqual((await calibrateOutputs({ task: 'location', source })).rule);
  });
});

it('a new method and a new score reach the flags, the help and the bundle', async () => {
  const { outputs, ys } = animalOutputs(300, 1);
  const lines = [[...LABELS, 'label'].join(), ...outputs.map((row, at) => [...row, LABELS[ys[at]]].join())];
  const flags = ['--output-kind', 'logits', '--method', 'doubly-sure', '--score', 'margin', '--power', '2'];
  const { task, certificate } = await calibrateTable(lines, ...flags);
  const scores = outputs.map((logits, row) => {
    const odds = logits.map(Math.exp);
    return ((Math.max(...odds) - odds[ys[row]]) / odds.reduce((sum, one) => sum + one)) ** 2;
  });
  expect(task.spec.score).toEqual({ name: 'margin', power: 2 });
  expect(certificate.method).toBe('doubly-sure');
  expect(certificate.threshold).toBeCloseTo(ps({ scores, epsilon: 0.05, delta: 0.05 }).threshold, 12);
  const help = helpFor('calibrate', '--help-all');
  expect(help.replace(/\s+/g, ' ')).toMatch(/margin: the power of the gap/);
  expect(help).toContain('doubly-sure');
});

it('a new option reaches its flag, its method, the warnings, the bundle and recalibrate', async () => {
  const { outputs, ys } = lineOutputs(400, 1);
  const lines = ['prediction,label', ...outputs.map((row, at) => [...row, ys[at]].join())];
  const made = await calibrateTable(lines, '--method', 'doubly-sure', '--caution', '4');
  const scores = ys.map((y, row) => Math.abs(y - outputs[row][0]));
  const { threshold } = ps({ scores, epsilon: 0.025, delta: 0.05 });
  expect([made.certificate.threshold, made.plan.options.caution]).toEqual([threshold, 4]);
  expect(helpFor('calibrate', '--help-all').replace(/\s+/g, ' ')).toContain('--caution <x> doubly-sure: by how much');

  const [bundle, store, out] = [
    await saved(made),
    ...['store.sqlite', 'out'].map((name) => join(scratchFolder(), name)),
  ];
  await (await testApp(bundle, { store })).play({ outputs, ys });
  expect((await recalibrate({ bundle, store, out })).threshold).toBe(threshold);

  const onWarning = vi.fn();
  await classifierOf({ caution: 4, onWarning });
  expect(onWarning.mock.calls).toEqual([
    [{ code: 'UNUSED_OPTION', message: expect.stringContaining('for doubly-sure') }],
  ]);
});

it('a new rule reaches the bundle, evaluate and the server', async () => {
  const { outputs, ys, groups } = lineOutputs(400, 1);
  const source = { outputs, ys, weights: groups.map(([group]) => (group === 'noisy' ? 2 : 0.5)) };
  const bundle = await saved(calibrateOutputs({ task: 'regression', source, method: 'banded' }));
  const loaded = await loadBundle(bundle);
  expect(loaded.rule.heavy).toBeGreaterThan(3 * loaded.rule.light);
  expect((await evaluateOutputs(loaded, source)).coverage).toBeCloseTo(0.9, 1);
  const server = await testApp(bundle);
  const predictions = await server.predict({ outputs: [[0], [0]], weights: [0.5, 2] });
  expect(predictions.map(({ upper }) => upper)).toEqual(
    [loaded.rule.light, loaded.rule.heavy].map((end) => expect.closeTo(end, 12)),
  );
  expect((await server.call('/v1/certificate')).body.bundle.needsWeights).toBe(true);
});

it('a new risk reaches the flag, the bundle, evaluate and the server', async () => {
  const options = { task: 'multi-label', labels: TAGS, source: tagOutputs(2000, 1), method: 'split', onWarning() {} };
  const bundle = await saved(calibrateOutputs({ ...options, control: 'hits' }));
  const { measure, coverage, recall } = await evaluateOutputs(await loadBundle(bundle), tagOutputs(2000, 2));
  expect([measure, coverage]).toEqual(['hits', expect.closeTo(0.9, 1.3)]);
  expect(recall).toBeLessThan(0.85);
  expect(helpFor('calibrate', '--help-all')).toContain('"hits"');
  expect((await (await testApp(bundle)).coverage()).measure).toBe('hits');
});
