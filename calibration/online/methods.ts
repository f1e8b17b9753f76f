import { createAciEngine } from './aci.js';
import type { Engine, EngineContext } from './engine.js';
import { createGcaciEngine } from './gcaci.js';
import { createMvpEngine } from './mvp.js';
import type { EngineState } from './state.js';
import type { CalibratorOptions, OnlineMethod } from './types.js';

export interface OnlineMethodEntry {
  name: OnlineMethod;
  summary: string;
  /** Beside those that every online method takes. */
  options: readonly string[];
  /** Is given only options and a state of its own method. */
  createEngine(options: CalibratorOptions, context: EngineContext, saved?: EngineState): Engine;
}

/** The online methods. `--help` reads this, so it loads no schema library. */
export const ONLINE_METHOD_TABLE: readonly OnlineMethodEntry[] = [
  {
    name: 'mvp',
    summary: 'on a stream, covers each group at each level of the threshold',
    options: ['buckets', 'horizon', 'warmUp', 'range', 'adaptive', 'series'],
    createEngine: createMvpEngine,
  },
  {
    name: 'aci',
    summary: 'on a stream, covers all rows together',
    options: ['stepSize', 'window'],
    createEngine: createAciEngine,
  },
  {
    name: 'gcaci',
    summary: 'on a stream, covers each group',
    options: ['warmUp', 'range', 'stepSize', 'adaptive', 'series'],
    createEngine: createGcaciEngine,
  },
];

/** What some online method takes, beside the miss rate, the groups and the seed. */
export const STREAM_OPTIONS = [...ONLINE_METHOD_TABLE.flatMap(({ options }) => options), 'maxGroups', 'maxPending'];

export const ONLINE_METHODS = ONLINE_METHOD_TABLE.map(({ name }) => name);
