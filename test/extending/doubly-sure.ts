// A batch method in one file, with an option of its own.
export const caution = {
  help: 'by how much the miss rate is divided',
  value: '<x>',
  parse: Number,
  holds: Number.isFinite,
};

export const doublySure = {
  summary: 'ps at a part of the miss rate',
  options: ['delta', 'caution'],
  fit: ({ caution = 2, ...input }, { ps }) => ({
    ...ps({ ...input, epsilon: input.epsilon / caution }),
    method: 'doubly-sure',
    epsilon: input.epsilon,
  }),
};
