import { invalidOption } from '../../../calibration/checks.js';
import { ConformalError } from '../../../calibration/errors.js';
import { checkTrainable, replaceHead } from '../../../models/backbone.js';
import { type ImageInput, PIXEL_SCALINGS } from '../../../models/image-input.js';
import { modelInfoOf, withModelInfo } from '../../../models/model-info.js';
import { buildResNet, isLargeImageDepth } from '../../../models/resnet.js';
import { withPixels } from '../../files/images/decode.js';
import { chosenScaling } from '../../files/models/choose-image-input.js';
import type { LoadedModel } from '../../files/models/index.js';
import { type ModelOptions, openModel } from '../../files/models/open.js';
import type { Pixels } from '../../images/resize.js';

export interface StartOptions extends ModelOptions {
  from?: string;
  backbone?: string;
  depth?: number;
  width?: number;
  stride?: number;
  channels?: number;
  seed?: number;
  onNote?: (message: string) => void;
}

const IMAGES_SAMPLED = 32;
const LARGE_SIDE = 224;
const LONGEST_SMALL_SIDE = 64;
const SHORTEST_STRIDED_SIDE = 24;

/** What `train classifier` starts from: a backbone, a model to fine-tune, or a new ResNet. It knows its image input. */
export async function startingModel(options: StartOptions, files: string[], labels: string[]): Promise<LoadedModel> {
  if (options.backbone !== undefined) return openToTrain(options.backbone, options);
  if (options.from !== undefined) return modelToFineTune(options.from, options, labels);
  const input = await inputFor(files, options);
  const { depth, width, seed, featureNode } = options;
  const stride = options.stride ?? (Math.min(input.height, input.width) >= SHORTEST_STRIDED_SIDE ? 2 : 1);
  const inputShape = [input.height, input.width, input.channels];
  const model = buildResNet({ inputShape, classes: labels, depth, width, stride, seed });
  return withModelInfo(model, { ...modelInfoOf(model), input, ...(featureNode && { featureNode }) });
}

async function openToTrain(path: string, options: StartOptions): Promise<LoadedModel> {
  const model = await openModel(path, options, { images: true });
  const { input } = modelInfoOf(model);
  if (input?.kind !== 'image' || !input.channelsFirst) return model;
  model.dispose();
  throw new ConformalError(
    'WRONG_SHAPE',
    `${path} takes its channels first, and training needs them last. It can be calibrated as it is.`,
  );
}

async function modelToFineTune(path: string, options: StartOptions, labels: string[]): Promise<LoadedModel> {
  const model = await openToTrain(path, options);
  checkTrainable(model);
  const { labels: known = [], outputNode, backgroundClass } = modelInfoOf(model);
  const names = new Set(known.map((name) => name.normalize('NFC')));
  if (labels.every((name) => names.has(name)) && (outputNode ?? backgroundClass) === undefined) return model;
  options.onNote?.(`${path} does not name these ${labels.length} classes, so it gets a new head.`);
  try {
    return replaceHead(model, { labels, seed: options.seed });
  } finally {
    model.dispose();
  }
}

/** Small pictures of one size are taken as they are, and grey ones as one channel. */
async function inputFor(files: string[], options: StartOptions): Promise<ImageInput> {
  const sample = await sampleImages(files);
  const { channels = sample.every(({ grey }) => grey) ? 1 : 3, resize = 'crop' } = options;
  if (channels !== 1 && channels !== 3) throw invalidOption('--channels', '1 or 3', channels);
  const [first] = sample;
  const uniform = sample.every(({ width, height }) => width === first.width && height === first.height);
  const square = (side: number) => ({ width: side, height: side });
  const natural =
    uniform && Math.max(first.width, first.height) <= LONGEST_SMALL_SIDE ? first : square(LONGEST_SMALL_SIDE);
  const { width, height } = options.imageSize ?? (isLargeImageDepth(options.depth ?? 0) ? square(LARGE_SIDE) : natural);
  const scaling = chosenScaling(options) ?? PIXEL_SCALINGS.unit;
  const { channelOrder, shrink = true } = options;
  const optional = { ...(channelOrder && { channelOrder }), shrink };
  return { kind: 'image', height, width, channels, resize, ...scaling, ...optional };
}

/** A broken file is passed over here; it is reported when the whole set is read. */
async function sampleImages(files: string[]) {
  const look = async (pixels: Pixels) => ({ width: pixels.width, height: pixels.height, grey: isGrey(pixels) });
  const step = Math.ceil(files.length / IMAGES_SAMPLED);
  const results = await Promise.allSettled(
    files.filter((_, row) => row % step === 0).map((file) => withPixels(file, {}, look)),
  );
  const sample = results.flatMap((result) => (result.status === 'fulfilled' ? [result.value] : []));
  if (sample.length === 0) throw (results[0] as PromiseRejectedResult).reason;
  return sample;
}

function isGrey({ data, width, height }: Pixels): boolean {
  const depth = data.length / (width * height);
  return data.every((value, index) => value === data[index - (index % depth)]);
}
