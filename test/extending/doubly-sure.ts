import { number } from '../../src/options/entry.js';

// A batch method in one file, with an option of its own.
export const caution = number('by how much the miss rate is divided', { section: 'Method', default: 2 });

export const doublySure = {
  summary: 'ps at a part of the miss rate',
  options: ['delta', 'caution'],
  fit: ({ caution, ...input }, { ps }) => ({
    ...ps({ ...input, epsilon: input.epsilon / caution }),
    method: 'doubly-sure',
    epsilon: input.epsilon,
  }),
};
