import { z } from '@hono/zod-openapi';
import { taskKinds } from '../../../calibration/task.js';
import { count, extendedNumber, share } from './numbers.js';

export const errorReply = z
  .object({ error: z.object({ code: z.string(), message: z.string() }) })
  .openapi('Error', { description: 'The code is stable. The message names the cause and the cure.' });

const issued = {
  id: z.string().describe('Send it back with the true label.'),
  threshold: extendedNumber.optional().describe('Absent where each class has its own.'),
  warmingUp: z
    .boolean()
    .optional()
    .describe('Of online methods: too few labels have come to learn the scale of scores.'),
};

const labelSet = z
  .object({
    ...issued,
    labels: z.array(z.string()).describe('Most probable first.'),
    probabilities: z.array(share),
    pValues: z.record(z.string(), share).optional(),
    ranges: z.record(z.string(), z.object({ lower: share, upper: share, probability: share })).optional(),
  })
  .openapi('LabelSet');

const ends = z.object({ lower: extendedNumber, upper: extendedNumber, empty: z.boolean(), prediction: z.number() });
const interval = z.object({ ...issued, ...ends.shape }).openapi('Interval');
const box = z.object({ ...issued, intervals: z.array(ends.extend({ target: z.string() })) }).openapi('Intervals');

export const predictReply = z.object({
  predictions: z.array(z.union([labelSet, interval, box])),
  expiresAt: z.iso.datetime().describe('Feedback on these predictions is taken until then.'),
  warnings: z.array(z.object({ code: z.string(), message: z.string() })).optional(),
});

export const feedbackReply = z.object({
  recorded: count.describe('Labels that were new.'),
  repeated: count.describe('Labels that had been sent before, and changed nothing.'),
  refused: count.optional().describe('With "partial": labels that were not stored.'),
  feedback: z.array(
    z.object({
      id: z.string(),
      covered: z.boolean().optional().describe('Absent if the label was refused.'),
      status: z.int().optional().describe('With "partial": what a request of this label alone would have got.'),
      error: errorReply.shape.error.optional(),
    }),
  ),
});

export const certificateReply = z.looseObject({
  method: z.string(),
  claim: z.object({ status: z.enum(['proven', 'assumed', 'none']), reasons: z.array(z.string()) }),
  guarantee: z.string(),
  assumptions: z.array(z.string()),
  advice: z.array(z.string()),
  epsilon: z.number(),
  delta: z.number().optional(),
  trivial: z.boolean(),
  bundle: z.object({
    id: z.string(),
    kind: z.enum(taskKinds()),
    labels: z.array(z.string()).optional(),
    outputs: z.object({ width: count, meaning: z.string() }),
    accepts: z.array(z.enum(['images', 'rows', 'inputs', 'outputs'])),
    columns: z.array(z.object({ name: z.string(), categories: z.array(z.string()).optional() })).optional(),
    groups: z.array(z.string()),
    needsWeights: z.boolean().describe('Whether "outputs" must come with "weights".'),
  }),
});

export const healthReply = z.object({ status: z.literal('ok') });

/** Beside what is listed here, a prediction has the fields of its task's `encode`. */
export type PredictReply = Omit<z.infer<typeof predictReply>, 'predictions'> & {
  predictions: z.infer<z.ZodObject<typeof issued>>[];
};
export type LabelSet = z.infer<typeof labelSet>;
export type Interval = z.infer<typeof ends>;
export type Intervals = z.infer<typeof box>;
export type FeedbackReply = z.infer<typeof feedbackReply>;
export type CertificateReply = z.infer<typeof certificateReply>;
