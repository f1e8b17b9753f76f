import type { WeightBins } from '../../calibration/batch/certificate.js';
import { formatCount, formatNumber } from './format.js';
import { type Card, folded, table } from './page.js';
import { numberAxis, Plot, percentAxis } from './plot.js';
import { COLOURS } from './style.js';

const BIN_AXIS = { label: 'bin, from source-like to target-like', tickSize: 0 };

export function binCards({ edges, sourceCounts, targetCounts, lower, upper }: WeightBins): Card[] {
  const sharesOf = (counts: number[], side: number) => {
    const total = counts.reduce((sum, count) => sum + count, 0);
    return counts.map((count, bin) => ({ bin: bin + 1, side, share: count / total }));
  };
  const shares = [...sharesOf(sourceCounts, 0), ...sharesOf(targetCounts, 1)];
  const top = 1.15 * Math.max(1, ...[...lower, ...upper].filter(Number.isFinite));
  const bounds = lower.map((least, bin) => ({
    bin: bin + 1,
    lower: Math.min(least, top),
    upper: Math.min(upper[bin], top),
    unbounded: upper[bin] === Infinity,
  }));
  const numbers = table(
    ['Estimated weight', 'Source rows', 'Target rows', 'True weight'],
    lower.map((least, bin) => [
      `${formatNumber(edges[bin - 1] ?? 0)} to ${formatNumber(edges[bin] ?? Infinity)}`,
      formatCount(sourceCounts[bin]),
      formatCount(targetCounts[bin]),
      least === upper[bin] ? formatNumber(least) : `${formatNumber(least)} to ${formatNumber(upper[bin])}`,
    ]),
  );
  return [
    {
      title: 'Where the target lies',
      note: 'The calibration rows in each weight bin. Equal bars would mean no shift.',
      legend: [
        [COLOURS.main, 'source'],
        [COLOURS.second, 'target'],
      ],
      draw: () => ({
        fx: { ...BIN_AXIS, axis: 'bottom' },
        x: { type: 'band', axis: null, paddingOuter: 0.2 },
        y: { ...percentAxis, grid: true, nice: true },
        color: { type: 'identity' },
        marks: [
          Plot.barY(shares, {
            fx: 'bin',
            x: 'side',
            y: 'share',
            fill: ({ side }) => (side ? COLOURS.second : COLOURS.main),
          }),
        ],
      }),
    },
    {
      title: 'The weight of each bin',
      note: 'Bounds on how much likelier a bin is in the target than in the source. High or loose bounds make results larger.',
      draw: () => ({
        x: { ...BIN_AXIS, type: 'band', padding: 0.55 },
        y: { ...numberAxis, domain: [0, top], grid: true, label: null },
        marks: [
          Plot.ruleY([1], { strokeDasharray: '4 3' }),
          Plot.barY(bounds, { x: 'bin', y1: 'lower', y2: 'upper', fill: COLOURS.main, fillOpacity: 0.35 }),
          Plot.tickY(bounds, { x: 'bin', y: 'lower', stroke: COLOURS.main, strokeWidth: 2 }),
          Plot.tickY(bounds, {
            x: 'bin',
            y: 'upper',
            stroke: COLOURS.main,
            strokeWidth: 2,
            filter: (bin) => !bin.unbounded,
          }),
          Plot.text(bounds, { x: 'bin', y: 'upper', text: () => '∞', dy: -9, fontSize: 18, filter: 'unbounded' }),
        ],
      }),
      body: folded('Table of the bins', numbers),
    },
  ];
}
