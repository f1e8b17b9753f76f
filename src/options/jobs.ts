import { warnOfUnknownOptions } from '../../calibration/known-options.js';
import { SCHEDULES } from '../../training/loop/schedules.js';
import { OPTIMIZERS, type TrainingOptions } from '../../training/loop/settings.js';
import { HANDLERS, OPTIONS, optionTable, streamOptions } from './calibration.js';
import {
  choice,
  inCode,
  integer,
  integers,
  number,
  numbers,
  type OptionEntry,
  type OptionTable,
  section,
  text,
  texts,
  toggle,
  toInteger,
  without,
} from './entry.js';
import {
  BACKEND,
  DATA,
  IMAGES,
  MODEL,
  OUTPUT_ROLES,
  RUNNING,
  store,
  TABLE,
  TIME,
  task,
  UNITS,
  WHERE,
} from './files.js';

const required = true;
const unflagged = (table: OptionTable): OptionTable =>
  Object.fromEntries(Object.entries(table).map(([name, entry]) => [name, { ...entry, flag: false }]));

/** What a stream's state keeps beside its plan. */
export const REPLAY = {
  delay: text('<rows|time>', 'each label arrives this late, such as 24 or 7d', {
    section: TIME.time.section,
    default: 0,
    parse: (word) => toInteger(word) ?? word,
    holds: (value) => typeof value === 'string' || Number.isInteger(value),
  }),
  group: DATA.group,
  expectGroup: texts('<column=value>', 'a group that only a later run will see', { section: DATA.group.section }),
  outputKind: { ...MODEL.outputKind, section: DATA.group.section, default: 'judged from the first rows' },
};

/** What it remembers of its first table. A later run may say otherwise, as when a column is renamed. */
export const REMEMBERED = { label: DATA.label, ...WHERE, ...OUTPUT_ROLES, ...TIME };

const TRAINING = section('Training', {
  epochs: integer('passes over the data', { default: 'sized to the data' }),
  batchSize: integer('rows in one step'),
  learningRate: number('the peak of the schedule'),
  schedule: choice(SCHEDULES, 'how the learning rate changes', { default: 'cosine' }),
  optimizer: choice(OPTIMIZERS, 'the update rule', { default: 'adam' }),
  momentum: number('of sgd', { default: 0.9 }),
  weightDecay: number('pull on the weights towards 0'),
  patience: integer('stop after n epochs with no better validation loss; 0 never stops'),
  resume: toggle('go on from the checkpoint beside --out'),
  checkpointSeconds: number('longest time between checkpoints', { default: 30 }),
  seed: OPTIONS.seed,
  checkpoints: inCode('where checkpoints are kept'),
  fingerprint: inCode('any text that changes when the data do'),
  signal: inCode('saves a checkpoint and stops the run'),
  onEpoch: inCode("is told each epoch's result"),
}) satisfies Record<Exclude<keyof TrainingOptions, keyof typeof HANDLERS>, OptionEntry>;

const ofTrainingRows = {
  holdout: number('share of the data to leave unseen, for calibration', { value: '<fraction>' }),
  ...{ ...UNITS, ...WHERE, trust: OPTIONS.trust, units: OPTIONS.units },
};
const ofNewNetwork = { conflicts: ['from', 'backbone'] };
const ofDann = { conflicts: ['backbone'] };

const ofFeedback = { bundle: inCode('the bundle that was served'), store };
const bundleData = { outputs: toggle("the table holds the model's outputs, not its inputs"), ...DATA };

/** The options of each function that works on files. They are the flags of its command. */
export const JOB_OPTIONS = {
  calibrateFiles: () => ({
    model: text('<dir>', 'a TensorFlow.js model'),
    source: text('<data>', 'labelled data that the model has not seen: images, or a table'),
    outputs: text('<file>', "a table of a model's outputs, with the truth", { conflicts: ['model', 'source'] }),
    target: text('<data>', 'unlabelled data, or outputs, from where the model will run'),
    ...optionTable(),
    ...{ ...DATA, task, ...MODEL, ...RUNNING },
  }),
  predictFiles: () => ({ ...bundleData, ...unflagged({ label: DATA.label, labels: DATA.labels, ...UNITS }) }),
  evaluateFiles: () => bundleData,
  replayTable: () => ({
    out: text('<file.csv>', 'write the result for each row'),
    report: text('<file.html>', 'also write a report with pictures'),
    state: text('<file.json>', 'continue from this file if it exists, and save to it'),
    ...without(streamOptions(), 'groups'),
    ...{ ...without(DATA, ...Object.keys(UNITS)), ...TIME, ...REPLAY },
    classNames: { ...MODEL.classNames, section: DATA.group.section, default: 'the header' },
    ...unflagged({ ...optionTable('Other promises'), task, backgroundClass: MODEL.backgroundClass, ...RUNNING }),
    weight: text('<column>', 'refused, with the reason', { flag: 'hidden' }),
    onRow: inCode("is told each row's result"),
  }),
  startLabelling: () => ({
    model: text('<dir>', 'a TensorFlow.js model, which gives the classes', { required }),
    data: text('<data>', 'images, or a table, from where the model will run', { required }),
    out: text('<file>', 'the CSV file to write, or to go on with', { required }),
    count: integer('labels to aim for', { default: '200, or more for a smaller --epsilon' }),
    epsilon: number('the miss rate that you will calibrate for', { value: '<rate>', default: OPTIONS.epsilon.default }),
    delta: number(OPTIONS.delta.help, { value: '<chance>', default: OPTIONS.delta.default }),
    ...unflagged(without(DATA, 'label', 'labels', 'group', 'weight', ...Object.keys(UNITS))),
    label: text('<column>', 'the column to fill', { default: 'the model\'s, or "label"' }),
    ignore: texts('<column>', 'shown, but no input of the model'),
    port: integer('port on this machine', { default: 'a free one' }),
    seed: { ...OPTIONS.seed, section: undefined },
    ...{ task, ...MODEL, ...RUNNING, ...BACKEND, ...TABLE },
  }),
  trainClassifierOnFiles: () => ({
    data: text('<path>', 'labelled images: a folder per class, or a manifest', { required }),
    from: text('<model>', 'fine-tune this layers model; other classes get a new head'),
    backbone: text('<model>', 'freeze this model and train a head on its features', { conflicts: ['from'] }),
    label: text('<column>', "the manifest's column of labels"),
    ...ofTrainingRows,
    validation: text('<fraction|path>', 'share of the images, or other images, for early stopping', { default: 0.1 }),
    ...section('A new ResNet', {
      depth: integer('8 (default), 14, 20, … for small images; 18, 34, 50, 101 or 152', ofNewNetwork),
      width: integer('channels of the first stage', ofNewNetwork),
      stride: integer('of the first convolution', { ...ofNewNetwork, default: '2, or 1 under 24 pixels' }),
      channels: integer('1 for grey, 3 for colour', { ...ofNewNetwork, default: 'as the images are' }),
    }),
    ...section('Domain adaptation (DANN)', {
      target: text('<path>', 'unlabelled images from where the model will run', ofDann),
      preset: choice(['paper'], "the PS-W paper's schedule and domain head", ofDann),
      hidden: integers("the domain head's layers", ofDann),
      adversarialWeight: number('of the reversed gradient', { ...ofDann, default: 1 }),
    }),
    ...{ ...TRAINING, ...unflagged(MODEL), featureNode: MODEL.featureNode, ...IMAGES, skipBroken: RUNNING.skipBroken },
  }),
  trainDiscriminatorOnFiles: () => ({
    model: text('<dir>', 'the model that will be calibrated', { required }),
    source: text('<path>', 'images from where the model was built; not those for calibration', { required }),
    target: text('<path>', 'images from where it will run; not those for calibration', { required }),
    label: inCode("the manifest's column of labels"),
    ...ofTrainingRows,
    bins: integer('weight bins; about one for 400 calibration rows, from 3 to 10'),
    hidden: integers('the hidden layers', { default: 'sized to the data' }),
    ...{ ...RUNNING, ...TRAINING, ...MODEL },
  }),
  trainRegressorOnFile: () => ({
    data: text('<table>', 'rows with their labels; - is standard input', { required }),
    label: texts('<column>', 'the number to predict', { required }),
    method: choice(['mlp', 'linear'], 'the kind of model', { default: 'mlp' }),
    quantiles: numbers('predict two quantiles in place of the mean', { value: '[low,high]', preset: '0.05,0.95' }),
    features: texts('<column,...>', 'the columns to learn from', { default: 'all others' }),
    ignore: texts('<column,...>', 'columns not to learn from, such as an id'),
    categorical: texts('<column,...>', 'columns of codes that look like numbers'),
    ...ofTrainingRows,
    hidden: integers("the MLP's layers", { default: '64,64' }),
    validation: number('share of the rows for early stopping', { value: '<fraction>' }),
    ridge: number('shrinks the coefficients of least squares', { default: 0 }),
    ...{ ...TRAINING, ...TABLE },
  }),
  fitGarchOnFile: () => ({
    data: text('<table>', 'a row for each day; - is standard input', { required }),
    series: text('<column>', 'fit each value of this column apart, such as each ticker'),
    prices: text('<column>', 'the column of prices'),
    returns: text('<column>', 'or the column of returns, in any units', { conflicts: ['prices'] }),
    logReturns: toggle('take log returns of the prices', { conflicts: ['returns'] }),
    out: text('<file>', 'the table of forecasts; without it, only the fit to the whole series is printed'),
    window: integer('the returns that each rolling fit sees', { value: '<days>', default: 100 }),
    ...{ ...TIME, ...TABLE },
  }),
  exportFeedback: () => ({
    ...ofFeedback,
    out: text('<file>', 'the CSV file to write', { required }),
    last: integer('only the rows predicted last', { default: 'all that are kept' }),
  }),
  recalibrate: () => ({
    ...ofFeedback,
    out: text('<bundle>', 'the folder to write', { required }),
    last: integer('the rows predicted last', { default: 'those after the alarm' }),
    adapt: toggle('also correct the outputs, for smaller sets after a shift'),
    seed: integer(OPTIONS.seed.help, { default: "the bundle's" }),
  }),
} satisfies Record<string, () => OptionTable>;

/** Warns of each option that the function does not have. */
export const checkNames = (job: keyof typeof JOB_OPTIONS, options: object): void =>
  warnOfUnknownOptions(job, options, { ...JOB_OPTIONS[job](), ...HANDLERS, onNote: true });
