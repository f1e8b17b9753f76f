import { type LabellingOptions, startLabelling } from '../../label/index.js';
import { type CommonFlags, note, optionsOf, printResult } from '../output.js';
import { untilSignalled } from '../signals.js';
import { startBackend } from '../start-backend.js';

export async function runLabel(flags: LabellingOptions & CommonFlags): Promise<void> {
  await startBackend(flags);
  // The command that it prints runs on the same backend.
  const options = { ...optionsOf(flags), backend: flags.backend, threads: flags.threads };
  const { url, command, progress, finished, close } = await startLabelling(options);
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
