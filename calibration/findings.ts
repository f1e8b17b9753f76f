import { percent } from './batch/wording.js';
import { type Claimed, type ClaimReason, qualify } from './claim.js';

/** What one step of calibrating has learned that the certificate must say. */
export interface Finding {
  reason?: ClaimReason;
  counts?: Record<string, number | undefined>;
  /** A sentence for the guarantee to end with. */
  scope?: string;
  assumption?: string;
  advice?: string;
  /** Advice of the method's that this finding shows to be wrong. */
  withdraws?: string;
  /** The method was given a stricter level than was asked for, and this step has spent the difference. */
  restates?: { level: 'epsilon' | 'delta'; from: number; to: number };
}

interface Draft extends Claimed {
  counts: object;
  assumptions: string[];
  advice: string[];
}

function withFinding<Certificate extends Draft>(draft: Certificate, finding: Finding): Certificate {
  const { reason, counts, scope, assumption = [], advice = [], withdraws, restates } = finding;
  const guarantee = restates
    ? draft.guarantee.replace(percent(1 - restates.from), percent(1 - restates.to))
    : draft.guarantee;
  const next = {
    ...draft,
    guarantee: scope && draft.claim.status !== 'none' ? `${guarantee} ${scope}` : guarantee,
    ...(restates && { [restates.level]: restates.to }),
    counts: { ...draft.counts, ...counts },
    assumptions: draft.assumptions.concat(assumption),
    advice: draft.advice.filter((line) => line !== withdraws).concat(advice),
  };
  return reason ? qualify(next, reason) : next;
}

/** Makes a certificate from what the method found and what the other steps did. Nothing changes it afterwards. */
export const certificateOf = <Certificate extends Draft>(draft: Certificate, findings: readonly Finding[]) =>
  findings.reduce(withFinding<Certificate>, draft);
