/**
 * `tfjs-conformal/node`: backends, and models, images, tables and bundles on disk.
 *
 * @module node
 */

export {
  type BackendName,
  type BackendOptions,
  type PassedOverBackend,
  type SelectedBackend,
  selectBackend,
} from './backends/select.js';
export { checkpointFile } from './files/checkpoints.js';
export { unseenImages } from './files/data/images.js';
export { openInputs } from './files/data/inputs.js';
export type { DataOptions } from './files/data/options.js';
export { openOutputs } from './files/data/outputs.js';
export {
  decodeImage,
  type ImageSet,
  type OpenImagesOptions,
  openImages,
  warnOfSharedImages,
} from './files/images/index.js';
export {
  describeModel,
  type LoadedModel,
  type LoadModelOptions,
  loadModel,
  type ModelDescription,
  saveModel,
} from './files/models/index.js';
export { type ModelOptions, openModel } from './files/models/open.js';
export {
  csvLine,
  csvText,
  openTable,
  type Row,
  readInTimeOrder,
  readLabels,
  type Table,
  type TableOptions,
} from './files/tables/index.js';
export type { Where } from './files/tables/types.js';
export {
  type BundleDataOptions,
  evaluateFiles,
  type FilePrediction,
  predictFiles,
  writePredictions,
} from './jobs/apply-bundle.js';
export { loadBundle, saveBundle } from './jobs/bundle.js';
export { type CalibrateFilesOptions, calibrateFiles } from './jobs/calibrate.js';
export { type ReportFile, writeEvaluationReport } from './jobs/report.js';
export { trainClassifierOnFiles } from './jobs/training/classifier.js';
export { trainDiscriminatorOnFiles } from './jobs/training/discriminator.js';
export { fitGarchOnFile } from './jobs/training/garch.js';
export { trainRegressorOnFile } from './jobs/training/regressor.js';
export { type ScoreSummary, type ScoreToFileOptions, score } from './scoring/index.js';
export { type ScoreFromQueueOptions, scoreFromQueue } from './scoring/queue/work.js';
export type { PlayedRow } from './streams/replay.js';
export { type ReplayOptions, replayTable } from './streams/replay-table.js';
