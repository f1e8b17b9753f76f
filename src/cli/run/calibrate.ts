import { checkBundleFolder, saveBundle } from '../../jobs/bundle.js';
import { type CalibrateFilesOptions, calibrateFiles } from '../../jobs/calibrate.js';
import { describeCertificate } from '../describe.js';
import type { CommonFlags } from '../flags.js';
import { note, printResult, reporting, warn } from '../output.js';
import { startBackend } from '../start-backend.js';

export async function runCalibrate(flags: CalibrateFilesOptions & CommonFlags & { out: string }): Promise<void> {
  await checkBundleFolder(flags.out);
  await startBackend(flags);
  const predictor = await calibrateFiles({ ...flags, ...reporting });
  await saveBundle(predictor, flags.out, reporting);
  const { certificate } = predictor;
  if (certificate.trivial) warn({ code: 'TRIVIAL_CERTIFICATE', message: certificate.advice[0] });
  printResult(certificate, flags.json, () => describeCertificate(certificate));
  note(`Saved the bundle ${flags.out}.`);
}
