import { describe, expect, it } from 'vitest';
import { largestGroupThreshold, perGroup, ps } from '../../../calibration/index.js';
import { coded } from '../../support/coded.js';

const scores = Array.from({ length: 200 }, (_, row) => row + 1);
const halves = scores.map((score) => (score <= 100 ? 'low' : '__proto__'));

describe('perGroup', () => {
  it('calibrates each group on its own rows, whatever its name', () => {
    const certificate = perGroup({ scores, groups: halves, epsilon: 0.1 });
    expect(['low', '__proto__'].map(certificate.thresholdFor)).toEqual([91, 191]);
    expect(certificate).toMatchObject({ method: 'split', threshold: 191, trivial: false, advice: [] });
  });

  it('shares delta among the groups', () => {
    const { thresholdFor } = perGroup({ scores, groups: halves, epsilon: 0.1, delta: 0.1 });
    const alone = (delta) => ps({ scores: scores.slice(0, 100), epsilon: 0.1, delta }).threshold;
    expect(thresholdFor('low')).toBe(alone(0.05));
    expect(thresholdFor('low')).not.toBe(alone(0.1));
  });

  it('gives a group without rows an infinite threshold, says so, and serves the rest', () => {
    const certificate = perGroup({ scores, groups: halves, names: ['fox', 'low', '__proto__'], epsilon: 0.1 });
    expect(certificate.groups[0]).toEqual({ name: 'fox', count: 0, threshold: Infinity, trivial: true });
    expect(certificate.advice[0]).toContain('"fox" has 0 rows and needs 9');
    expect(certificate.trivial).toBe(false);
    expect(certificate.thresholdFor('low')).toBe(91);
  });

  it('is trivial when every group is, and names only the first few', () => {
    const certificate = perGroup({ scores, groups: scores.map(String), epsilon: 0.1 });
    expect(certificate).toMatchObject({ trivial: true, reason: 'too-few-rows' });
    expect(certificate.advice[5]).toContain('195 more');
  });

  it('refuses a group that is unknown or no text', () => {
    const given = { scores, groups: halves, epsilon: 0.1 };
    expect(() => perGroup({ ...given, names: ['low'] })).toThrow(coded('UNKNOWN_GROUP', 'row 100'));
    expect(() => perGroup(given).thresholdFor('Low')).toThrow(coded('UNKNOWN_GROUP', 'Did you mean "low"'));
    expect(() => perGroup({ ...given, groups: scores })).toThrow(coded('INVALID_OPTION', 'row 0'));
  });
});

describe('largestGroupThreshold', () => {
  const groups = scores.map((score) => [...(score <= 100 ? ['low', 'low'] : []), ...(score > 180 ? ['top'] : [])]);
  const certificate = largestGroupThreshold({ scores, groups, epsilon: 0.1 });

  it('counts a row once in each of its groups, and in all', () => {
    expect(certificate.groups.map(({ name, count, threshold }) => [name, count, threshold])).toEqual([
      ['all', 200, 181],
      ['low', 100, 91],
      ['top', 20, 199],
    ]);
  });

  it('gives a row the largest threshold of its groups', () => {
    expect([undefined, ['low'], ['low', 'top']].map(certificate.thresholdFor)).toEqual([181, 181, 199]);
  });

  it('refuses an unknown group, and a name where a list is due', () => {
    expect(() => certificate.thresholdFor(['tops'])).toThrow(coded('UNKNOWN_GROUP', 'Did you mean "top"'));
    expect(() => largestGroupThreshold({ scores, groups: halves, epsilon: 0.1 })).toThrow(
      coded('INVALID_OPTION', 'row 0'),
    );
  });
});
