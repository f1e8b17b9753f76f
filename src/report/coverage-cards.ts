import type { Coverage } from '../../calibration/metrics/coverage.js';
import type { Stratum } from '../../calibration/metrics/metrics.js';
import { kindOf } from '../../calibration/task.js';
import type { Evaluation } from '../evaluate.js';
import { formatCount, formatNumber, formatShare, formatTarget } from './format.js';
import { type Card, type Content, folded, html, table } from './page.js';
import { Plot, percentAxis } from './plot.js';
import { COLOURS } from './style.js';
import { classesOf, wordsFor } from './verdict.js';

const MOST_DRAWN = 16;
const ROW_HEIGHT = 22;
const LETTER_WIDTH = 7.4;

type Part = Coverage & { name: string };

const fallsShort = ({ interval }: Coverage, target: number) => interval !== null && interval.upper < target;

function shortened(name: string, most: number): string {
  const letters = [...name.replace(/\s+/g, ' ')];
  return letters.length > most ? `${letters.slice(0, most - 1).join('')}…` : letters.join('');
}

/** A line for each part: its coverage as a dot within its confidence interval. */
function drawCoverage(parts: Part[], target: number, width: number): Plot.PlotOptions {
  // Names can repeat, or become alike when shortened, so rows are placed by their index.
  const rows = parts.map((part, index) => ({ ...part, index }));
  const seen = rows.filter((row) => row.interval);
  const names = parts.map(({ name }) => shortened(name, Math.floor((0.4 * width) / LETTER_WIDTH)));
  const lowest = Math.min(target - 0.02, ...seen.map((row) => Number(row.interval?.lower)));
  const highest = Math.max(target + 0.02, ...seen.map((row) => Number(row.interval?.upper)));
  const domain = [Math.max(0, lowest), Math.min(1, highest)];
  const colour = (row: Part) => (fallsShort(row, target) ? COLOURS.miss : COLOURS.main);
  const title = (row: Part) =>
    `${row.name}: ${formatCount(Math.round(row.covered))} of ${formatCount(row.observed)} covered`;
  return {
    height: ROW_HEIGHT * rows.length + 50,
    marginTop: 22,
    marginBottom: 28,
    marginLeft: 16 + LETTER_WIDTH * Math.max(2, ...names.map((name) => name.length)),
    marginRight: 58,
    x: { ...percentAxis, ticks: Math.max(2, width / 125), domain, grid: true, inset: 4 },
    y: {
      type: 'band',
      domain: rows.map(({ index }) => index),
      tickFormat: (index) => names[index],
      tickSize: 0,
      label: null,
    },
    color: { type: 'identity' },
    marks: [
      Plot.ruleX([target], { strokeDasharray: '4 3' }),
      Plot.text(['target'], { x: () => target, frameAnchor: 'top', dy: -15, fill: COLOURS.faint }),
      Plot.ruleY(seen, {
        y: 'index',
        x1: (row) => row.interval.lower,
        x2: (row) => row.interval.upper,
        stroke: colour,
        strokeWidth: 5,
        strokeOpacity: 0.35,
        strokeLinecap: 'round',
      }),
      Plot.dot(seen, { y: 'index', x: 'coverage', fill: colour, r: 4, title }),
      Plot.text(rows, {
        y: 'index',
        text: (row) => (row.interval ? formatShare(row.coverage) : 'no rows'),
        frameAnchor: 'right',
        dx: 56,
        fill: COLOURS.faint,
      }),
    ],
  };
}

function partsTable(evaluation: Evaluation, parts: Evaluation['byGroup'], heading: string): Content {
  const { epsilon, confidence } = evaluation;
  const size = kindOf(evaluation.kind).hasClasses ? 'Mean size' : 'Mean finite width';
  return table(
    ['Name', 'Rows', heading, `${formatTarget(confidence)} interval`, size, 'Infinite'],
    parts.map((part) => [
      part.name,
      formatCount(part.observed),
      fallsShort(part, 1 - epsilon)
        ? html`<span class="short">${formatShare(part.coverage)}</span>`
        : formatShare(part.coverage),
      part.interval ? `${formatShare(part.interval.lower)} to ${formatShare(part.interval.upper)}` : 'no rows',
      formatNumber(part.meanFiniteSize),
      formatShare(part.infiniteShare),
    ]),
  );
}

/** Coverage by class, group or target. Of many, the figure shows the weakest, and the table lists all. */
export function coverageCard(evaluation: Evaluation, by: 'class' | 'group' | 'target'): Card | undefined {
  const parts = { class: classesOf(evaluation), group: evaluation.byGroup, target: evaluation.byTarget ?? [] }[by];
  const { Measure } = wordsFor(evaluation);
  if (parts.length === 0) return undefined;
  const plural = by === 'class' ? 'classes' : `${by}s`;
  const target = 1 - evaluation.epsilon;
  const upperOf = ({ interval }: Part) => interval?.upper ?? 2;
  const many = parts.length > MOST_DRAWN;
  const ordered = many ? parts.toSorted((a, b) => upperOf(a) - upperOf(b)) : parts;
  const short = parts.filter((part) => fallsShort(part, target)).length;
  const notes = [
    `Bars are ${formatTarget(evaluation.confidence)} confidence intervals.`,
    short > 0
      ? `Red ones (${short} of ${formatCount(parts.length)}) lie wholly under the target.`
      : 'None lies wholly under the target.',
    many ? `The ${MOST_DRAWN} weakest ${plural} are drawn; among so many, a few fall short by chance.` : '',
  ];
  return {
    title: `${Measure} by ${by}`,
    note: notes.join(' ').trim(),
    draw: (width) => drawCoverage(ordered.slice(0, MOST_DRAWN), target, width),
    body: folded(`Table of the ${plural} (${formatCount(parts.length)})`, partsTable(evaluation, ordered, Measure)),
  };
}

export function stratumName({ from, to }: Stratum): string {
  const [first, last] = [formatNumber(from), formatNumber(to)];
  return first === last ? first : `${first} to ${last}`;
}

/** Whether small results are as trustworthy as large ones. */
export function coverageBySizeCard(evaluation: Evaluation): Card | undefined {
  const { result, size, Measure } = wordsFor(evaluation);
  // An empty set always misses and an infinite interval never does, which would only stretch the axis.
  const strata = evaluation.bySize.filter(({ from, to }) => to > 0 && from < Infinity);
  const parts = strata.map((stratum) => ({ ...stratum, name: stratumName(stratum) }));
  if (new Set(parts.map(({ name }) => name)).size < 2) return undefined;
  return {
    title: `${Measure} by ${size}`,
    note: `Whether small ${result}s miss more often than large ones. The guarantee does not reach this far.`,
    draw: (width) => drawCoverage(parts, 1 - evaluation.epsilon, width),
  };
}
