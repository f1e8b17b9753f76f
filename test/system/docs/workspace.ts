import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { buildResNet, modelInfoOf, PIXEL_SCALINGS, trainClassifier, withModelInfo } from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';
import { csvText, saveModel, selectBackend } from 'tfjs-conformal/node';
import {
  CLASS_NAMES,
  capture,
  IMAGE_SHAPE,
  readSample,
  SOURCE_MIX,
  splitImages,
  unitPixels,
  writeImageFolders,
} from '../../../examples/fashion-mnist/index.js';
import { animals, LABELS } from '../../support/problems.js';
import { TAGS, tagOutputs, targetOutputs } from '../../support/promise-problems.js';
import { patientRows } from '../../support/row-problems.js';

/** Writes the files that the manual's examples speak of. */
export async function writeExampleFiles(folder: string) {
  await selectBackend('wasm');
  const splits = splitImages(readSample(2400), { train: 1200, labelled: 600, unlabelled: 400, test: 200 });
  const train = capture(splits.train, SOURCE_MIX, 1);
  const model = buildResNet({ inputShape: IMAGE_SHAPE, classes: 10, width: 8, stride: 2, seed: 1 });
  const xs = tf.tensor4d(unitPixels(train), [train.count, ...IMAGE_SHAPE]);
  await trainClassifier(model, { data: { xs, ys: train.labels }, labels: CLASS_NAMES, epochs: 3, validation: 0 });
  const input = { kind: 'image', height: 28, width: 28, channels: 1, resize: 'crop', ...PIXEL_SCALINGS.unit } as const;
  await saveModel(withModelInfo(model, { ...modelInfoOf(model), input }), join(folder, 'model'));

  const mostlyNight = { night: 0.5, clean: 0.5 };
  await writeImageFolders(capture(splits.labelled, SOURCE_MIX, 2), join(folder, 'labelled'));
  await writeImageFolders(capture(splits.unlabelled, mostlyNight, 3), join(folder, 'unlabelled'), { labelled: false });
  const [photo] = await writeImageFolders(capture(splits.test, mostlyNight, 4), join(folder, 'test'));
  copyFileSync(photo, join(folder, 'photo.png'));
  for (const [name, rows] of Object.entries(tables())) writeFileSync(join(folder, name), csvText(rows));
}

function tables() {
  const random = createRandom(1, 'manual');
  const day = (index) => new Date(Date.UTC(2020, 0, 1 + index)).toISOString().slice(0, 10);
  const rows = (count, make) => Array.from({ length: count }, (_, index) => make(index));
  const { xs, ys } = animals(600, 0.3, 1);
  const softmax = (logits) =>
    logits.map((logit) => 1 / logits.reduce((sum, other) => sum + Math.exp(other - logit), 0));
  const [targets, tags] = [targetOutputs(400, 1), tagOutputs(400, 1)];
  let close = 100;
  return {
    'outputs.csv': [['label', ...LABELS], ...xs.map((row, index) => [LABELS[ys[index]], ...softmax(row.slice(0, 4))])],
    'stream.csv': [
      ['date', 'label', 'prediction', 'scale', 'shift', 'device'],
      ...rows(1500, (index) => {
        const [prediction, night] = [100 + 10 * random.normal(), random.uniform() < 0.3];
        const label = prediction + random.normal() * (night ? 6 : 2);
        return [
          day(index),
          label,
          prediction,
          night ? 5 : 2,
          night ? 'night' : 'day',
          random.uniform() < 0.5 ? 'mobile' : 'desktop',
        ];
      }),
    ],
    'forecasts.csv': [['p1', 'p2', 'y1', 'y2'], ...targets.outputs.map((row, index) => [...row, ...targets.ys[index]])],
    'tags.csv': [[...TAGS, 'label'], ...tags.outputs.map((row, index) => [...row, tags.ys[index].join('|')])],
    'houses.csv': [
      ['price', 'area', 'rooms', 'district'],
      ...rows(400, () => {
        const [area, district] = [40 + random.integer(160), random.integer(3)];
        const price = Math.round(area * (3000 + 500 * district + 300 * random.normal()));
        return [price, area, 1 + Math.floor(area / 35), ['north', 'south', 'centre'][district]];
      }),
    ],
    'prices.csv': [
      ['Date', 'Close'],
      ...rows(500, (index) => {
        close *= 1 + 0.01 * random.normal();
        return [day(index), close];
      }),
    ],
    'visits.csv': [
      ['patient', 'age', 'pressure'],
      ...patientRows(150, random).map(({ unit, outputs: [age], y }) => [unit, 50 + age, 120 + y]),
    ],
  };
}

/** Makes the folder a project that has the built package, its command and its peer. */
export function linkPackage(folder: string) {
  const modules = join(folder, 'node_modules');
  mkdirSync(join(modules, '.bin'), { recursive: true });
  symlinkSync(resolve('.'), join(modules, 'tfjs-conformal'));
  for (const scope of ['@tensorflow', '@hono', 'hono'])
    symlinkSync(resolve('node_modules', scope), join(modules, scope));
  symlinkSync(resolve('dist/src/cli/main.js'), join(modules, '.bin/tfjs-conformal'));
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
}
