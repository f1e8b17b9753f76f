import { once } from 'node:events';
import { warnIfNoClaim } from '../../../calibration/claim.js';
import { toJson } from '../../../calibration/json-number.js';
import {
  type BundleDataOptions,
  evaluateFiles,
  type FilePrediction,
  predictFiles,
  writePredictions,
} from '../../jobs/apply-bundle.js';
import { loadBundle } from '../../jobs/bundle.js';
import { describeEvaluation } from '../describe.js';
import { type CommonFlags, endProgress, note, optionsOf, printResult, warn } from '../output.js';
import { startBackend } from '../start-backend.js';

type BundleFlags = BundleDataOptions & CommonFlags & { batchSize?: number };

async function openBundle(path: string, { backend, threads, batchSize, outputs }: BundleFlags) {
  await startBackend({ backend, threads });
  const bundle = await loadBundle(path, { batchSize, model: !outputs });
  warnIfNoClaim(bundle.certificate, warn);
  return bundle;
}

export async function runEvaluate(path: string, given: BundleFlags & { data: string; report?: string }): Promise<void> {
  const { data, report, batchSize: _, ...flags } = given;
  const result = await evaluateFiles(await openBundle(path, given), data, optionsOf(flags));
  const { claim, guarantee } = result.certificate;
  const lead = claim.status === 'none' ? `Guarantee: ${guarantee}\n\n` : '';
  printResult({ claim, ...result.evaluation }, flags.json, () => lead + describeEvaluation(result.evaluation));
  if (report === undefined) return;
  const { writeEvaluationReport } = await import('../../jobs/report.js');
  await writeEvaluationReport(report, { ...result, subject: `${path} on ${data}` });
  note(`Wrote ${report}.`);
}

export async function runPredict(path: string, inputs: string[], given: BundleFlags & { out?: string }): Promise<void> {
  const { out, batchSize: _, ...flags } = given;
  const bundle = await openBundle(path, given);
  const { trivial, advice } = bundle.certificate;
  if (trivial) warn({ code: 'TRIVIAL_CERTIFICATE', message: advice[0] });
  const batches = predictFiles(bundle, inputs, optionsOf(flags));
  if (out !== undefined) return note(`Wrote ${await writePredictions(out, bundle, batches)} rows to ${out}.`);

  let count = 0;
  for await (const results of batches) {
    const jsonLine = (result: FilePrediction) => `${count++ === 0 ? '{"predictions": [' : ','}\n  ${toJson(result)}`;
    await print(
      results.map(flags.json ? jsonLine : (result) => `${result.input}: ${bundle.task.describe(result)}\n`).join(''),
    );
  }
  if (flags.json) await print(count === 0 ? '{"predictions": []}\n' : '\n]}\n');
}

async function print(text: string): Promise<void> {
  // On one terminal, the bar and the results would overwrite each other.
  if (process.stdout.isTTY) endProgress();
  if (!process.stdout.write(text)) await once(process.stdout, 'drain');
}
