#!/usr/bin/env node
import { ConformalError } from '../../calibration/errors.js';
import { endProgress, note } from './output.js';
import { program } from './program.js';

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
