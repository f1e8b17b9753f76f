import { ConformalError, warnOnConsole } from '../../calibration/errors.js';
import type { Finding } from '../../calibration/findings.js';
import { chooseTask, kindOf } from '../../calibration/task.js';
import { asNoAndYes } from '../../calibration/tasks/yes-no.js';
import type { Discriminator } from '../../models/discriminator.js';
import { modelInfoOf } from '../../models/model-info.js';
import { selectRows } from '../../models/rows.js';
import { learnedBy } from '../../models/trained-rows.js';
import { type TaskKind, type WrappedModel, wrapModel } from '../../models/wrap.js';
import type { Provenance } from '../bundle/schema.js';
import { type CalibrationData, runCalibration } from '../calibrate/run.js';
import { forTarget, openImageData, readImages, unseenImages } from '../files/data/images.js';
import { openInputs } from '../files/data/inputs.js';
import { openModelFor } from '../files/data/open-model.js';
import { type DataOptions, type ReadOptions, withSeries } from '../files/data/options.js';
import { namedColumns, openOutputs } from '../files/data/outputs.js';
import { warnOfSharedImages } from '../files/images/index.js';
import { taskOfModel } from '../files/models/kind.js';
import type { ModelOptions } from '../files/models/open.js';
import { unitsInForce } from '../files/units.js';
import { isForShift } from '../methods.js';
import type { CalibrationOptions } from '../options/calibration.js';
import { checkNames } from '../options/jobs.js';
import { parsePlan } from '../options/plan.js';
import type { Predictor } from '../predictor/predictor.js';

/** The options of `calibrateFiles`. */
export interface CalibrateFilesOptions extends Omit<CalibrationOptions, 'discriminator'>, ModelOptions, DataOptions {
  /** A table of a model's outputs, with the truth. Or else give `model` and `source`. */
  outputs?: string;
  /** The folder of a model. */
  model?: string;
  /** Labelled images or rows. Images that the model learned from are left out. */
  source?: string;
  /** Unlabelled data, or outputs, from where the model will run. */
  target?: string;
  /** The folder of a discriminator. */
  discriminator?: string;
  /** Default: what the model says, or what its outputs show. */
  task?: TaskKind;
  batchSize?: number;
}

type FileReading = CalibrateFilesOptions & Omit<ReadOptions, 'labelled'>;

interface OpenedData extends CalibrationData {
  folderLabels?: string[];
  remembered?: Provenance['columns'];
  /** Nobody named the column of weights, so it is the one that `score` writes, and holds no true ones. */
  weightsFromScore?: boolean;
  /** Once the images have been read: warns of any that both sides have, and gives their hashes. */
  reviewImages?(): Promise<string[]>;
}

/**
 * Calibrates from files, as the `calibrate` command does. The options are its flags. The predictor owns the model,
 * and its `dispose` frees it.
 *
 * @example
 * const predictor = await calibrateFiles({ outputs: 'outputs.csv', label: 'label', epsilon: 0.1 });
 * predictor.certificate.method; // 'ps'
 */
export async function calibrateFiles(given: CalibrateFilesOptions): Promise<Predictor & { provenance: Provenance }> {
  checkNames('calibrateFiles', given);
  const findings: Finding[] = [];
  let [dropped, chosenByLabel] = [0, false];
  const options: FileReading = {
    ...given,
    ...(given.unit === 'none' || given.units === 'none' ? { unit: 'none', units: 'none' } : {}),
    group: withSeries(given),
    onSkipped: (count) => findings.push(skipped(count)),
    onDropped(count) {
      dropped += count;
    },
    onChosenByLabel() {
      chosenByLabel = true;
    },
  };
  const { outputs, source = '', target, group, weight, ignore } = options;
  if (outputs === undefined && !(options.model && source))
    throw new ConformalError('INVALID_OPTION', 'Give either --model DIR with --source DATA, or --outputs FILE.');
  // The discriminator is not loaded yet, and the plan asks only whether there is one.
  const plan = parsePlan(options as CalibrationOptions, target !== undefined);
  const opened = await openModelFor([source], { ...options, model: outputs === undefined ? options.model : undefined });
  try {
    const { model, discriminator } = opened;
    const { unit: remembered, unitPattern: rememberedPattern } = model?.info ?? {};
    options.rememberedUnits = { unit: remembered, unitPattern: rememberedPattern };
    const data = await (model ? openWithModel(model, source, options, discriminator) : openOutputSides(options));
    if (data.weightsFromScore) plan.options.estimatedWeights ??= true;
    const all = {
      ...data,
      declared: { backgroundClass: options.backgroundClass },
      owned: [opened],
      findings: () => [...findings, ...(data.findings?.() ?? [])],
    };
    const collection = () => ({ dropped, chosenByLabel, folderLabels: data.folderLabels });
    const predictor = await runCalibration({ ...all, collection }, { ...plan, discriminator });
    const { label, ...roles } = namedColumns(options);
    const { unit, unitPattern } = unitsInForce(options);
    // The names of a model's heads are no headings of a table of its outputs.
    const columns = {
      label,
      group,
      weight,
      ignore,
      ...(!data.model?.info.pick && roles),
      ...data.remembered,
      unit,
      unitPattern,
    };
    return Object.assign(predictor, { provenance: { columns, calibratedOn: await data.reviewImages?.() } });
  } catch (error) {
    opened.dispose();
    throw error;
  }
}

const skipped = (count: number): Finding => ({
  reason: 'skipped-rows',
  counts: { skipped: count },
  assumption: `New rows are of the kind that can be labelled. The labeller skipped ${count}, and nothing is known of rows like those.`,
});

const asSource = (options: DataOptions): ReadOptions => ({ ...options, labelled: true });

/** The target's rows that are left out void nothing. */
async function asTarget(path: string, options: FileReading): Promise<ReadOptions> {
  const reading = await forTarget(path, options);
  return { ...reading, labelled: false, group: undefined, unused: options.group, onDropped: undefined };
}

async function openOutputSides(options: CalibrateFilesOptions): Promise<OpenedData> {
  const weighted = options.target !== undefined || isForShift(options.method ?? 'ps');
  const source = await openOutputs(options.outputs as string, asSource(options), { weighted });
  const { kind, description, remembered } = source;
  const weightsFromScore = source.weighted && options.weight === undefined && isForShift(options.method ?? 'ps-w');
  const data = { kind, description, remembered, weightsFromScore, source: source.read };
  if (options.target === undefined) return data;
  const sample = source.sample();
  if (sample.length === 0)
    throw new ConformalError('NO_DATA', `None of the first rows of ${source.table.name} has all its outputs.`);
  const task = chooseTask(kind, description, { ...options, onWarning: undefined }, sample);
  const target = await openOutputs(
    options.target,
    { ...(await asTarget(options.target, options)), ...remembered },
    { task, weighted: source.weighted },
  );
  return { ...data, target: target.read };
}

async function openWithModel(
  model: WrappedModel,
  sourcePath: string,
  options: CalibrateFilesOptions,
  discriminator?: Discriminator,
): Promise<OpenedData> {
  if (model.info.input?.kind === 'image') return openImageSides(model, sourcePath, options, discriminator);
  const source = await openInputs(model, sourcePath, asSource(options));
  const { kind, description } = source;
  const { widens, hasClasses } = kindOf(kind);
  if (kind !== model.kind && widens?.doubt) options.onNote?.(widens.doubt);
  const { outputWidth = 2 } = model;
  const mayBeYesOrNo = hasClasses && !widens && !description.labels && outputWidth <= 2;
  const answers = mayBeYesOrNo ? asNoAndYes(await source.allLabels()) : undefined;
  // 0 and 1 are places among however many classes there are.
  const labels = answers?.join() === '0,1' ? undefined : (answers ?? description.labels);
  // The bundle keeps what the table has taught, and the target is read by it.
  const named = wrapModel(kind, model.model, {
    batchSize: options.batchSize,
    labels,
    targets: description.targets,
    inputColumns: source.inputColumns,
  });
  const target =
    options.target === undefined
      ? undefined
      : await openInputs(named, options.target, await asTarget(options.target, options));
  return { kind, description: named.info, model: named, source: source.read, target: target?.read };
}

async function openImageSides(
  model: WrappedModel,
  path: string,
  options: CalibrateFilesOptions,
  discriminator?: Discriminator,
): Promise<OpenedData> {
  const { kind, info } = model;
  const { onWarning = warnOnConsole } = options;
  const trainedOn = [...learnedBy(info, discriminator && modelInfoOf(discriminator.model)).pictures];
  async function open(side: string, path: string, reading: ReadOptions) {
    const images = await openImageData([path], info, reading);
    const { rows, allSeen } = await unseenImages(images, trainedOn, { ...options, side });
    const used = (values: string[]) => rows.map((row) => values[row]);
    const hashed = async () => ({ name: side, hashes: used(await images.hashes()), files: used(images.files) });
    return { images, allSeen, hashed, read: readImages(model, images, reading, rows) };
  }
  const source = await open('source', path, asSource(options));
  const target =
    options.target === undefined
      ? undefined
      : await open('target', options.target, await asTarget(options.target, options));
  const { classes = [...new Set(source.images.labels)].sort() } = source.images;
  const first = kindOf(kind).hasClasses && !info.labels ? await model.run(selectRows(source.images, [0])) : undefined;
  const labels = first ? taskOfModel(model, first.outputs, classes, onWarning).classes : info.labels;
  return {
    ...{ kind, model, description: { ...info, labels }, source: source.read, target: target?.read },
    folderLabels: source.images.classes && source.images.labels,
    findings: () => (source.allSeen || target?.allSeen ? [{ reason: 'training-rows' }] : []),
    async reviewImages() {
      const sets = [await source.hashed(), ...(target ? [await target.hashed()] : [])];
      warnOfSharedImages(sets, onWarning);
      return sets.flatMap(({ hashes }) => hashes);
    },
  };
}
