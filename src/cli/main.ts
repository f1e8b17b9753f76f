#!/usr/bin/env node
import { createRequire } from 'node:module';
import { Command } from 'commander';
import { ConformalError } from '../../calibration/errors.js';
import { addCalibrate } from './commands/calibrate.js';
import { addDoctor } from './commands/doctor.js';
import { addEvaluate } from './commands/evaluate.js';
import { addOnline } from './commands/online.js';
import { addPredict } from './commands/predict.js';
import { addScore } from './commands/score.js';
import { addServe } from './commands/serve.js';
import { addTrainImages } from './commands/train-images.js';
import { addTrainTables } from './commands/train-tables.js';
import { endProgress, note } from './output.js';

// The modules above hold flags only. Each loads its work when it runs, so --help needs no tfjs.
const program = new Command('tfjs-conformal')
  .description('Prediction sets and intervals with a stated guarantee, for TensorFlow.js models')
  .version(createRequire(import.meta.url)('tfjs-conformal/package.json').version)
  .showSuggestionAfterError();

for (const add of [addCalibrate, addPredict, addEvaluate, addOnline]) add(program);
const train = program.command('train').description('train a score model');
for (const add of [addTrainImages, addTrainTables]) add(train);
for (const add of [addScore, addServe, addDoctor]) add(program);

// A reader such as `head` may close the pipe early.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit();
});

const isSystemError = (error: unknown): error is NodeJS.ErrnoException => error instanceof Error && 'syscall' in error;

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof ConformalError) note(`error ${error.code}: ${error.message}`);
  else if (isSystemError(error)) note(`error ${error.message}`);
  else throw error;
  process.exitCode = 1;
} finally {
  endProgress();
}
