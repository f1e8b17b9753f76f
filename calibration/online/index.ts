export { createAci, createCalibrator, createGcaci, createMvp, restoreOnline, ticketThreshold } from './calibrator.js';
export type { OnlineState } from './state.js';
export type {
  AciOptions,
  CalibratorOptions,
  GcaciOptions,
  GroupReport,
  IssuedThreshold,
  MvpOptions,
  OnlineCalibrator,
  OnlineDescription,
  OnlineMethod,
  OnlineOptions,
  OnlineReport,
  Ticket,
  WarmStartRows,
} from './types.js';
