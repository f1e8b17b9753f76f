import * as tf from '@tensorflow/tfjs';
import { ConformalError } from '../../calibration/errors.js';
import { inputsOf } from './feed.js';
import { graphOf } from './graph-runner.js';
import type { RowShape } from './runner.js';

/** Kinds of model whose answer is not one list of numbers for each row. */
export type Purpose = 'detector' | 'segmenter';

const COARSEST_MASK = 8;

const WHAT_IT_GIVES: Record<Purpose, string> = {
  detector:
    'an object detector: it gives many boxes for each image, not one answer. To calibrate the classes of its boxes, match them to the true ones yourself, and give a row for each box to --outputs',
  segmenter:
    'a segmenter or another image-to-image model: it gives an answer for each pixel, not one for the image. To calibrate pixels, give one of each image as a row to --outputs',
};

export const describePurpose = (purpose: Purpose): string => `The model is ${WHAT_IT_GIVES[purpose]}.`;

export const unsupportedPurpose = (purpose: Purpose) =>
  new ConformalError(purpose === 'detector' ? 'UNSUPPORTED_MODEL' : 'WRONG_SHAPE', describePurpose(purpose));

interface GraphSignature {
  outputs?: Record<string, { tensorShape?: { dim?: { size?: unknown }[] } }>;
}

/** What a model's structure shows, before any run. */
export function purposeOfModel(model: tf.LayersModel | tf.GraphModel): Purpose | undefined {
  const isGraph = model instanceof tf.GraphModel;
  if (isGraph && Object.values(graphOf(model).nodes).some(({ op }) => op.includes('NonMaxSuppression')))
    return 'detector';
  const outputs = isGraph ? outputShapesOf(model) : model.outputs.map(({ shape }) => shape);
  const rowShapes = outputs.map((shape) => shape.slice(1));
  return purposeOf(inputsOf(model)[0]?.shape, rowShapes);
}

function outputShapesOf(model: tf.GraphModel): RowShape[] {
  return Object.values((model.modelSignature as GraphSignature | undefined)?.outputs ?? {}).map(({ tensorShape }) =>
    (tensorShape?.dim ?? []).map(({ size }) => (Number(size) > 0 ? Number(size) : null)),
  );
}

/** What the shapes of one row's input and outputs show. A length that is not fixed shows nothing: it may be 1. */
export function purposeOf(input: RowShape | undefined, outputs: readonly RowShape[]): Purpose | undefined {
  if (input?.length !== 3) return undefined;
  const [height, width] = input[2] === null || input[2] <= 4 ? input : input.slice(1);
  const covers = (length: number | null, side: number | null) =>
    Number(length) > 1 && Number(length) * COARSEST_MASK >= (side ?? 0);
  const isMask = (shape: RowShape) =>
    shape.length === 2
      ? shape[0] === height && shape[1] === width && covers(height, height)
      : shape.length === 3 && [0, 1].some((axis) => covers(shape[axis], height) && covers(shape[axis + 1], width));
  // Four corners for each box, or hundreds of candidates, each with its corners and classes.
  const isBoxes = ([boxes, numbers, ...more]: RowShape) =>
    more.length === 0 &&
    Number(boxes) > 1 &&
    (numbers === 4 || (Math.max(Number(boxes), Number(numbers)) > 500 && Number(numbers) > 4));
  if (outputs.some(isBoxes)) return 'detector';
  return outputs.some(isMask) ? 'segmenter' : undefined;
}
