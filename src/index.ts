/**
 * `tfjs-conformal`: calibrating, predicting, evaluating and training, in Node and in browsers.
 *
 * @module tfjs-conformal
 */

export type { Doubt } from '../calibration/claim.js';
export type { ClassShares } from '../calibration/class-shares.js';
export { ConformalError, type ErrorCode, type Warning, type WarningHandler } from '../calibration/errors.js';
export type {
  Certificate,
  Claim,
  ClaimReason,
  Coverage,
  MetricsSummary,
  OnlineReport,
  ProbabilityRange,
  Reliability,
  Statistics,
  Stratum,
  TrivialReason,
  WeightBins,
} from '../calibration/index.js';
export type {
  JointIntervals,
  LabelSet,
  OwnScore,
  Prediction,
  PredictionInterval,
  TargetInterval,
} from '../calibration/scores/index.js';
export { replaceHead } from '../models/backbone.js';
export type { Data, Example, Examples } from '../models/data/examples.js';
export type { Units } from '../models/data/units.js';
export { type Discriminator, wrapDiscriminator } from '../models/discriminator.js';
export { forecastGarch, type GarchForecast, type GarchParameters, returnsFromPrices } from '../models/garch.js';
export { type ImageInput, imageShape, PIXEL_SCALINGS } from '../models/image-input.js';
export { registerKerasLayers } from '../models/keras/register.js';
export { type ModelInfo, modelInfoOf, withModelInfo } from '../models/model-info.js';
export type { Progress, ProgressHandler } from '../models/progress.js';
export { buildResNet, type ResNetOptions } from '../models/resnet.js';
export type { Label, Matrix, RowSource } from '../models/rows.js';
export { encodeRows, type TableInput, type TableRecord } from '../models/table-input.js';
export {
  type ClassifierOptions,
  type Inputs,
  type Model,
  type ModelFunction,
  type RegressorOptions,
  type WrappedModel,
  wrapClassifier,
  wrapRegressor,
} from '../models/wrap.js';
export { type ClassifierSummary, type ClassifierTrainingOptions, trainClassifier } from '../training/classifier.js';
export { type DannOptions, trainDann } from '../training/dann.js';
export { type DiscriminatorOptions, trainDiscriminator } from '../training/discriminator.js';
export { fitGarch, type GarchFit, rollingGarch } from '../training/garch/fit.js';
export { type HeadTrainingOptions, trainHead } from '../training/head.js';
export type { CheckpointStore, EpochResult } from '../training/loop/checkpoint.js';
export type { TrainingSummary } from '../training/loop/fit.js';
export type { TrainingOptions } from '../training/loop/settings.js';
export { fitLeastSquares } from '../training/regression/least-squares.js';
export { createRecursiveLeastSquares, type RecursiveLeastSquares } from '../training/regression/recursive.js';
export { trainQuantileRegressor, trainRegressor } from '../training/regression/train.js';
export { CORRUPTIONS, type CorruptionKind, corrupt, corruptRows } from '../training/shifts/corrupt.js';
export { pgdAttack } from '../training/shifts/pgd.js';
export { loadBundleFromUrl } from './bundle/from-url.js';
export type { LoadBundleOptions, LoadedBundle } from './bundle/unpack.js';
export { type CalibrateOptions, type CalibrateOutputsOptions, calibrate, calibrateOutputs } from './calibrate.js';
export type { OutputBatch, OutputData } from './data/output-batches.js';
export { type EvaluatedRow, type EvaluateOptions, type Evaluation, evaluate, evaluateOutputs } from './evaluate.js';
export { imageToInput } from './images/image-to-input.js';
export type { Method } from './methods.js';
export { createOnline, type OnlineOptions, resumeOnline } from './online.js';
export type { Plan } from './options/plan.js';
export type { BatchCertificate, BatchPredictor } from './predictor/batch.js';
export type { PredictOptions } from './predictor/core.js';
export type { Issued, OnlineCertificate, OnlinePredictor, OnlinePredictorState } from './predictor/online.js';
export type { Predictor } from './predictor/predictor.js';
