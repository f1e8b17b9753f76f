import { ConformalError, warnOnConsole } from '../../calibration/errors.js';
import { type ImageInput, imageShape } from '../../models/image-input.js';
import { rowsInMemory, sizeOfShape } from '../../models/rows.js';
import type { TaskKind, WrappedModel } from '../../models/wrap.js';
import { openInputs } from '../files/data/inputs.js';
import { openModelFor } from '../files/data/open-model.js';
import type { DataOptions } from '../files/data/options.js';
import { taskOfModel } from '../files/models/kind.js';
import type { ModelOptions } from '../files/models/open.js';
import { SKIPPED_COLUMN } from '../files/tables/skipped.js';
import { imageItems, tableItems } from './items.js';

export interface LabelDataOptions extends ModelOptions, Omit<DataOptions, 'label' | 'labels' | 'group' | 'weight'> {
  /** The column to write the labels in. */
  label?: string;
  /** The folder of the model. It gives the classes, and nothing that it predicts is shown. */
  model: string;
  /** Images, or a table, from where the model will run. */
  data: string;
  /** The CSV file to write, or to go on with. */
  out: string;
  /** Default: what the model says, or what its outputs show. */
  task?: TaskKind;
}

/** What there is to label, and the task that says what a label is. It fails now if the model cannot read the data. */
export async function openLabelData(options: LabelDataOptions) {
  const { data, onWarning = warnOnConsole } = options;
  const { model, dispose } = await openModelFor([data], options);
  try {
    const { input } = model.info;
    const { items, column, sample } =
      input?.kind === 'image' ? await openImageItems(model, input, options) : await openTableItems(model, options);
    return { items, column, task: taskOfModel(model, sample, undefined, onWarning) };
  } finally {
    dispose();
  }
}

async function openImageItems(model: WrappedModel, input: ImageInput, options: LabelDataOptions) {
  const shape = imageShape(input);
  const { outputs } = await model.run(rowsInMemory(new Float32Array(sizeOfShape(shape)), shape));
  return {
    items: await imageItems(options.data, options.out, options),
    column: options.label ?? 'label',
    sample: outputs,
  };
}

async function openTableItems(model: WrappedModel, options: LabelDataOptions) {
  const { table, truth, read } = await openInputs(model, options.data, { ...options, labelled: false });
  const column = options.label ?? model.info.labelColumn ?? 'label';
  const hidden = [...truth, table.findColumn(column), table.findColumn(SKIPPED_COLUMN)];
  for await (const { outputs } of read({ features: false, stage: 'reading' })) {
    return { items: tableItems(table, hidden), column, sample: [...outputs] };
  }
  throw new ConformalError('NO_DATA', `${options.data} has no rows.`);
}
