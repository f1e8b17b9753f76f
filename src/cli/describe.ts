import type { Statistics } from '../../calibration/index.js';
import type { Evaluation } from '../evaluate.js';
import type { Predictor } from '../predictor/predictor.js';
import { formatTarget } from '../report/format.js';
import { classesOf, verdictOn, wordsFor } from '../report/verdict.js';

const MOST_GROUPS_LISTED = 20;
const COUNT_NAMES = new Map([
  ['source', 'source'],
  ['target', 'target'],
  ['kept', 'kept for the threshold'],
  ['discriminatorSource', 'source for the discriminator'],
  ['discriminatorTarget', 'target for the discriminator'],
  ['binEdges', 'source for the bins'],
  ['correction', 'for the correction'],
  ['unused', 'left out to bound the memory'],
  ['rowsOfUnits', 'before one of each unit was taken'],
  ['notDrawn', 'not needed for the stated shares'],
  ['skipped', 'skipped by the labeller'],
]);

const rounded = (value: number | null, digits = 4) =>
  value === null ? '-' : String(Number(value.toPrecision(digits)));
const percent = (share: number | null) => (share === null ? '-' : `${(100 * share).toFixed(1)}%`);

function columns(rows: string[][]): string {
  const widths = rows[0].map((_, column) => rows.reduce((most, row) => Math.max(most, row[column].length), 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column]))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}

export function describeCertificate(certificate: Predictor['certificate']): string {
  const { claim, method, guarantee, assumptions, counts, trivial, advice } = certificate;
  const listed = (heading: string, lines: string[]) => lines.map((line, index) => [index === 0 ? heading : '', line]);
  const rows = Object.entries(counts).flatMap(([key, count]) =>
    COUNT_NAMES.has(key) && count ? `${count} ${COUNT_NAMES.get(key)}` : [],
  );
  const groups = 'groups' in certificate ? (certificate.groups ?? []) : [];
  const thresholds = groups
    .slice(0, MOST_GROUPS_LISTED)
    .map(({ name, threshold, count }) => `${name}: ${rounded(threshold, 6)} (${count} rows)`);
  if (groups.length > thresholds.length)
    thresholds.push(`and ${groups.length - thresholds.length} more, which --json lists`);
  if (groups.length === 0 && 'threshold' in certificate)
    thresholds.push(`${rounded(certificate.threshold, 6)}${trivial ? ' (trivial)' : ''}`);
  return columns([
    ['Guarantee', guarantee],
    ['Claim', [claim.status, claim.reasons.join(', ')].filter(Boolean).join(': ')],
    ['Method', method],
    ...listed('Threshold', thresholds),
    ['Rows', rows.join(', ')],
    ...listed('Assumes', assumptions),
    ...listed('Advice', advice),
  ]);
}

/** A control character in a group's name could rewrite the terminal. */
export const printable = (text: string) => text.replace(/\p{Cc}/gu, ' ');

/** The coverage of all rows and of each part, with further `cells` by heading, and then the verdict. */
export function describeCoverage(
  evaluation: Evaluation,
  { corner = '', parts = evaluation.byGroup, share = percent },
  cells: Record<string, (part: Statistics) => string>,
): string {
  const table = columns([
    [
      corner,
      'rows',
      wordsFor(evaluation).measure,
      `${formatTarget(evaluation.confidence)} interval`,
      ...Object.keys(cells),
    ],
    ...[{ ...evaluation, name: 'all' }, ...parts].map((part) => [
      ...[printable(part.name), String(part.observed), share(part.coverage)],
      part.interval ? `${share(part.interval.lower)} to ${share(part.interval.upper)}` : share(null),
      ...Object.values(cells).map((cell) => cell(part)),
    ]),
  ]);
  const { heading, reason } = verdictOn(evaluation);
  return `${table}\n\n${printable(`${heading} ${reason}`)}`;
}

export function describeEvaluation(evaluation: Evaluation): string {
  const { byGroup, byTarget = [], measure } = evaluation;
  const { shortSize } = wordsFor(evaluation);
  const listed = (what: string, parts: typeof byGroup) =>
    parts.length > MOST_GROUPS_LISTED ? [] : parts.map((part) => ({ ...part, name: `${what} ${part.name}` }));
  const parts = [...byGroup, ...listed('class', classesOf(evaluation)), ...listed('target', byTarget)];
  const coverage = describeCoverage(
    evaluation,
    { parts },
    {
      [`mean ${shortSize}`]: (part) => rounded(part.meanSize),
      [`median ${shortSize}`]: (part) => rounded(part.medianSize),
      empty: (part) => percent(part.emptyShare),
      infinite: (part) => percent(part.infiniteShare),
    },
  );
  return measure ? `${coverage}\n${describeCost(evaluation)}` : coverage;
}

function describeCost({ measure, rows, answeredShare = null, ...measures }: Evaluation): string {
  const other = measure === 'recall' ? 'precision' : 'recall';
  const beside = measures[other] === undefined ? '' : `, and ${other} was ${percent(measures[other])}`;
  return `${percent(answeredShare)} of the ${rows} rows were given a label${beside}.`;
}
