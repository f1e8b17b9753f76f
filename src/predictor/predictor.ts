import { ruleOf } from '../../calibration/rules.js';
import type { Prediction } from '../../calibration/task.js';
import type { BatchPredictor } from './batch.js';
import type { OnlinePredictor } from './online.js';

/** A batch or an online predictor. `mode` tells which. */
export type Predictor<Result extends Prediction = Prediction> = BatchPredictor<Result> | OnlinePredictor<Result>;

/** What a batch predictor's thresholds differ by. Undefined if it has only one, or is online. */
export const thresholdsBy = (predictor: Predictor) =>
  predictor.mode === 'batch' ? ruleOf(predictor.rule).by : undefined;
