import type { Evaluation } from '../evaluate.js';
import { formatCount, formatTick } from './format.js';
import type { Card } from './page.js';
import { numberAxis, Plot, percentAxis } from './plot.js';
import { COLOURS } from './style.js';
import type { Timeline } from './timeline.js';
import { wordsFor } from './verdict.js';

const THIN = 0.1;

type Placed = Timeline['thinned'][number];

export function timeCards(evaluation: Evaluation, timeline: Timeline): (Card | undefined)[] {
  const { total, dated, step, thinned, recent } = timeline;
  const axis = (width: number): Plot.ScaleOptions =>
    dated
      ? { type: 'utc', ticks: width / 110, label: null }
      : { ...numberAxis, ticks: Math.min(width / 110, total - 1), label: 'row', labelAnchor: 'center' };
  const sampling = step > 1 ? `One row in every ${formatCount(step)} is drawn.` : undefined;
  const hasIntervals = thinned[0]?.interval !== undefined;
  return [
    hasIntervals ? intervalsCard('Intervals over time', sampling, thinned, axis) : undefined,
    hasIntervals ? errorsCard(thinned, axis) : undefined,
    hasIntervals && step > 1
      ? intervalsCard(`The last ${recent.length} intervals`, undefined, recent, axis)
      : undefined,
    ...stretchCards(evaluation, timeline, axis),
  ];
}

type Axis = (width: number) => Plot.ScaleOptions;

/** Where the truth varies far more than an interval is wide, the intervals show only once the estimate is taken off. */
function errorsCard(rows: Placed[], axis: Axis): Card | undefined {
  const truths = rows.map(({ interval }) => Number(interval?.y));
  const widths = Float64Array.from(rows, ({ size }) => size).sort();
  if (!(THIN * (Math.max(...truths) - Math.min(...truths)) > widths[widths.length >> 1])) return undefined;
  const centred = rows.flatMap(({ interval, ...row }) => {
    if (interval?.prediction === undefined) return [];
    const { lower, upper, y, prediction } = interval;
    return { ...row, interval: { lower: lower - prediction, upper: upper - prediction, y: y - prediction } };
  });
  if (centred.length === 0) return undefined;
  return intervalsCard('Errors over time', "The same rows, less the model's estimate.", centred, axis);
}

function intervalsCard(title: string, note: string | undefined, placed: Placed[], axis: Axis): Card {
  const rows = placed.flatMap(({ x, covered, size, interval }) =>
    interval ? [{ x, covered, size, ...interval }] : [],
  );
  const [least, most] = extentOf(rows);
  const within = (value: number) => Math.min(most, Math.max(least, value));
  const isInfinite = (row: (typeof rows)[number]) => row.size === Infinity;
  const legend: Card['legend'] = [
    ['color-mix(in srgb, var(--main) 40%, transparent)', 'interval'],
    ['var(--ink)', 'truth, covered'],
    [COLOURS.miss, 'truth, missed'],
  ];
  if (rows.some(isInfinite)) legend.push([COLOURS.second, 'infinite interval']);
  return {
    title,
    note,
    wide: true,
    legend,
    draw: (width) => ({
      height: 300,
      marginLeft: marginFor(least, most),
      x: { ...axis(width), inset: 6 },
      y: { ...numberAxis, domain: [least, most], grid: true, label: null },
      color: { type: 'identity' },
      marks: [
        Plot.ruleX(rows, {
          x: 'x',
          y1: (row) => within(row.lower),
          y2: (row) => within(row.upper),
          stroke: (row) => (isInfinite(row) ? COLOURS.second : COLOURS.main),
          strokeOpacity: 0.4,
          strokeWidth: Math.max(0.8, Math.min(5, (0.8 * width) / rows.length)),
        }),
        Plot.dot(rows, {
          x: 'x',
          y: 'y',
          filter: 'covered',
          fill: 'currentColor',
          r: width < 3 * rows.length ? 1.1 : 1.8,
        }),
        Plot.dot(rows, {
          x: 'x',
          y: 'y',
          filter: (row) => !row.covered,
          fill: COLOURS.miss,
          r: width < rows.length ? 1.8 : 2.6,
        }),
      ],
    }),
  };
}

/** Every truth, and the bounds too unless they lie so far out that the truths would shrink to a line. */
function extentOf(rows: { lower: number; upper: number; y: number }[]): [number, number] {
  const truths = rows.map(({ y }) => y);
  const bounds = rows.flatMap(({ lower, upper }) => [lower, upper]).filter(Number.isFinite);
  const [low, high] = [Math.min(...truths), Math.max(...truths)];
  const span = high - low || Math.abs(high) || 1;
  const least = Math.max(low - span, Math.min(low, ...bounds));
  const most = Math.min(high + span, Math.max(high, ...bounds));
  return [least - span / 50, most + span / 50];
}

/** Room for the ticks, which have a digit or two more than the span. */
function marginFor(least: number, most: number): number {
  const unit = 10 ** Math.floor(Math.log10((most - least) / 5 || 1));
  const lengths = [least, most].map((end) => formatTick(Math.round(end / unit) * unit).length);
  return 20 + 7 * Math.max(3, ...lengths);
}

/** Coverage and size within consecutive stretches. */
function stretchCards(evaluation: Evaluation, { total, stretches }: Timeline, axis: Axis): Card[] {
  const { epsilon } = evaluation;
  if (stretches.length < 3) return [];
  const length = Math.round(total / stretches.length);
  const chance = 1.96 * Math.sqrt((epsilon * (1 - epsilon)) / length);
  const { size } = wordsFor(evaluation);
  const line = { x: 'x', stroke: COLOURS.main, strokeWidth: 1.8 };
  const largest = Math.max(0, ...stretches.map((stretch) => stretch.size).filter(Number.isFinite));
  const marked = stretches.some(({ infinite }) => infinite)
    ? ' Triangles mark stretches with infinite intervals, which are left out.'
    : '';
  return [
    {
      title: 'Coverage over time',
      note: `In stretches of ${formatCount(length)} rows. By chance alone, 19 in 20 would lie within the band around the target.`,
      draw: (width) => ({
        marginLeft: 48,
        x: axis(width),
        y: { ...percentAxis, grid: true, nice: true },
        marks: [
          Plot.rect([0], {
            y1: 1 - epsilon - chance,
            y2: Math.min(1, 1 - epsilon + chance),
            fill: COLOURS.faint,
            fillOpacity: 0.14,
          }),
          Plot.ruleY([1 - epsilon], { strokeDasharray: '4 3' }),
          Plot.line(stretches, { ...line, y: 'coverage' }),
        ],
      }),
    },
    {
      title: `Mean ${size} over time`,
      note: `In the same stretches.${marked}`,
      draw: (width) => ({
        marginLeft: marginFor(0, largest),
        x: axis(width),
        y: { ...numberAxis, domain: [0, largest || 1], nice: true, grid: true, label: null },
        marks: [
          Plot.line(stretches, { ...line, y: 'size' }),
          Plot.text(stretches, {
            x: 'x',
            filter: 'infinite',
            text: () => '▾',
            frameAnchor: 'top',
            dy: -12,
            fill: COLOURS.second,
          }),
        ],
      }),
    },
  ];
}
