import { listOf } from '../../../calibration/tasks/columns/form.js';
import { wrapDiscriminator } from '../../../models/discriminator.js';
import { modelInfoOf } from '../../../models/model-info.js';
import { type WrappedModel, wrapModel } from '../../../models/wrap.js';
import { listImages } from '../images/list.js';
import { type LoadedModel, loadModel } from '../models/index.js';
import { type KindHints, kindOfModel } from '../models/kind.js';
import { type ModelOptions, openModel } from '../models/open.js';
import { openTable, type TableOptions } from '../tables/index.js';
import { looksLikeNumber } from '../tables/numbers.js';
import { areImagesOrManifest } from './images.js';

interface OpeningOptions extends ModelOptions, TableOptions, KindHints {
  /** The folders of a model, and of a discriminator that reads its features or its outputs. */
  model?: string;
  discriminator?: string;
  batchSize?: number;
}

/** Whoever holds the model may free it too, and tfjs refuses a second time. */
function freedOnce(model: LoadedModel): LoadedModel {
  const free = model.dispose.bind(model);
  const dispose = () => {
    Object.assign(model, { dispose() {} });
    return free();
  };
  return Object.assign(model, { dispose });
}

/** By the first labels. A pipe cannot be looked into, and any fault of the data is reported when they are read. */
async function labelsAreWords(path: string, images: boolean | undefined, given: OpeningOptions): Promise<boolean> {
  const [options, [label]] = [{ ...given, nested: true, onWarning() {} }, listOf(given.label)];
  async function firstLabels() {
    if (images) return (await listImages(path, { ...options, labelColumn: label, table: options })).labels ?? [];
    const table = await openTable(path, { ...options, expectedColumns: [label ?? 'label'] });
    return table.sample.flatMap((row) => row.text(label ?? 'label') ?? []);
  }
  const labels = images === undefined ? [] : await firstLabels().catch(() => []);
  return labels.length > 0 && !labels.some(looksLikeNumber);
}

/** Opens the models that the options name, set up for the data at `paths`. It owns them: `dispose` frees them. */
export async function openModelFor<Options extends OpeningOptions>(paths: readonly string[], options: Options) {
  const owned: LoadedModel[] = [];
  const own = (model: LoadedModel) => owned[owned.push(freedOnce(model)) - 1];
  const dispose = () => void owned.map((model) => model.dispose());
  async function open(path: string, featureNode?: string) {
    const images = await areImagesOrManifest(paths, options);
    const loaded = own(await openModel(path, { ...options, featureNode }, { images }));
    const kind = await kindOfModel(loaded, options, () => labelsAreWords(paths[0], images, options));
    return wrapModel(kind, loaded, { batchSize: options.batchSize });
  }
  try {
    const discriminator = options.discriminator
      ? wrapDiscriminator(own(await loadModel(options.discriminator)))
      : undefined;
    const featureNode = options.featureNode ?? (discriminator && modelInfoOf(discriminator.model).featureNode);
    const model = options.model === undefined ? undefined : await open(options.model, featureNode);
    return { model: model as Options extends { model: string } ? WrappedModel : typeof model, discriminator, dispose };
  } catch (error) {
    dispose();
    throw error;
  }
}
