import { z } from 'zod';

/** How a table's row becomes a model's input. */
export const tableInputSchema = z.object({
  kind: z.literal('table'),
  columns: z.array(z.looseObject({ name: z.string() })),
});

export type TableInput = z.infer<typeof tableInputSchema>;
