import type { WarningHandler } from './errors.js';

/** What the audit of the rows may suspect. The option `trust` answers each. */
export const DOUBTS = ['related-rows', 'training-split', 'skipped-rows', 'class-mix', 'suspect-labels'] as const;
export type Doubt = (typeof DOUBTS)[number];

export const answerTo = (doubt: Doubt, hasUnits = false): string =>
  doubt === 'related-rows' && !hasUnits
    ? "If they are independent, say so with --unit none (units: 'none')."
    : `If all is well, say so with --trust ${doubt}.`;

/** What a guarantee may need beyond a theorem and independent draws. The certificate's assumptions spell each out. */
type Assumption =
  | 'covariate-shift'
  | 'smooth-weights'
  | 'true-weights'
  | 'weight-bound'
  | 'not-cross-checked'
  | 'measured-additions'
  | 'late-labels'
  | 'out-of-range'
  | Doubt
  | 'unselected-feedback'
  | 'chosen-after-alarm';

/** What leaves no guarantee, and how a certificate says so. */
const VOIDING = {
  'point-weights': 'No guarantee, since the method ps-m ignores the error in its estimated weights.',
  'estimated-weights': "None, since the weights are a discriminator's estimates, and the method needs true ones.",
  'unknown-weight-bound': 'None, since nothing bounds the weights of rows that were not seen.',
  'cross-check-failed': 'None, since too few source rows resemble the far end of the target.',
  'stateful-model': "None, since each of the model's outputs depends on the rows before it. Online methods allow that.",
  'training-rows': 'None, since the calibration rows were used in training.',
};

/** An assumption that a claim rests on, or a fact that voids it. */
export type ClaimReason = Assumption | keyof typeof VOIDING;

/** How far a certificate can be trusted, for programs to read. */
export interface Claim {
  /**
   * - `proven`: a theorem covers this very procedure, given independent draws (or, on a stream, given nothing).
   * - `assumed`: it also needs something that no data can confirm, or that has only been measured.
   * - `none`: there is no guarantee, and the threshold is an estimate.
   */
  status: 'proven' | 'assumed' | 'none';
  /** Why the status is no better. */
  reasons: ClaimReason[];
}

export interface Claimed {
  claim: Claim;
  /** What is promised, in plain words. */
  guarantee: string;
}

const voids = (reason: ClaimReason): reason is keyof typeof VOIDING => Object.hasOwn(VOIDING, reason);

/** A promise with its claim. The words and the claim are made together, so that they cannot disagree. */
export const claiming = (promise: string, ...reasons: ClaimReason[]): Claimed =>
  qualify<Claimed>({ claim: { status: 'proven', reasons: [] }, guarantee: promise }, ...reasons);

/** The certificate with further reasons against it. Nothing voids a trivial one, which holds whatever the data are. */
export function qualify<Certificate extends Claimed & { trivial?: boolean; method?: string }>(
  certificate: Certificate,
  ...more: ClaimReason[]
): Certificate {
  const { claim, guarantee, trivial, method } = certificate;
  // Under `weighted`, only a row of average weight is said to get every label. Lighter ones can still be missed.
  const cannotMiss = trivial && method !== 'weighted';
  const reasons = [...new Set([...claim.reasons, ...more.filter((reason) => !(cannotMiss && voids(reason)))])];
  const voiding = reasons.filter(voids);
  if (voiding.length > 0) {
    const words = `${voiding.map((reason) => VOIDING[reason]).join(' ')} The threshold is only an estimate.`;
    return { ...certificate, claim: { status: 'none', reasons: voiding }, guarantee: words };
  }
  if (reasons.length === 0) return certificate;
  const caveat = claim.status === 'proven' ? ' Part of this is assumed, not proven.' : '';
  const scope =
    more.includes('skipped-rows') && !claim.reasons.includes('skipped-rows')
      ? ' It is only for rows that can be labelled.'
      : '';
  return { ...certificate, claim: { status: 'assumed', reasons }, guarantee: guarantee + scope + caveat };
}

/** The words of a guarantee whose claim is `none`, to follow "No guarantee." */
export const whyNoClaim = (guarantee: string): string =>
  guarantee.replace(/(?:None|No guarantee), since (.)/g, (_, letter: string) => letter.toUpperCase());

export function warnIfNoClaim({ claim, guarantee }: Claimed, onWarning: WarningHandler): void {
  if (claim.status === 'none') onWarning({ code: 'NO_GUARANTEE', message: `No guarantee. ${whyNoClaim(guarantee)}` });
}
