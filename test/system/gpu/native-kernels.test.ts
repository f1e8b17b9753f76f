import { execFileSync } from 'node:child_process';
import { join, resolve } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { beforeAll, expect, test, vi } from 'vitest';
import { selectBackend } from '../../../src/node/backend/select.js';
import { JOBS } from '../../../src/node/self-check/jobs.js';
import { scratchFolder } from '../../support/scratch.js';

/** The package cannot be installed everywhere, but its kernels register without the native library. */
function kernelsOfNativeBackend() {
  const cwd = scratchFolder();
  const run = (command, ...args) =>
    execFileSync(command, args, { cwd, encoding: 'utf8', env: { ...process.env, NODE_PATH: resolve('node_modules') } });
  run('tar', 'xzf', run('npm', 'pack', '--silent', '@tensorflow/tfjs-node-gpu@4.22.0').trim());
  const list = `require(process.argv[1]);
    require('@tensorflow/tfjs').getKernelsForBackend('tensorflow').map(({ kernelName }) => kernelName).join()`;
  return run(process.execPath, '--print', list, join(cwd, 'package/dist/register_all_kernels.js')).trim().split(',');
}

const used = new Set();
const paddings = new Set();
let synchronousReads;

// The cpu backend takes the same plain operations as the native one: only wasm has kernels of ours.
beforeAll(async () => {
  await selectBackend('wasm');
  await selectBackend('cpu');
  const engine = tf.engine();
  const runKernel = engine.runKernel.bind(engine);
  engine.runKernel = (name, inputs, attributes) => {
    used.add(name);
    if (attributes?.pad !== undefined) paddings.add(attributes.pad);
    return runKernel(name, inputs, attributes);
  };
  synchronousReads = vi.spyOn(engine, 'readSync');
  for (const job of Object.values(JOBS)) await job();
});

test('tfjs-node-gpu 4.22 registers every kernel that training and scoring use', () => {
  const registered = kernelsOfNativeBackend();
  expect(registered).not.toContain('Transform');
  expect([...used]).toEqual(
    expect.arrayContaining(['Conv2DBackpropFilter', 'DepthwiseConv2dNativeBackpropInput', 'MaxPoolGrad']),
  );
  expect([...used].filter((name) => !registered.includes(name))).toEqual([]);
});

test('convolutions and poolings use only the paddings that it takes', () => {
  expect([...paddings].sort()).toEqual(['same', 'valid']);
});

test('off wasm too, no tensor is read synchronously', () => {
  expect(synchronousReads).not.toHaveBeenCalled();
});
