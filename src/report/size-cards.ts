import { kindOf } from '../../calibration/task.js';
import type { Evaluation } from '../evaluate.js';
import { stratumName } from './coverage-cards.js';
import { counted, formatNumber, formatShare } from './format.js';
import type { Card } from './page.js';
import { numberAxis, Plot, percentAxis } from './plot.js';
import { COLOURS } from './style.js';
import { wordsFor } from './verdict.js';

export function tradeoffCard(evaluation: Evaluation): Card | undefined {
  const { epsilon, coverage, meanFiniteSize, infiniteShare } = evaluation;
  const { result, size } = wordsFor(evaluation);
  const here =
    meanFiniteSize === null || infiniteShare === 1 ? [] : [{ meanSize: meanFiniteSize, error: 1 - Number(coverage) }];
  const finite = evaluation.tradeoff.filter(({ meanSize }) => Number.isFinite(meanSize));
  // The last misses can cost a hundred times the size, which would squeeze the rest of the curve onto the axis.
  const atTarget = finite.find(({ error }) => error <= epsilon) ?? finite.at(-1);
  const largest = 4 * Math.max(atTarget?.meanSize ?? 0, ...here.map(({ meanSize }) => meanSize));
  const points = finite.filter(({ meanSize }) => meanSize <= largest || largest === 0);
  if (points.length < 2) return undefined;
  const place = { x: 'meanSize', y: 'error' };
  const title = ({ threshold, error, meanSize }: (typeof points)[number]) =>
    `threshold ${formatNumber(threshold)}: error ${formatShare(error)}, mean ${size} ${formatNumber(meanSize)}`;
  return {
    title: `Error against ${size}`,
    note: `What each threshold would have given, had it served all of these rows. Lower ${evaluation.measure === 'precision' ? 'right' : 'left'} is better.`,
    legend: [
      [COLOURS.main, 'one threshold'],
      ...here.map((): [string, string] => [COLOURS.second, `these ${result}s`]),
    ],
    draw: () => ({
      x: { ...numberAxis, label: `mean ${size}`, labelAnchor: 'center', nice: true },
      y: { ...percentAxis, zero: true, grid: true, nice: true },
      marks: [
        Plot.ruleY([0], { stroke: COLOURS.faint }),
        Plot.ruleY([epsilon], { strokeDasharray: '4 3' }),
        Plot.text(['target'], { y: () => epsilon, frameAnchor: 'right', dy: -9, fill: COLOURS.faint }),
        Plot.line(points, { ...place, stroke: COLOURS.main, strokeWidth: 2 }),
        Plot.dot(points, { ...place, fill: COLOURS.main, r: 2.5, title }),
        Plot.dot(here, { ...place, fill: COLOURS.second, stroke: 'var(--card)', r: 7 }),
      ],
    }),
  };
}

export function sizesCard(evaluation: Evaluation): Card | undefined {
  if (evaluation.measure && evaluation.bySize.every(({ to }) => to <= 1)) return undefined;
  return kindOf(evaluation.kind).hasClasses ? setSizesCard(evaluation) : widthsCard(evaluation);
}

function setSizesCard({ bySize, observed, measure }: Evaluation): Card {
  const names = bySize.map((stratum) => stratumName(stratum).replace(' to ', '–'));
  const bars = bySize.flatMap((stratum, index) => {
    const title = `size ${names[index]}: ${counted(stratum.observed, 'set')}, ${formatShare(stratum.coverage)} covered`;
    return [
      { index, title, share: stratum.covered / observed, colour: COLOURS.main },
      { index, title, share: (stratum.observed - stratum.covered) / observed, colour: COLOURS.miss },
    ];
  });
  return {
    title: 'Set sizes',
    note: 'The share of rows by the number of labels in their set.',
    legend: [
      [COLOURS.main, measure ?? 'held the truth'],
      [COLOURS.miss, measure === 'precision' ? 'wrong' : 'missed'],
    ],
    draw(width) {
      const longest = Math.max(...names.map((name) => name.length));
      const slanted = (longest * 7 + 3) * names.length > width - 60;
      const spare = Math.max(0, (width - 60 - 70 * names.length) / 2);
      return {
        marginBottom: slanted ? 34 + 6 * longest : 40,
        x: {
          type: 'band',
          tickFormat: (index) => names[index],
          tickRotate: slanted ? -60 : 0,
          tickSize: 0,
          label: 'labels in the set',
          inset: spare,
        },
        y: { ...percentAxis, grid: true, nice: true },
        color: { type: 'identity' },
        marks: [
          Plot.barY(bars, { x: 'index', y: 'share', fill: 'colour', title: 'title' }),
          Plot.ruleY([0], { stroke: COLOURS.faint }),
        ],
      };
    },
  };
}

/** The strata hold about equal numbers of rows, so they show best as a cumulative curve. */
function widthsCard({ bySize, observed }: Evaluation): Card | undefined {
  const finite = bySize.filter(({ to }) => to < Infinity);
  if (finite.length === 0 || formatNumber(finite[0].from) === formatNumber(finite.at(-1)?.to)) return undefined;
  let rows = 0;
  const points = finite.flatMap((stratum) => {
    const start = { width: stratum.from, share: rows / observed };
    rows += stratum.observed;
    return [start, { width: stratum.to, share: rows / observed }];
  });
  const spread = finite[0].from > 0 && Number(finite.at(-1)?.to) > 50 * finite[0].from;
  return {
    title: 'Interval widths',
    note: 'The share of intervals that are no wider than this. The line is straight between deciles.',
    draw: () => ({
      x: { ...numberAxis, type: spread ? 'log' : 'linear', label: 'width', labelAnchor: 'center' },
      y: { ...percentAxis, domain: [0, 1], grid: true },
      marks: [
        Plot.areaY(points, { x: 'width', y1: 0, y2: 'share', fill: COLOURS.main, fillOpacity: 0.15 }),
        Plot.line(points, { x: 'width', y: 'share', stroke: COLOURS.main, strokeWidth: 2 }),
      ],
    }),
  };
}
