import * as tf from '@tensorflow/tfjs';
import { invalidOption } from '../../../calibration/checks.js';
import { ConformalError, type WarningHandler } from '../../../calibration/errors.js';
import { type ImageInput, PIXEL_SCALINGS, type PixelScaling } from '../../../models/image-input.js';
import { leafLayers } from '../../../models/layer-graph.js';
import type { SavableModel } from '../../../models/model-files.js';
import { modelInfoOf } from '../../../models/model-info.js';
import { inputsOf } from '../../../models/wrap/feed.js';
import { describeShape } from '../../../models/wrap/inputs.js';
import type { RowShape } from '../../../models/wrap/runner.js';
import { checkScaling } from '../../images/scale.js';
import { describeNeeds } from './needs.js';

export interface ImageChoices {
  scaling?: PixelScaling;
  pixelMean?: number[];
  pixelStd?: number[];
  resize?: ImageInput['resize'];
  imageSize?: { width: number; height: number };
  channelOrder?: ImageInput['channelOrder'];
  /** Needed only where the model's shape does not show it. */
  channelsFirst?: boolean;
  /** False decodes large JPEGs whole. */
  shrink?: boolean;
}

interface ImageShape {
  height: number | null;
  width: number | null;
  channels: 1 | 3;
  channelsFirst?: boolean;
}

const USUAL_SIDE = 224;
// A row of 64 or 100 numbers is more likely a table's than a picture's.
const SMALLEST_GUESSED_SIDE = 16;
const LARGEST_RAW_SCALE = 0.1;

/** For a model that does not say what it takes. */
export function looksLikeImageModel(model: SavableModel): boolean {
  const [{ shape: rowShape }, ...others] = inputsOf(model);
  const shape = rowShape && asImageShape(rowShape);
  if (!shape || others.length > 0 || describeNeeds(model)) return false;
  return rowShape.length === 3 || (shape.height === shape.width && Number(shape.width) >= SMALLEST_GUESSED_SIDE);
}

/** The choices, then what the model says of itself, then the usual values, with a warning for each guess that matters. */
export function chooseImageInput(model: SavableModel, choices: ImageChoices, onWarning: WarningHandler): ImageInput {
  const { input } = modelInfoOf(model);
  const stored = input?.kind === 'image' ? input : undefined;
  const wanted = choices.imageSize ?? stored;
  const first = choices.channelsFirst ?? stored?.channelsFirst;
  const depth = stored?.channels ?? 3;
  const rowShape = imageInputOf(model).shape ?? (first ? [depth, null, null] : [null, null, depth]);
  const shape = asImageShape(rowShape, wanted, first);
  if (!shape) throw takesNoImages(rowShape);
  const height = shape.height ?? wanted?.height ?? USUAL_SIDE;
  const width = shape.width ?? wanted?.width ?? USUAL_SIDE;
  if (choices.imageSize && (choices.imageSize.width !== width || choices.imageSize.height !== height)) {
    throw new ConformalError(
      'WRONG_SHAPE',
      `The model fixes its images at ${width}x${height}, so --image-size cannot differ. Leave it out.`,
    );
  }
  if (!wanted && (shape.height === null || shape.width === null)) {
    onWarning({
      code: 'ASSUMED_IMAGE_SIZE',
      message: `The model does not fix its image size, so ${width}x${height} is used. If it was trained at another, pass --image-size.`,
    });
  }
  const { mean, std, channelOrder: usualOrder } = chosenScaling(choices, stored) ?? assumedScaling(model, onWarning);
  const resize = choices.resize ?? stored?.resize ?? 'crop';
  const channelOrder = choices.channelOrder ?? usualOrder ?? stored?.channelOrder;
  const { channels, channelsFirst } = shape;
  const layout = { ...(channelOrder && { channelOrder }), ...(channelsFirst && { channelsFirst }) };
  const chosen: ImageInput = { kind: 'image', height, width, channels, resize, mean, std, ...layout };
  chosen.shrink = choices.shrink !== false && stored?.shrink !== false;
  checkScaling(chosen);
  return chosen;
}

function imageInputOf(model: SavableModel) {
  const inputs = inputsOf(model);
  const needs = describeNeeds(model);
  if (needs) throw new ConformalError('UNSUPPORTED_MODEL', `The data are images. ${needs}`);
  if (inputs.length === 1) return inputs[0];
  throw new ConformalError(
    'SEVERAL_INPUTS',
    `The model has ${inputs.length} inputs (${inputs.map(({ name }) => name).join(', ')}), and an image fills only one. Give all of their numbers as rows of a table, or calibrate its outputs with --outputs.`,
  );
}

const isDepth = (length: number | null): length is 1 | 3 => length === 1 || length === 3;

function asImageShape(
  rowShape: RowShape,
  size?: { width: number; height: number },
  first?: boolean,
): ImageShape | undefined {
  if (rowShape.length === 2) return { height: rowShape[0], width: rowShape[1], channels: 1 };
  if (rowShape.length === 3) {
    const channelsFirst = first ?? (isDepth(rowShape[0]) && !isDepth(rowShape[2]));
    const [height, width, depth] = channelsFirst ? [...rowShape.slice(1), rowShape[0]] : rowShape;
    const channels = depth ?? 3;
    return isDepth(channels) ? { height, width, channels, channelsFirst } : undefined;
  }
  if (rowShape.length !== 1 || rowShape[0] === null) return undefined;
  for (const depth of [1, 3] as const) {
    const area = rowShape[0] / depth;
    const side = Math.round(Math.sqrt(area));
    const { height, width } = size ?? { height: side, width: side };
    if (height * width === area) return { height, width, channels: depth, channelsFirst: first };
  }
  return undefined;
}

function takesNoImages(rowShape: RowShape): ConformalError {
  const cure =
    rowShape.length === 1
      ? 'If it takes flattened images, pass the --image-size that has this many grey or RGB values.'
      : 'Images have 1 or 3 channels, first or last. Give any other input as rows of numbers, in .npy or JSON.';
  return new ConformalError('WRONG_SHAPE', `The model takes rows of shape ${describeShape(rowShape)}. ${cure}`);
}

type Scaling = Pick<ImageInput, 'mean' | 'std' | 'channelOrder'>;

/** The scaling that the choices name, or else `fallback`. */
export function chosenScaling({ scaling, pixelMean, pixelStd }: ImageChoices, fallback?: Scaling): Scaling | undefined {
  if (scaling) return PIXEL_SCALINGS[scaling];
  if (!pixelMean && !pixelStd) return fallback;
  if (pixelStd?.some((value) => value <= 0)) throw invalidOption('--pixel-std', 'above 0', pixelStd.join(','));
  return { mean: pixelMean ?? [0], std: pixelStd ?? [1] };
}

function assumedScaling(model: SavableModel, onWarning: WarningHandler): Scaling {
  if (inputsOf(model)[0].type === 'int32' || (model instanceof tf.LayersModel && takesRawPixels(model))) {
    return PIXEL_SCALINGS.raw;
  }
  onWarning({
    code: 'ASSUMED_SCALING',
    message:
      'The model does not say how its pixels are scaled, so 0 to 1 is used (--scaling unit). If it was trained on -1 to 1, as Keras MobileNets are, pass --scaling signed; on 0 to 255, --scaling raw.',
  });
  return PIXEL_SCALINGS.unit;
}

/** Whether the Rescaling layers before the first weights shrink their input as pixels of 0 to 255 need. */
function takesRawPixels(model: tf.LayersModel): boolean {
  let scale = 1;
  for (const layer of leafLayers(model)) {
    if (layer.weights.length > 0) break;
    if (layer.getClassName() === 'Rescaling') scale *= Math.abs(Number([layer.getConfig().scale].flat(4)[0]));
    if (scale < LARGEST_RAW_SCALE) return true;
  }
  return false;
}
