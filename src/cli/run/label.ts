import { type LabellingOptions, startLabelling } from '../../label/index.js';
import type { CommonFlags } from '../output.js';
import { note, optionsOf, printResult } from '../output.js';
import { untilSignalled } from '../signals.js';
import { startBackend } from '../start-backend.js';

export async function runLabel(flags: LabellingOptions & CommonFlags): Promise<void> {
  await startBackend(flags);
  const { url, command, progress, finished, close } = await startLabelling(optionsOf(flags));
  const stopped = Promise.race([untilSignalled(), finished]);
  const before = progress();
  if (before.labelled + before.skipped > 0) note(`Going on from ${before.labelled} labels in ${flags.out}.`);
  printResult({ url, command, ...before }, flags.json, () => `Label at ${url} (Ctrl+C stops, and loses nothing)`);
  await stopped;
  await close();

  const { labelled, skipped, needed } = progress();
  note(`${flags.out} holds ${labelled} labels${skipped > 0 ? `, and ${skipped} skipped` : ''}.`);
  if (labelled < needed) note(`A guarantee needs at least ${needed}. Run the same command to go on.`);
  if (!flags.json) printResult(command, false, () => `Calibrate with:\n\n  ${command}\n`);
}
