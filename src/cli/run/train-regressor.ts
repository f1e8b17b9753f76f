import { isAbsolute, relative, resolve } from 'node:path';
import { listNames } from '../../../calibration/suggest.js';
import { modelInfoOf } from '../../../models/model-info.js';
import type { TableInput } from '../../../models/table-input.js';
import { writeFileAtomically } from '../../files/atomic-write.js';
import { checkNotSameFile } from '../../files/same-file.js';
import { commandLine } from '../../files/shell-words.js';
import { csvText } from '../../files/tables/index.js';
import { type RegressorFileOptions, trainRegressorOnFile } from '../../jobs/training/regressor.js';
import { printResult } from '../output.js';
import { describeTraining, type TrainingFlags, withTraining } from '../with-training.js';

export async function runTrainRegressor(flags: RegressorFileOptions & TrainingFlags): Promise<void> {
  const { holdout = 0, out } = flags;
  const name = (isAbsolute(out) ? resolve(out) : relative('.', out)) || 'model';
  // Beside the model, so that publishing its folder publishes no rows.
  const holdoutFile = holdout > 0 ? `${name}-holdout.csv` : undefined;
  if (holdoutFile) await checkNotSameFile(flags.data, holdoutFile);

  await withTraining(
    flags,
    trainRegressorOnFile,
    async ({ model, training, missing, heldOut, hasHeader, rows }, backend) => {
      if (holdoutFile) await writeFileAtomically(holdoutFile, csvText(heldOut));
      const { input, columns: outputs, labelColumn, targets } = modelInfoOf(model);
      const label = targets ?? labelColumn ?? [];
      const namesOf = (type: string) =>
        (input as TableInput).columns.flatMap((column) => (column.type === type ? column.name : []));
      const features = { numeric: namesOf('numeric'), categorical: namesOf('categorical') };
      const source = holdoutFile ? [holdoutFile, ...(hasHeader ? [] : ['--header'])] : ['OTHER_ROWS.csv'];
      const next = commandLine(['calibrate', '--model', out, '--source', ...source, '--out', `${name}-bundle`]);
      const result = { model: out, backend, label, outputs, features, rows };
      printResult({ ...result, holdoutFile, missing, training, next }, flags.json, () =>
        [
          `Trained ${nameOfModel(flags)} for ${listNames([label].flat())} on ${rows.training} rows.`,
          ...Object.entries(features).flatMap(([type, names]) =>
            names.length > 0 ? `  ${type}: ${names.join(', ')}` : [],
          ),
          ...(training ? [describeTraining(training)] : []),
          holdoutFile
            ? `Saved ${out}, and ${rows.holdout} rows that it has not seen in ${holdoutFile}. Next:`
            : `Saved ${out}. Calibrate it on rows that it has not seen; --holdout keeps some aside.`,
          `  ${next}`,
        ].join('\n'),
      );
    },
  );
}

function nameOfModel({ method, quantiles }: RegressorFileOptions): string {
  const kind = method === 'linear' ? 'a linear model' : 'an MLP';
  return quantiles ? `${kind} of the quantiles ${quantiles.join(' and ')}` : kind;
}
