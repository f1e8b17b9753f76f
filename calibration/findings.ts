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
}

interface Draft extends Claimed {
  counts: object;
  assumptions: string[];
  advice: string[];
}

function withFinding<Certificate extends Draft>(draft: Certificate, finding: Finding): Certificate {
  const { reason, counts, scope, assumption = [], advice = [], withdraws } = finding;
  const next = {
    ...draft,
    guarantee: scope && draft.claim.status !== 'none' ? `${draft.guarantee} ${scope}` : draft.guarantee,
    counts: { ...draft.counts, ...counts },
    assumptions: draft.assumptions.concat(assumption),
    advice: draft.advice.filter((line) => line !== withdraws).concat(advice),
  };
  return reason ? qualify(next, reason) : next;
}

/** Makes a certificate from what the method found and what the other steps did. Nothing changes it afterwards. */
export const certificateOf = <Certificate extends Draft>(draft: Certificate, findings: readonly Finding[]) =>
  findings.reduce(withFinding<Certificate>, draft);
