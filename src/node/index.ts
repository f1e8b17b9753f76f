export { type BackendName, type PassedOverBackend, type SelectedBackend, selectBackend } from './backend/select.js';
export { loadBundle, saveBundle } from './bundle.js';
export { checkpointFile } from './checkpoints.js';
export { decodeImage, type ImageSet, type OpenImagesOptions, openImages, warnOfSharedImages } from './images/index.js';
export { type LoadedModel, loadModel, saveModel } from './models/index.js';
export { type ReportFile, writeEvaluationReport } from './report.js';
export { type ScoreSummary, type ScoreToFileOptions, score } from './scoring/index.js';
export {
  csvLine,
  csvText,
  openTable,
  type Row,
  readInTimeOrder,
  readLabels,
  type Table,
  type TableOptions,
} from './tables/index.js';
