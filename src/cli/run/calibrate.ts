import { checkBundleFolder, saveBundle } from '../../jobs/bundle.js';
import { type CalibrateFilesOptions, calibrateFiles } from '../../jobs/calibrate.js';
import { describeCertificate } from '../describe.js';
import { type CommonFlags, note, optionsOf, printResult, reporting, warn } from '../output.js';
import { startBackend } from '../start-backend.js';

export async function runCalibrate({
  out,
  ...flags
}: CalibrateFilesOptions & CommonFlags & { out: string }): Promise<void> {
  await checkBundleFolder(out);
  await startBackend(flags);
  const predictor = await calibrateFiles(optionsOf(flags));
  await saveBundle(predictor, out, reporting);
  const { certificate } = predictor;
  if (certificate.trivial) warn({ code: 'TRIVIAL_CERTIFICATE', message: certificate.advice[0] });
  printResult(certificate, flags.json, () => describeCertificate(certificate));
  note(`Saved the bundle ${out}.`);
}
