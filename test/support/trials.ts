import { setImmediate } from 'node:timers/promises';
import { clopperPearsonLower } from 'tfjs-conformal/calibration';
import { expect } from 'vitest';

/** What a trial gives for each seed from 0. */
export async function repeat(count, trial) {
  const results = [];
  for (let seed = 0; seed < count; seed++) {
    results.push(await trial(seed));
    // The test runner gives up on a worker that never pauses.
    await setImmediate();
  }
  return results;
}

export function rateOf(name, events) {
  const count = events.filter(Boolean).length;
  console.log(`${name}: ${count} of ${events.length}`);
  return count / events.length;
}

/** Fails if the events show, with 99% confidence, that their chance is above `most`. */
export function expectRare(name, events, most) {
  const count = Math.round(rateOf(name, events) * events.length);
  expect(clopperPearsonLower(count, events.length, 0.01), name).toBeLessThanOrEqual(most);
}
