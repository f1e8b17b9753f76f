import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import * as calibration from '../../../calibration/index.js';

const golden = (name) =>
  JSON.parse(readFileSync(new URL(`../../golden/${name}.json`, import.meta.url), 'utf8'), (_key, value) =>
    value === 'Infinity' ? Infinity : value,
  );

function expectClose(actual, expected) {
  if (expected === 0 || expected === Infinity) expect(actual).toBe(expected);
  else expect(Math.abs(actual / expected - 1)).toBeLessThan(1e-7);
}

describe('values computed by brute force with SciPy', () => {
  it.each(golden('clopper-pearson'))('both bounds for $k of $n at delta $delta', ({ k, n, delta, lower, upper }) => {
    expectClose(calibration.clopperPearsonLower(k, n, delta), lower);
    expectClose(calibration.clopperPearsonUpper(k, n, delta), upper);
  });

  it.each(golden('thresholds'))('$fn gives exactly $threshold', ({ fn, args, threshold, binLower, binUpper }) => {
    const certificate = { ...calibration }[fn](args);
    expect(certificate).toMatchObject({ threshold, trivial: threshold === Infinity });
    for (const [bin, lower] of (binLower ?? []).entries()) {
      expectClose(certificate.bins.lower[bin], lower);
      expectClose(certificate.bins.upper[bin], binUpper[bin]);
    }
  });

  it.each(golden('weighted'))('weightedConformal gives exactly $threshold', ({ args, testWeight, threshold }) => {
    expect(calibration.weightedConformal(args).thresholdFor(testWeight)).toBe(threshold);
  });
});
