import { z } from '@hono/zod-openapi';
import { ConformalError } from '../../../calibration/errors.js';

export const LABEL_FORMS = 'text, a number, or a list or an object of those';

export const LONGEST_UNIT = 200;

const isPlain = (value: unknown) => typeof value === 'string' || typeof value === 'number';

/** The task checks the rest. An object with a "toString" of its own could not even be quoted in its refusal. */
export const isLabel = (label: unknown): boolean =>
  isPlain(label) ||
  (label instanceof Object && !Object.hasOwn(label, 'toString') && Object.values(label).every(isPlain));

export function checkBatchSize(name: string, size: number, most: number): void {
  if (size <= most) return;
  throw new ConformalError(
    'BATCH_TOO_LARGE',
    `The request has ${size} ${name}; the limit is ${most}. Send it in parts.`,
  );
}

/** Measured before its items are checked: zod would list a fault for each of millions. */
function boundedList<Item extends z.ZodType>(name: string, item: Item, most: number) {
  const measure = (value: unknown) => {
    if (Array.isArray(value)) checkBatchSize(name, value.length, most);
    return value;
  };
  return z.preprocess(measure, z.array(item).max(most));
}

export function createRequestSchemas({ maxBatch, groupCount }: { maxBatch: number; groupCount: number }) {
  // Room for repeats and mistakes, which deserve a better answer than "too many".
  const groupsOfRow = boundedList('groups in one row', z.string(), groupCount + 16);
  const rowFacts = {
    groups: boundedList('rows of groups', groupsOfRow, maxBatch).optional().describe('For each row, its groups.'),
    units: boundedList('units', z.union([z.string().min(1).max(LONGEST_UNIT), z.number()]), maxBatch)
      .optional()
      .describe('For each row, the patient, video or other thing that it is one of several rows of.'),
    weights: boundedList('weights', z.number().nonnegative(), maxBatch)
      .optional()
      .describe('For the weighted method: the importance weight of each row.'),
  };
  // The model and the task check the numbers in a row, and can say what they expected.
  const inputRow = z.unknown().openapi({
    anyOf: [{ type: 'array', items: {} }, { type: 'object' }, { type: 'number' }],
    description: "Nested numbers in the model's shape, or an object of a table's cells by column name.",
  });
  const outputRow = z.unknown().openapi({ type: 'array', items: { type: 'number' } });
  const label = z
    .unknown()
    .refine(isLabel, `expected ${LABEL_FORMS}`)
    .openapi({ anyOf: [{ type: 'string' }, { type: 'number' }, { type: 'array', items: {} }, { type: 'object' }] });
  const feedbackOf = <Label extends z.ZodType>(label: Label) =>
    z.strictObject({
      feedback: boundedList('labels', z.object({ id: z.string(), label }), maxBatch),
      partial: z.boolean().optional().describe('Store the labels that can be, and give a status for each.'),
    });

  return {
    predict: z.strictObject({
      inputs: boundedList('inputs', inputRow, maxBatch).optional(),
      outputs: boundedList('rows of outputs', outputRow, maxBatch)
        .optional()
        .describe("In place of inputs: the model's outputs, computed elsewhere."),
      ...rowFacts,
    }),
    coverage: z.object({
      era: z
        .string()
        .regex(/^\d{1,9}$/, 'expected a whole number')
        .transform(Number)
        .optional()
        .describe("Default: that of this replica's bundle."),
    }),
    upload: z.strictObject(rowFacts),
    feedback: feedbackOf(label),
    /** Its labels are checked one by one, so that a malformed one is refused alone. */
    partialFeedback: feedbackOf(z.unknown().optional()),
  };
}

export type RequestSchemas = ReturnType<typeof createRequestSchemas>;
