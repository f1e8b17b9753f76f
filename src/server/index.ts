/**
 * `tfjs-conformal/server`: the HTTP server, its feedback, and the labelling page.
 *
 * @module server
 */

export { type Labelling, type LabellingOptions, startLabelling } from '../label/index.js';
export { type ExportOptions, exportFeedback } from './feedback/export.js';
export { type RecalibrateOptions, recalibrate } from './feedback/recalibrate.js';
export { type App, createApp, type ServeOptions, type Server, serve } from './serve.js';
export type { AppOptions } from './settings.js';
