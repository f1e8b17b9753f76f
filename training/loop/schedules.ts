export const SCHEDULES = ['cosine', 'halving', 'constant'] as const;
export type Schedule = (typeof SCHEDULES)[number];

const WARM_UP = 0.05;
const HALVING_STAGES = 5;

/** The share of the peak learning rate at a step, counted from 0. */
export function scheduleFactor(schedule: Schedule, step: number, steps: number): number {
  if (schedule === 'constant') return 1;
  if (schedule === 'halving') return 0.5 ** Math.floor((HALVING_STAGES * step) / steps);
  const warmUpSteps = Math.floor(WARM_UP * steps);
  if (step < warmUpSteps) return (step + 1) / warmUpSteps;
  return (1 + Math.cos((Math.PI * (step - warmUpSteps)) / (steps - warmUpSteps))) / 2;
}
