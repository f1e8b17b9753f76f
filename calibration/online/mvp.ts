import { checkInteger } from '../checks.js';
import type { Random } from '../random.js';
import { type Engine, percentCovered } from './engine.js';
import { createMappedEngine, type Learner } from './mapped-engine.js';
import {
  chooseBucket,
  countNormalizer,
  createCells,
  defaultEta,
  horizonEta,
  type MvpSettings,
  updateCells,
} from './mvp-core.js';
import type { MvpState } from './state.js';
import type { MvpOptions } from './types.js';

const DEFAULT_BUCKETS = 40;
const FEWEST_BUCKETS = 4;
const HEAD_START = 3;
const LEANING = 0.1;

function coreSettings(options: MvpOptions, groups: number, buckets: number): MvpSettings {
  const { epsilon, horizon, range } = options;
  // With the paper's f, one miss in a new cell outweighs a long run of covers next to it, and so walls quiet groups
  // in at wide thresholds. Counting from a few misses' worth of rounds removes that, and the proof allows it.
  const headStart = HEAD_START / Math.min(epsilon, 1 - epsilon);
  // A learned map has the marginal threshold in its middle, so the search starts there.
  const leaning = Array.from(
    { length: buckets },
    (_, bucket) => (bucket < buckets >> 1 ? -LEANING : LEANING) * epsilon,
  );
  return {
    groups,
    buckets,
    epsilon,
    eta: horizon === undefined ? defaultEta(groups * buckets) : horizonEta(groups * buckets, horizon),
    normalizer: horizon === undefined ? (count) => countNormalizer(count + headStart) : () => 1,
    leaning: range ? undefined : leaning,
  };
}

export function createMvpEngine(options: MvpOptions, groups: number, random: Random, saved?: MvpState): Engine {
  const { epsilon, buckets = DEFAULT_BUCKETS, horizon } = options;
  checkInteger('buckets', buckets, FEWEST_BUCKETS);
  if (horizon !== undefined) checkInteger('horizon', horizon);
  const settings = coreSettings(options, groups, buckets);
  let cells = createCells(settings, saved);
  const learner: Learner = {
    choose(members) {
      // Both buckets issue the edge itself. The paper's gap between their thresholds is the only place where tied
      // scores can break its proof, so without it they need no jitter.
      const { edge, bucket } = chooseBucket(settings, cells, members, random.uniform());
      return { position: edge, bucket };
    },
    update: (issued, missed) => updateCells(settings, cells, issued.groups, issued.bucket, missed),
    restart() {
      cells = createCells(settings);
    },
  };
  const mapped = createMappedEngine({ ...options, buckets }, learner, saved?.mapping);
  return {
    ...mapped,
    describe: () => ({
      guarantee:
        `Over a long run, coverage approaches ${percentCovered(epsilon)} within every group, and within every ` +
        'bucket of thresholds in a group, whatever the order of the data. Nothing is promised of a single prediction.',
      assumptions: mapped.assumptions(),
    }),
    save: () => ({
      method: 'mvp',
      buckets,
      ...(horizon !== undefined && { horizon }),
      counts: Array.from(cells.counts),
      misses: Array.from(cells.misses),
      mapping: mapped.save(),
    }),
  };
}
