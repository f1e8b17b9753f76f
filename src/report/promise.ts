import type { Certificate } from '../../calibration/index.js';
import type { Evaluation } from '../evaluate.js';
import { counted, formatNumber, formatShare, formatTarget } from './format.js';
import { type Html, html } from './html.js';
import { type Fact, facts, list } from './page.js';

/** What a report shows of a batch or an online certificate. */
export interface ReportedCertificate
  extends Pick<Certificate, 'guarantee' | 'assumptions'>,
    Partial<Pick<Certificate, 'delta' | 'trivial' | 'advice' | 'bins'>> {
  method: string;
}

/** Above this share of infinite results, coverage says little about the model. */
const MANY_INFINITE = 0.05;

export const wordsFor = ({ kind }: Evaluation) =>
  kind === 'classification' ? { result: 'set', size: 'set size' } : { result: 'interval', size: 'width' };

function verdictOf(
  evaluation: Evaluation,
  { trivial }: ReportedCertificate,
): [tone: string, head: string, rest: string] {
  const { coverage, interval, epsilon, infiniteShare, observed } = evaluation;
  const { result } = wordsFor(evaluation);
  const target = formatTarget(1 - epsilon);
  const held = `${formatShare(coverage)} of the ${counted(observed, result)} held the truth`;
  if (interval && interval.upper < 1 - epsilon) {
    return ['bad', 'Below the target.', `${held}, which is under ${target} by more than chance explains.`];
  }
  if (trivial || infiniteShare === 1) {
    const everything = result === 'set' ? 'the set holds every label' : 'the interval is the whole line';
    return ['unsure', 'The guarantee is trivial.', `${held}, but where the data support no threshold ${everything}.`];
  }
  if (Number(infiniteShare) > MANY_INFINITE) {
    const infinite = `${formatShare(infiniteShare)} had an infinite threshold, and so could not miss`;
    return ['unsure', `Many ${result}s say nothing.`, `${held}, but ${infinite}.`];
  }
  if (Number(coverage) >= 1 - epsilon) return ['good', 'The target is met.', `${held}, against a target of ${target}.`];
  return ['good', 'Within chance of the target.', `${held}, against a target of ${target}.`];
}

export function promiseCard(evaluation: Evaluation, certificate: ReportedCertificate, remarks: string[] = []): Html {
  const { guarantee, assumptions, advice = [] } = certificate;
  const [tone, head, rest] = verdictOf(evaluation, certificate);
  return html`<section class="wide"><h2>The guarantee</h2>
<p class="promise">${guarantee}</p>
<p class="verdict ${tone}"><strong>${head}</strong> ${rest}</p>${list([...advice, ...remarks])}
${assumptions.length > 0 && html`<div class="note"><p>It rests on these assumptions:</p>${list(assumptions)}</div>`}
</section>`;
}

export function headlineFacts(evaluation: Evaluation, { method, delta }: ReportedCertificate): Html {
  const { coverage, interval, confidence, epsilon, meanSize, meanFiniteSize, medianSize } = evaluation;
  const { emptyShare, fullShare, infiniteShare, byClass } = evaluation;
  const range = interval ? `${formatShare(interval.lower)} to ${formatShare(interval.upper)}` : '';
  const median = `median ${formatNumber(medianSize)}`;
  const empty = `${formatShare(emptyShare)} are empty`;
  const sizes: Fact[] =
    evaluation.kind === 'classification'
      ? [
          ['Mean set size', formatNumber(meanSize), `of ${counted(byClass.length, 'label')}; ${median}`],
          ['Sets of all labels', formatShare(fullShare), empty],
        ]
      : [
          meanSize === Infinity && meanFiniteSize !== null
            ? ['Mean finite width', formatNumber(meanFiniteSize), median]
            : ['Mean width', formatNumber(meanSize), median],
          ['Infinite intervals', formatShare(infiniteShare), empty],
        ];
  return facts([
    ['Coverage', formatShare(coverage), `${range}, at ${formatTarget(confidence)} confidence`],
    ...sizes,
    ['Method', method, `ε = ${epsilon}${delta === undefined ? '' : `, δ = ${delta}`}`],
  ]);
}
