import type { Command } from 'commander';
import { addBundleFlags, type BundleFlags } from './predict.js';

export interface EvaluateFlags extends BundleFlags {
  data: string;
  report?: string;
}

export function addEvaluate(program: Command): void {
  const command = program
    .command('evaluate')
    .description("measure a bundle's coverage and sizes on labelled data")
    .argument('<bundle>', 'from "calibrate"')
    .requiredOption('--data <data>', 'labelled images or rows, used for neither training nor calibration')
    .option('--report <file.html>', 'also write a report with pictures');
  addBundleFlags(command, true).action(async (bundle: string, flags: EvaluateFlags) => {
    await (await import('../run/evaluate.js')).runEvaluate(bundle, flags);
  });
}
