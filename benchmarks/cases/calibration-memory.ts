import * as tf from '@tensorflow/tfjs';
import { calibrate, wrapClassifier } from 'tfjs-conformal';
import { createRandom } from 'tfjs-conformal/calibration';
import { selectBackend } from 'tfjs-conformal/node';
import { printFigure } from '../timing.js';

const [ROWS, CLASSES, BATCH] = [100_000, 1000, 500];

/** Rows that are their own logits, so that the model takes no memory. */
function logitBatches(rows: number, signal: number) {
  const random = createRandom(1, 'logits', signal);
  return tf.data.generator(function* () {
    for (let done = 0; done < rows; done += BATCH) {
      const logits = new Float32Array(BATCH * CLASSES).map(() => 4 * random.uniform());
      const ys = Array.from({ length: BATCH }, () => random.integer(CLASSES));
      for (const [row, y] of ys.entries()) logits[row * CLASSES + y] += signal * random.uniform();
      yield { xs: tf.tensor2d(logits, [BATCH, CLASSES]), ys };
    }
  });
}

await selectBackend('wasm');
const classifier = wrapClassifier((logits) => logits, { output: 'logits' });
const peak = () => process.resourceUsage().maxRSS / 1024;

await calibrate(classifier, { source: logitBatches(ROWS, 10) });
printFigure('peak memory, ps on 100,000 rows of 1,000 classes', peak(), 'MB', '   (target: under 500)');
await calibrate(classifier, { source: logitBatches(ROWS, 10), target: logitBatches(ROWS / 5, 8) });
printFigure('and then ps-w, with 20,000 target rows', peak(), 'MB', '   (target: under 500)');
