import { counted } from '../../../calibration/batch/wording.js';
import { type ExportOptions, exportFeedback } from '../../server/feedback/export.js';
import { type RecalibrateOptions, recalibrate } from '../../server/feedback/recalibrate.js';
import { describeCertificate } from '../describe.js';
import { type CommonFlags, note, optionsOf, printResult } from '../output.js';

export async function runExport(bundle: string, flags: ExportOptions & CommonFlags): Promise<void> {
  const written = await exportFeedback({ ...optionsOf(flags), bundle });
  const { rows, from, to } = written;
  printResult(written, flags.json, () => `Wrote ${counted(rows)} to ${flags.out}, predicted from ${from} to ${to}.`);
}

export async function runRecalibrate(bundle: string, flags: RecalibrateOptions & CommonFlags): Promise<void> {
  const certificate = await recalibrate({ ...optionsOf(flags), bundle });
  printResult(certificate, flags.json, () => describeCertificate(certificate));
  note(`Saved the bundle ${flags.out}. Serve it on the same store, with --supersede.`);
}
