import { taskKinds } from '../../calibration/task.js';
import type { PixelScaling } from '../../models/image-input.js';
import type { DataOptions } from '../files/data/options.js';
import type { ModelOptions } from '../files/models/open.js';
import type { TimeOptions } from '../files/tables/index.js';
import { choice, inCode, integer, number, numbers, type OptionEntry, section, text, texts, toggle } from './entry.js';

// Spelled out, because importing the list would load zod for --help.
const SCALINGS: PixelScaling[] = ['unit', 'signed', 'raw', 'imagenet', 'caffe'];
const SIGNS = new Map(
  Object.entries({ comma: ',', point: '.', semicolon: ';', tab: '\t', '\\t': '\t', space: ' ', pipe: '|' }),
);
const toSign = (word: string) => SIGNS.get(word) ?? word;

function toImageSize(word: string) {
  const [, width, height = width] = /^([1-9]\d*)(?:[x×]([1-9]\d*))?$/i.exec(word.trim()) ?? [];
  return width ? { width: Number(width), height: Number(height) } : undefined;
}

export const UNITS = section('The rows', {
  unit: text('<column>', 'names the patient, video or other thing that several rows are of; "none" if there is none'),
  unitPattern: text('<regex>', "finds that name in each image's path"),
});

export const WHERE = section('The rows', {
  where: texts('<column=value>', 'take only the rows with this value; != leaves them out'),
});

const READING = section('Reading tables (all detected unless given)', {
  separator: text('<sign>', 'comma, semicolon, tab, space, pipe or any character', { parse: toSign }),
  decimal: text('<mark>', 'point or comma', {
    parse: (word) => ['.', ','].find((sign) => sign === toSign(word)),
    expects: 'point or comma',
  }),
  encoding: text('<name>', 'such as utf-8, windows-1251 or gbk'),
  header: toggle('the first row names the columns', { no: 'the first row is data; columns are named 0, 1, …' }),
  skipLines: integer('lines above the table'),
  missing: texts('<text>', 'a spelling of "no value", replacing NA, N and the like'),
  sheet: text('<name>', 'the sheet of a workbook'),
  array: texts('<name>', 'an array of an .npz file'),
  maxUnpacked: integer('what a workbook, Parquet or .npz file may unpack to', { value: '<MB>' }),
  nested: inCode('rows may hold lists of lists'),
  wholeFields: inCode('fields of JSON that stay one cell'),
  expectedColumns: inCode('names that show a first row to be a header'),
});

export const TABLE = { ...WHERE, ...READING };

export const TIME = section('The order of the rows', {
  time: text('<column>', 'the dates or numbers that put the rows in order'),
  dateOrder: choice(['mdy', 'dmy', 'ymd'], 'how to read 01/02/03'),
  keepOrder: toggle("take the rows in the file's order", { conflicts: ['time'] }),
}) satisfies Record<Exclude<keyof TimeOptions, 'missing' | 'onWarning'>, OptionEntry>;

/** Which of a regressor's outputs is what. For several targets, each is given once for each label. */
export const OUTPUT_ROLES = section('Columns', {
  prediction: texts('<column>', "a regressor's estimate: a column of outputs, or a model's head or output position"),
  scale: texts('<column>', 'its spread, for the normalized score'),
  lower: texts('<column>', 'its lower quantile, for the cqr score'),
  upper: texts('<column>', 'its upper quantile'),
});

export const RUNNING = section('Running', {
  skipBroken: toggle('leave out images that cannot be read, with a warning for each'),
  batchSize: integer('rows in one call of the model'),
});

export const DATA = {
  ...section('Columns', {
    label: texts('<column>', 'the truth, or a pattern such as y* for several', {
      default: 'as trained or calibrated, or "label"',
    }),
    labels: text('<file>', 'the truth, from a second file with a row for each row'),
    group: texts('<column>', 'a column whose values are groups'),
    weight: text('<column>', 'known importance weights: target density over source density'),
    ignore: texts('<column>', 'neither an input nor an output'),
    ...OUTPUT_ROLES,
    outOf: number("what stands for certainty in a classifier's outputs, such as 100", { default: 'by their sums' }),
  }),
  ...UNITS,
  ...TABLE,
  skipBroken: RUNNING.skipBroken,
} satisfies Record<Exclude<keyof DataOptions, `on${string}`>, OptionEntry>;

export const IMAGES = section('Images (default: what the model says)', {
  scaling: choice(SCALINGS, 'pixel range: unit is 0 to 1, signed -1 to 1, raw 0 to 255'),
  pixelMean: numbers('subtracted from pixels of 0 to 255', { value: '<r,g,b>', conflicts: ['scaling'] }),
  pixelStd: numbers('then divides them', { value: '<r,g,b>', conflicts: ['scaling'] }),
  resize: choice(['crop', 'stretch', 'pad'], "how a picture is fitted to the model's size"),
  imageSize: text('<WxH>', 'where the model does not fix it', {
    parse: toImageSize,
    expects: 'a side, such as 224, or a width and height, such as 320x240',
  }),
  channelOrder: choice(['rgb', 'bgr'], 'bgr for a model trained through OpenCV'),
  shrink: toggle('shrink large JPEGs as they are decoded', {
    flag: 'negative',
    no: 'decode large JPEGs whole: slower, and the same in every browser',
  }),
});

export const MODEL = {
  ...section('Model (default: what the model says)', {
    classNames: text('<file>', 'the classes in the order of the outputs: one per line, or JSON'),
    backgroundClass: integer('the index of an output that is no class'),
    outputKind: choice(['logits', 'probabilities'], 'what the outputs are'),
    outputNode: text('<name>', 'the output, layer or node to read; "doctor MODEL" lists them'),
    inputScaling: text('<file>', 'how the inputs were scaled for training: JSON of mean and std, or min and max'),
    labelScaling: text('<file>', "the same for a regressor's labels"),
    channelsFirst: toggle('it takes [3, height, width], and its shape does not show that'),
    featureNode: text('<name>', 'the layer or node whose output is the features'),
  }),
  ...IMAGES,
} satisfies Record<Exclude<keyof ModelOptions, 'onWarning'>, OptionEntry>;

export const task = choice(taskKinds, 'where the model does not say', {
  section: MODEL.classNames.section,
  default: 'by its outputs',
});

export const BACKEND = section('Running', {
  backend: choice(['tensorflow', 'webgpu', 'wasm', 'cpu'], 'where the model runs', {
    default: 'the fastest that works',
  }),
  threads: integer('threads that the wasm backend computes on', { default: 'one for each core' }),
});

export const store = text('<location>', 'SQLite file or postgres:// URL', {
  default: 'a file beside the bundle',
  env: 'CONFORMAL_STORE',
});
