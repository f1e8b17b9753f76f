import * as tf from '@tensorflow/tfjs';
import type { SelectedBackend } from '../../backends/select.js';
import type { SelfCheck } from '../../backends/self-check/run.js';
import { describeModel, formatModelDescription, loadModel, type ModelDescription } from '../../files/models/index.js';
import { type CommonFlags, printResult, showProgress } from '../output.js';
import { startBackend } from '../start-backend.js';

async function describeModelAt(path: string): Promise<ModelDescription> {
  const model = await loadModel(path);
  try {
    return describeModel(model);
  } finally {
    model.dispose();
  }
}

async function runSelfCheck({ name, threads }: SelectedBackend): Promise<SelfCheck> {
  const { selfCheck } = await import('../../backends/self-check/run.js');
  return selfCheck(name, showProgress, { threads });
}

function formatBackend({ name, device, passedOver, threadsFailure }: SelectedBackend): string {
  return [
    `Backend: ${name}\nDevice:  ${device}\nNode ${process.version}, TensorFlow.js ${tf.version_core}`,
    ...(threadsFailure ? [`Why one thread: no other could start (${threadsFailure}).`] : []),
    ...passedOver.map(({ name, reason, cure }) => `Why not ${name}: ${reason}.\n  ${cure}`),
  ].join('\n\n');
}

function formatSelfCheck({ reference, tolerance, results }: SelfCheck): string {
  const width = Math.max(...results.map(({ job }) => job.length));
  return [
    `Self-check: scores after training, against the ${reference} backend's (a difference of ${tolerance} is allowed)`,
    ...results.map(
      ({ job, passed, difference, error }) =>
        `  ${passed ? 'ok    ' : 'FAILED'}  ${job.padEnd(width)}  ${error ?? difference?.toExponential(1)}`,
    ),
  ].join('\n');
}

export async function runDoctor(
  modelPath: string | undefined,
  flags: CommonFlags & { selfCheck?: boolean },
): Promise<void> {
  const backend = await startBackend(flags);
  const model = modelPath === undefined ? undefined : await describeModelAt(modelPath);
  const check = flags.selfCheck ? await runSelfCheck(backend) : undefined;
  const versions = { node: process.versions.node, tfjs: tf.version_core };
  printResult({ backend, versions, model, selfCheck: check }, flags.json, () =>
    [formatBackend(backend), model && formatModelDescription(model), check && formatSelfCheck(check)]
      .filter(Boolean)
      .join('\n\n'),
  );
  if (check?.passed === false) process.exitCode = 1;
}
