import { methodNames, methodOf } from '../methods.js';
import { choice, integer, number, section, text, texts, toggle } from '../options/entry.js';
import { BACKEND, MODEL, OUTPUT_ROLES, RUNNING, store, TABLE, task } from '../options/files.js';
import { JOB_OPTIONS } from '../options/jobs.js';
import {
  DEFAULT_HOST,
  DEFAULT_KEEP_ROWS,
  DEFAULT_PORT,
  DEFAULT_REQUEST_TIMEOUT_SECONDS,
  DEFAULTS,
} from '../server/defaults.js';
import type { CommandDefinition } from './flags.js';

const required = true;
const json = toggle('print the result as JSON');

const SECONDS = new Map(Object.entries({ '': 1, s: 1, m: 60, h: 3600, d: 86_400 }));

function toSeconds(word: string): number | undefined {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)([smhd]?)$/.exec(word.trim()) ?? [];
  return Number(amount) * Number(SECONDS.get(unit)) || undefined;
}

const duration = (help: string, usual: unknown) =>
  text('<time>', help, { default: usual, parse: toSeconds, expects: 'a time such as 90s, 30m, 12h or 7d' });

const training = (job: keyof typeof JOB_OPTIONS) => () => ({
  ...JOB_OPTIONS[job](),
  out: text('<dir>', 'where the model is saved', { required }),
  json,
  ...BACKEND,
});

/** Every command, by the words that call it. */
export const COMMANDS: Record<string, CommandDefinition> = {
  calibrate: {
    description: 'calibrate a model, or its saved outputs, into a bundle',
    options: () => ({ out: JOB_OPTIONS.recalibrate().out, ...JOB_OPTIONS.calibrateFiles(), json, ...BACKEND }),
    common:
      'model source outputs target json method epsilon delta per adapt unit unitPattern where classShares label group ignore',
    after: () =>
      ['\nMethods:', ...methodNames().map((name) => `  ${name.padEnd(15)}${methodOf(name).summary}`)].join('\n'),
    load: async () => (await import('./run/calibrate.js')).runCalibrate,
  },
  label: {
    description: 'label a random sample of images or rows in your browser, to calibrate on',
    options: () => ({ ...JOB_OPTIONS.startLabelling(), json }),
    common: 'count epsilon label ignore port json classNames',
    load: async () => (await import('./run/label.js')).runLabel,
  },
  predict: {
    description: 'give a set or an interval for each image or row',
    arguments: {
      '<bundle>': 'from "calibrate"',
      '<input...>': 'images, folders of them, or tables ("-" is standard input)',
    },
    options: () => ({
      out: text('<file.csv>', 'write the results as a table'),
      ...{ json, ...JOB_OPTIONS.predictFiles(), ...RUNNING, ...BACKEND },
    }),
    common: 'out outputs json group ignore skipBroken',
    load: async () => (await import('./run/apply-bundle.js')).runPredict,
  },
  evaluate: {
    description: "measure a bundle's coverage and sizes on labelled data",
    arguments: { '<bundle>': 'from "calibrate"' },
    options: () => ({
      data: text('<data>', 'labelled images or rows, used for neither training nor calibration', { required }),
      report: text('<file.html>', 'also write a report with pictures'),
      ...{ json, ...JOB_OPTIONS.evaluateFiles(), ...RUNNING, ...BACKEND },
    }),
    common: 'report outputs json unit unitPattern where label group ignore skipBroken',
    load: async () => (await import('./run/apply-bundle.js')).runEvaluate,
  },
  online: {
    description: 'issue an interval or set for each row of a stream in turn, learning from its label',
    arguments: { '<table>': "a model's outputs with the truth; - is standard input" },
    options: () => ({ ...JOB_OPTIONS.replayTable(), json }),
    common: 'out report state json method epsilon score series label group prediction time keepOrder delay minLabel',
    load: async () => (await import('./run/online.js')).runOnline,
  },
  'train classifier': {
    description: 'train an image classifier: a new ResNet, a fine-tuned model, or a head on a frozen backbone',
    options: training('trainClassifierOnFiles'),
    common: 'from backbone label holdout unit unitPattern json depth epochs resume seed skipBroken',
    load: async () => (await import('./run/train-images.js')).runTrainClassifier,
  },
  'train discriminator': {
    description: "train PS-W's discriminator on a model's features, for calibrate --discriminator",
    options: training('trainDiscriminatorOnFiles'),
    common: 'holdout unit unitPattern bins json epochs resume seed featureNode skipBroken',
    load: async () => (await import('./run/train-images.js')).runTrainDiscriminator,
  },
  'train regressor': {
    description: 'train a regressor on a table: an MLP, least squares, or quantile regression for CQR',
    options: training('trainRegressorOnFile'),
    common: 'method quantiles features ignore categorical holdout unit where json epochs resume seed',
    load: async () => (await import('./run/train-regressor.js')).runTrainRegressor,
  },
  'train garch': {
    description: "fit GARCH(1,1), and write each day's variance forecast from the days before it, for online",
    options: () => ({ ...JOB_OPTIONS.fitGarchOnFile(), json, ...BACKEND }),
    common: 'series prices returns logReturns out window json time keepOrder',
    load: async () => (await import('./run/train-garch.js')).runTrainGarch,
  },
  score: {
    description: 'run a model over a large data set, to a file for "calibrate --outputs"',
    options: () => ({
      model: text('<dir>', 'the folder that holds model.json', { required }),
      data: text('<path...>', 'a folder of images, image files, a manifest, or a table', { required }),
      out: text('<file>', 'the CSV file to write; an unfinished run of the same name is resumed', { required }),
      label: text('<column>', 'the labels in a table or manifest'),
      keep: texts('<column>', 'a column to copy, such as a group'),
      discriminator: text('<dir>', "add each row's importance weight"),
      workers: integer('copies of the model, which divide --threads', { default: 'one per thread, for many images' }),
      queue: text('<url>', 'hand the rows to "work" commands, through a job queue in this PostgreSQL database'),
      partTimeout: integer("when a silent worker's part goes to another", { value: '<seconds>', default: 60 }),
      restart: toggle('discard an unfinished run'),
      ...{ json, ...OUTPUT_ROLES, task, ...MODEL, ...RUNNING, ...BACKEND, ...TABLE },
    }),
    common: 'label keep discriminator workers queue restart json classNames skipBroken',
    load: async () => (await import('./run/score.js')).runScore,
  },
  work: {
    description: 'score the parts that "score --queue" enqueues, on any machine that can read the data',
    options: () => ({
      queue: text('<url>', 'postgres://user@host/database', { required }),
      root: text('<dir>', 'where relative image paths count from', { default: 'the folder in which "score" runs' }),
      idle: integer('end after so long without a part', { value: '<seconds>', default: 'never' }),
      ...{ json, ...BACKEND },
    }),
    load: async () => (await import('./run/score.js')).runWork,
  },
  serve: {
    description: 'put a bundle behind HTTP, take feedback, and watch its coverage',
    arguments: { '<bundle>': 'a folder that calibrate wrote' },
    options: () => ({
      host: text('<address>', 'where to listen; any but loopback needs an API key', { default: DEFAULT_HOST }),
      port: integer('port; 0 picks a free one', { default: DEFAULT_PORT }),
      store,
      supersede: toggle('take the store over from another bundle, and still accept the labels of its predictions'),
      keepRows: integer(
        `labelled rows that the store keeps for recalibrate; it remembers this (at first: ${DEFAULT_KEEP_ROWS})`,
      ),
      ttl: duration('how long a prediction waits for its label', '7d'),
      group: texts('<name>', "a group to watch besides the bundle's own"),
      alarmLevel: number('chance of ever raising a false alarm', { default: DEFAULTS.alarmLevel }),
      logLevel: choice(['info', 'warn', 'error', 'silent'], 'what to log', { default: 'info' }),
      json,
      ...section('Access', {
        apiKey: text('<key>', 'key that clients must send', { env: 'CONFORMAL_API_KEY' }),
        feedbackKey: text('<key>', 'the only key that may send feedback', { env: 'CONFORMAL_FEEDBACK_KEY' }),
        allowUnauthenticated: toggle('listen beyond loopback with no API key'),
        allowOrigin: texts('<origin>', 'an origin whose pages may predict'),
        allowHost: texts('<name>', 'a host name to answer to besides localhost'),
      }),
      ...section('Limits', {
        maxBodyBytes: integer('largest request body', { default: DEFAULTS.maxBodyBytes }),
        maxCells: integer('most values in a JSON body', { default: DEFAULTS.maxCells }),
        maxBatch: integer('most rows or labels in a request', { default: DEFAULTS.maxBatch }),
        maxImages: integer('most images in a request', { default: DEFAULTS.maxImages }),
        maxPixels: integer('most pixels in an image', { default: DEFAULTS.maxPixels }),
        maxQueue: integer('most rows in progress before a 429', { default: DEFAULTS.maxQueue }),
        requestTimeout: duration('how long a client has to send a request', DEFAULT_REQUEST_TIMEOUT_SECONDS),
      }),
      ...BACKEND,
      threads: { ...BACKEND.threads, default: 'one for each core but one' },
    }),
    common: 'host port store supersede group json apiKey feedbackKey allowOrigin',
    load: async () => (await import('./run/serve.js')).runServe,
  },
  export: {
    description: "write a server's labelled rows as a table of outputs",
    arguments: { '<bundle>': 'the bundle that was served' },
    options: () => ({ ...JOB_OPTIONS.exportFeedback(), json }),
    load: async () => (await import('./run/feedback.js')).runExport,
  },
  recalibrate: {
    description: "make a new bundle from a server's latest labels",
    arguments: { '<bundle>': 'the bundle that was served' },
    options: () => ({ ...JOB_OPTIONS.recalibrate(), json }),
    load: async () => (await import('./run/feedback.js')).runRecalibrate,
  },
  doctor: {
    description: "say which backend is in use and how to get a faster one, or list a model's nodes",
    arguments: { '[model]': 'the folder that holds model.json' },
    options: () => ({
      selfCheck: toggle('train and score each kind of model at a tiny size, and compare with another backend'),
      ...{ json, ...BACKEND },
    }),
    load: async () => (await import('./run/doctor.js')).runDoctor,
  },
};
