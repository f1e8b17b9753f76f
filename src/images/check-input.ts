import { ConformalError } from '../../calibration/errors.js';
import { type ImageInput, imageInputSchema } from '../../models/image-input.js';
import type { InputSpec } from '../../models/model-info.js';
import { checkScaling } from './scale.js';

const EXAMPLE = "{ kind: 'image', height: 224, width: 224, channels: 3, resize: 'crop', ...PIXEL_SCALINGS.unit }";

/** Callers pass a model's or a predictor's `input`, which may be absent or a table's. */
export function checkImageInput(input: InputSpec | undefined): asserts input is ImageInput {
  const parsed = imageInputSchema.safeParse(input);
  if (parsed.success) {
    checkScaling(parsed.data);
    return;
  }
  if (input?.kind === 'table') {
    throw new ConformalError('INVALID_OPTION', 'The model takes the rows of a table, not images.');
  }
  const fault = input
    ? `The image input has no valid "${parsed.error.issues[0].path[0]?.toString() ?? 'kind'}".`
    : 'The model does not say how its images are resized and scaled.';
  throw new ConformalError('INVALID_OPTION', `${fault} Give it an input such as ${EXAMPLE}.`);
}
