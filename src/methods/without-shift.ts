import type { GroupedCertificate } from '../../calibration/index.js';
import { groupRule, onlyGroup } from '../../calibration/rules/by-group.js';
import { perClassRule } from '../../calibration/rules/fixed.js';
import type { BatchMethodDefinition, Fit } from './definition.js';

/** Without shift, one way of cutting scores serves all rows, each class or group, or a risk. Given δ it is PS's. */
const cutting = (cut: 'splitConformal' | 'ps'): Omit<BatchMethodDefinition, 'summary' | 'options'> => ({
  needs: ({ per }) => ({ classes: per === 'class', groups: per === 'group' }),
  fit(input, calibration) {
    const { certifyRisk, per, groups, labels } = input;
    if (certifyRisk) return certifyRisk(input);
    if (per === 'group')
      return byGroups('per-group', calibration.perGroup({ ...input, groups: groups.map(onlyGroup) }));
    if (per !== 'class') return calibration[cut](input);
    // Two classes may share a name.
    const names = input.classes.map((name, at, all) => (all.indexOf(name) === at ? name : `${name} (${at})`));
    const certificate = calibration.perGroup({ ...input, names, groups: labels.map((y) => names[y as number]) });
    return { ...certificate, rule: perClassRule(names.map(certificate.thresholdFor)) };
  },
});

export const split: BatchMethodDefinition = {
  summary: 'covers on average, without shift',
  options: ['per', 'control', 'pValues'],
  ...cutting('splitConformal'),
};

export const ps: BatchMethodDefinition = {
  summary: 'covers with a stated confidence, without shift',
  options: ['delta', 'per', 'control', 'pValues'],
  ...cutting('ps'),
};

export const topK: BatchMethodDefinition = {
  summary: 'ps, with the same number of labels in every set',
  options: ['delta'],
  needs: () => ({ classes: true }),
  score: 'rank',
  fit: ({ scores, epsilon, delta }, { topK }) => topK({ ranks: scores, epsilon, delta }),
};

export const largestGroup: BatchMethodDefinition = {
  summary: 'ps within each of groups that may overlap',
  options: ['delta'],
  needs: () => ({ groups: true }),
  fit: (input, { largestGroupThreshold }) => byGroups('largest-group', largestGroupThreshold(input)),
};

const byGroups = (kind: 'per-group' | 'largest-group', certificate: GroupedCertificate): Fit => ({
  ...certificate,
  rule: groupRule(kind, certificate.groups),
});
