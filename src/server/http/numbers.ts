import { z } from '@hono/zod-openapi';
import { INFINITIES } from '../../../calibration/json-number.js';

export const count = z.int().nonnegative();
export const share = z.number().min(0).max(1);
export const extendedNumber = z
  .union([z.number(), z.enum(INFINITIES)])
  .openapi('ExtendedNumber', { description: 'JSON has no infinity, so one is sent as text.' });
