import { Plot } from '../../src/report/plot.js';
import { median } from '../harness/statistics.js';
import type { Summary } from './compare.js';

const COLOURS = { within: '#2b6cb0', over: '#c53030' };
const ROW_HEIGHT = 15;

/** For each shift and method, a line from the least to the greatest value over the trials, and a dot at the median. */
export function rangePlot(summaries: Summary[], field: 'error' | 'size', epsilon: number): Plot.PlotOptions {
  const ranges = summaries.map(({ shift, method, results, over }) => {
    const values = results.map((result) => result[field]);
    const colour = over > 0 ? COLOURS.over : COLOURS.within;
    return { shift, method, colour, least: Math.min(...values), middle: median(values), most: Math.max(...values) };
  });
  const [shifts, methods] = (['shift', 'method'] as const).map((key) => [
    ...new Set(ranges.map((range) => range[key])),
  ]);
  const place = { y: 'method', fy: 'shift' };
  return {
    width: 680,
    height: 60 + shifts.length * (methods.length + 1) * ROW_HEIGHT,
    marginLeft: 90,
    marginRight: 120,
    marginBottom: 40,
    x: { label: field === 'error' ? 'Error on the target' : 'Mean set size', grid: true, zero: true, nice: true },
    y: { domain: methods, label: null, tickSize: 0 },
    fy: { domain: shifts, label: null },
    marks: [
      Plot.frame({ stroke: '#bbb' }),
      field === 'error' ? Plot.ruleX([epsilon], { strokeDasharray: '4 3' }) : null,
      Plot.ruleY(ranges, { ...place, x1: 'least', x2: 'most', stroke: 'colour', strokeWidth: 2 }),
      Plot.dot(ranges, { ...place, x: 'middle', fill: 'colour', r: 3.5 }),
    ],
  };
}

export const RANGE_LEGEND =
  'from the least to the greatest over the trials, with the median. Red: some trial is over ε';
