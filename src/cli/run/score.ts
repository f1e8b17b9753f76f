import type { TaskKind } from '../../../models/wrap.js';
import { openModelFor } from '../../files/data/open-model.js';
import { commandLine } from '../../files/shell-words.js';
import { type ScoreSummary, type ScoreToFileOptions, score } from '../../scoring/index.js';
import { type ScoreFromQueueOptions, scoreFromQueue } from '../../scoring/queue/work.js';
import { type CommonFlags, optionsOf, printResult, reporting } from '../output.js';
import { startBackend } from '../start-backend.js';

interface ScoreFlags extends Omit<ScoreToFileOptions, 'discriminator'>, CommonFlags {
  model: string;
  data: string[];
  label?: string;
  task?: TaskKind;
  discriminator?: string;
}

export async function runScore(flags: ScoreFlags): Promise<void> {
  const { out, workers = 1 } = flags;
  const options = optionsOf(flags);
  await startBackend({ ...flags, backend: flags.backend ?? (workers > 1 ? 'wasm' : undefined) });
  const { model, discriminator } = await openModelFor(flags.data, options);
  const summary = await score(model, { ...options, discriminator, labelColumn: flags.label, table: options });
  const { unit, unitPattern } = model.info;
  const units = [
    ...(unit && summary.columns.includes(unit) ? ['--unit', unit] : []),
    ...(unitPattern ? ['--unit-pattern', unitPattern] : []),
  ];
  printResult({ out, ...summary }, flags.json, () => describe(summary, out, units));
}

function describe({ rows, skipped, resumedAfter, labelColumn }: ScoreSummary, out: string, units: string[]): string {
  const sentences = [
    `Wrote ${rows} rows to ${out}.`,
    resumedAfter > 0 && `An earlier run had done the first ${resumedAfter}.`,
    skipped > 0 && `Skipped ${skipped} that could not be read.`,
  ];
  const next =
    labelColumn &&
    `\nNext: ${commandLine(['calibrate', '--outputs', out, '--label', labelColumn, ...units, '--out', 'bundle'])}`;
  return sentences.filter(Boolean).join(' ') + (next ?? '');
}

export async function runWork(flags: ScoreFromQueueOptions & CommonFlags): Promise<void> {
  await startBackend(flags);
  const stop = new AbortController();
  // A second signal finds no handler, and ends the process at once.
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop.abort());
  const done = await scoreFromQueue({ ...flags, ...reporting, signal: stop.signal });
  printResult(done, flags.json, () => `Scored ${done.rows} rows, in ${done.parts} parts.`);
}
