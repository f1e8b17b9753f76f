import { execFile } from 'node:child_process';
import { copyFileSync, cpSync, existsSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect, it } from 'vitest';
import { scratchFolder } from '../../support/scratch.js';
import { sharedData } from '../../support/shared-data.js';

// What `npm run` sets would point a nested npm at this project.
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package|lifecycle|config_local_prefix)/.test(name)),
);

async function run(cwd, command, ...args) {
  const failed = (error) => Promise.reject(new Error(`${error.message}\n${error.stdout}`));
  return (await promisify(execFile)(command, args, { cwd, env, maxBuffer: 2 ** 26 }).catch(failed)).stdout;
}

async function projectWith(specifier) {
  const project = scratchFolder();
  writeFileSync(join(project, 'package.json'), '{ "type": "module", "private": true }');
  await run(project, 'npm', 'install', '--prefer-offline', specifier);
  return project;
}

async function expectCommandToWork(project) {
  const command = (...args) => run(project, 'npx', '--no', '--', 'tfjs-conformal', ...args, '--json').then(JSON.parse);
  const [model, images] = [sharedData('tfjs-mobilenet-v1-025-layers'), sharedData('imagenet-1-per-class')];
  const certificate = await command(
    'calibrate',
    '--model',
    model,
    '--source',
    join(images, 'labels.csv'),
    '--scaling',
    'signed',
    '--out',
    'bundle',
  );
  expect(certificate).toMatchObject({ method: 'ps', trivial: false, counts: { source: 1000 } });
  const { predictions } = await command('predict', 'bundle', join(images, 'images/n01443537.jpg'));
  expect(predictions[0].labels).toContain('1');
  expect(predictions[0].labels.length).toBeLessThan(50);
}

let repository;
let packed;
let fromTarball;

beforeAll(async () => {
  // A copy, since packing rebuilds dist/, which other tests are using.
  repository = scratchFolder();
  const tracked = await run('.', 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard');
  for (const file of tracked.split('\0').filter(existsSync)) cpSync(file, join(repository, file));
  await run(repository, 'git', 'init', '-q');
  await run(repository, 'git', 'add', '-A');
  await run(
    repository,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    'commit',
    '-qm',
    'Copy',
  );
  symlinkSync(resolve('node_modules'), join(repository, 'node_modules'));
  const output = await run(repository, 'npm', 'pack', '--json');
  [packed] = JSON.parse(output.slice(output.search(/^\[/m)));
  fromTarball = await projectWith(join(repository, packed.filename));
});

it('the tarball holds the build and no data, and passes publint', async () => {
  const outside = packed.files.map(({ path }) => path).filter((path) => !/^(dist|docs)\//.test(path));
  expect(outside.sort()).toEqual(['LICENSE', 'README.md', 'package.json']);
  expect(
    await run('.', 'npx', '--no', '--', 'publint', 'run', join(repository, packed.filename), '--strict'),
  ).toContain('All good');
});

it('installed from the tarball, the command calibrates MobileNet and predicts a set', () =>
  expectCommandToWork(fromTarball));

it('installed from a git URL, it does the same', async () => {
  await expectCommandToWork(await projectWith(`git+${pathToFileURL(repository)}`));
});

it('a fresh strict TypeScript project type-checks against the tarball', async () => {
  copyFileSync('test/system/package/consumer.ts', join(fromTarball, 'consumer.ts'));
  // The declarations of tfjs itself do not pass without skipLibCheck.
  const compilerOptions = {
    strict: true,
    module: 'NodeNext',
    target: 'ES2022',
    noEmit: true,
    skipLibCheck: true,
    types: [],
  };
  writeFileSync(join(fromTarball, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['consumer.ts'] }));
  expect(await run(fromTarball, resolve('node_modules/.bin/tsc'), '-p', '.')).toBe('');
});
