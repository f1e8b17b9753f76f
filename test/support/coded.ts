import { expect } from 'vitest';

/** Matches a ConformalError by its code and a part of its message. */
export const coded = (code: string, text = '') =>
  expect.objectContaining({ code, message: expect.stringContaining(text) });
