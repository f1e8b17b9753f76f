// `train classifier` with its defaults on all of Fashion-MNIST, from image folders. Further arguments go to the command.
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readFullSet } from '../../examples/fashion-mnist/dataset.js';
import { writeImageFolders } from '../../examples/fashion-mnist/folders.js';
import type { ImageInput } from '../../models/image-input.js';
import { modelInfoOf } from '../../models/model-info.js';
import { program } from '../../src/cli/program.js';
import { openImages } from '../../src/files/images/index.js';
import { loadModel } from '../../src/files/models/index.js';
import { accuracyOf, percent } from './accuracy-of.js';

const folder = await mkdtemp(join(tmpdir(), 'fashion-mnist-'));
const [trainFolder, testFolder, out] = ['train', 'test', 'model'].map((name) => join(folder, name));
try {
  await writeImageFolders(readFullSet('train'), trainFolder);
  await writeImageFolders(readFullSet('test'), testFolder);

  const [started, cpuBefore] = [performance.now(), process.cpuUsage()];
  const words = [
    'train',
    'classifier',
    '--data',
    trainFolder,
    '--out',
    out,
    '--backend',
    'wasm',
    ...process.argv.slice(2),
  ];
  await program.parseAsync(words, { from: 'user' });
  const { user, system } = process.cpuUsage(cpuBefore);
  const [wallSeconds, cpuSeconds] = [(performance.now() - started) / 1e3, (user + system) / 1e6];

  const model = await loadModel(out);
  const test = await openImages(testFolder, modelInfoOf(model).input as ImageInput);
  const accuracy = await accuracyOf(model, test, test.labels ?? []);
  console.log(
    `Test accuracy ${percent(accuracy)}, after ${cpuSeconds.toFixed(0)} s of CPU in ${wallSeconds.toFixed(0)} s.`,
  );
} finally {
  await rm(folder, { recursive: true });
}
