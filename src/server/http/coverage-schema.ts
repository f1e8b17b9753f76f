import { z } from '@hono/zod-openapi';
import { measures } from '../../../calibration/risk/risks.js';
import { count, extendedNumber, share } from './numbers.js';

const covered = z.number().nonnegative().describe('Under recall or precision, a row may count in part.');

const labelCoverage = z.object({
  observed: count,
  covered,
  coverage: share.nullable().describe('Null until a label has come.'),
  interval: z.object({ lower: share, upper: share }).nullable().describe('Clopper-Pearson, 95%, for one look.'),
  units: count.optional().describe('Where rows came in units: the labels that the alarm and the interval rest on.'),
  alarm: z.object({
    firing: z.boolean(),
    evidence: z.number().describe('Starts at 1. The alarm fires when it reaches 1 / level.'),
    level: z.number(),
    firedAt: z.iso.datetime().nullable().describe('When it last began to fire.'),
  }),
});

const groupCoverage = z
  .object({
    ...labelCoverage.shape,
    promised: z.boolean().describe('False where the claim is "none", and for a group that is only watched.'),
    predicted: count,
    labelled: count.describe(
      'More than "observed" where the promise says nothing of some rows, as of those with no answer.',
    ),
    pending: count,
    expired: count,
    meanSize: z.number().nullable().describe('Labels in a set, or the width of a finite interval.'),
    infiniteShare: share.nullable().describe('Of predictions whose threshold was infinite.'),
    emptyShare: share.nullable(),
  })
  .openapi('GroupCoverage');

const totals = z.object({ predicted: count, observed: count, covered, coverage: share.nullable() });

const era = z.object({
  era: count,
  bundle: z.string(),
  startedAt: z.iso.datetime().nullable().describe('Null if an earlier release began it.'),
  endedAt: z.iso.datetime().nullable().describe('When the next bundle took over.'),
  ...totals.partial().shape,
});

const period = z.object({
  era: count,
  sequence: count.describe("Of its first prediction, in its era's order of issue."),
  from: z.iso.datetime(),
  to: z.iso.datetime(),
  target: share,
  ...totals.shape,
  meanSize: z.number().nullable(),
});

const event = z.object({
  at: z.iso.datetime(),
  era: count,
  kind: z.enum(['alarm', 'swap']),
  sequence: count.optional().describe('Of the prediction whose label set the alarm off.'),
  group: z.string().optional(),
  class: z.string().optional(),
  bundle: z.string().optional().describe('The one that took over.'),
});

export const coverageReply = z.object({
  measure: z.enum(['coverage', ...measures()]).describe('What is promised. Every "coverage" below is this figure.'),
  target: share,
  alarm: z.object({
    firing: z.boolean(),
    level: z.number().describe('The chance that any alarm ever fires while coverage is on target.'),
    advice: z.string().optional(),
    commands: z.array(z.string()).optional().describe('What to run, to recalibrate and to swap bundles.'),
  }),
  groups: z.record(z.string(), groupCoverage).describe('The group "all" holds every row.'),
  classes: z.record(z.string(), labelCoverage).optional().describe('By true label, where each class has a threshold.'),
  sizes: z.array(z.object({ from: extendedNumber, to: extendedNumber, count })),
  online: z.object({ warmingUp: z.boolean(), relearnings: count.describe('Of the scale of scores.') }).optional(),
  era: count.describe('The era that the counts above are of. Each bundle that takes the store over begins one.'),
  eras: z.array(era).describe('All of them. This one and the four before it have their totals.'),
  history: z
    .array(period)
    .describe('Of those five eras, by when the predictions were issued. Older periods are longer.'),
  events: z.array(event),
});

export type CoverageReply = z.infer<typeof coverageReply>;
export type LabelCoverage = z.infer<typeof labelCoverage>;
export type GroupCoverage = z.infer<typeof groupCoverage>;
