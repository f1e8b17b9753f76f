import { whyNoClaim } from '../../calibration/claim.js';
import type { Certificate } from '../../calibration/index.js';
import { kindOf } from '../../calibration/task.js';
import type { Evaluation } from '../evaluate.js';
import { formatNumber, formatShare, formatTarget } from './format.js';
import { type Fact, facts, type Html, html, list } from './page.js';
import { verdictOn, wordsFor } from './verdict.js';

/** What a report shows of a batch or an online certificate. */
export interface ReportedCertificate
  extends Pick<Certificate, 'guarantee' | 'assumptions'>,
    Partial<Pick<Certificate, 'claim' | 'delta' | 'trivial' | 'advice' | 'bins'>> {
  method: string;
}

export function promiseCard(evaluation: Evaluation, certificate: ReportedCertificate, remarks: string[] = []): Html {
  const { guarantee, assumptions, advice = [] } = certificate;
  const { tone, heading, reason } = verdictOn(evaluation, certificate.trivial);
  return html`<section class="wide"><h2>The guarantee</h2>
<p class="promise">${guarantee}</p>
<p class="verdict ${tone}"><strong>${heading}</strong> ${reason}</p>${list([...advice, ...remarks])}
${assumptions.length > 0 && html`<div class="note"><p>It rests on these assumptions:</p>${list(assumptions)}</div>`}
</section>`;
}

/** It stands first on the page. */
export const noClaimCard = ({ claim, guarantee }: ReportedCertificate) =>
  claim?.status === 'none' &&
  html`<section class="wide"><p class="verdict bad"><strong>No guarantee.</strong> ${whyNoClaim(guarantee)}</p></section>`;

/** What a promise of recall or precision has cost. */
function otherMeasures({ measure, recall, precision, answeredShare, meanSize }: Evaluation): Fact[] {
  const [name, other] = measure === 'recall' ? ['Precision', precision] : ['Recall', recall];
  const answered: Fact = ['Rows given a label', formatShare(answeredShare), `${formatNumber(meanSize)} labels a row`];
  return other === undefined ? [answered] : [[name, formatShare(other), 'not promised'], answered];
}

export function headlineFacts(evaluation: Evaluation, { method, delta }: ReportedCertificate): Html {
  const { coverage, interval, confidence, epsilon, meanSize, meanFiniteSize, medianSize } = evaluation;
  const { emptyShare, fullShare, infiniteShare } = evaluation;
  const range = interval ? `${formatShare(interval.lower)} to ${formatShare(interval.upper)}` : '';
  const median = `median ${formatNumber(medianSize)}`;
  const empty = `${formatShare(emptyShare)} are empty`;
  const sizes: Fact[] = kindOf(evaluation.kind).hasClasses
    ? [
        ['Mean set size', formatNumber(meanSize), median],
        ['Sets of all labels', formatShare(fullShare), empty],
      ]
    : [
        meanSize === Infinity && meanFiniteSize !== null
          ? ['Mean finite width', formatNumber(meanFiniteSize), median]
          : ['Mean width', formatNumber(meanSize), median],
        ['Infinite intervals', formatShare(infiniteShare), empty],
      ];
  return facts([
    [wordsFor(evaluation).Measure, formatShare(coverage), range && `${formatTarget(confidence)} CI ${range}`],
    ...(evaluation.measure ? otherMeasures(evaluation) : sizes),
    ['Method', method, `ε = ${epsilon}${delta === undefined ? '' : `, δ = ${delta}`}`],
  ]);
}
