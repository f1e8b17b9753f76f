import { Plot } from '../../src/report/plot.js';
import type { Figure } from '../harness/experiment.js';
import { groupMedians, type Results, type Runs, TARGET } from './results.js';

const INK = '#2b6cb0';
const PANEL_HEIGHT = 110;
const MOST_POINTS = 600;

/** A panel for each method, named in its corner. */
function panels(methods: string[], marks: Plot.Markish[]): Plot.PlotOptions {
  return {
    width: 680,
    height: 70 + PANEL_HEIGHT * methods.length,
    marginLeft: 55,
    marginTop: 45,
    marginBottom: 40,
    fy: { domain: methods, axis: null, paddingInner: 0.25 },
    marks: [
      Plot.frame({ stroke: '#bbb' }),
      ...marks,
      Plot.text(methods, { fy: (method) => method, frameAnchor: 'top-right', dy: -15, fontWeight: 'bold' }),
    ],
  };
}

export function coverageHistogram(results: Results): Figure {
  const points = [...results].flatMap(([method, trials]) => trials.map(({ coverage }) => ({ method, coverage })));
  const bins = Plot.binX<Plot.RectYOptions>({ y: 'count' }, { x: 'coverage', fy: 'method', fill: INK, thresholds: 40 });
  return {
    name: 'coverage',
    caption: 'Coverage over the trials. The dashed line is the target.',
    plot: {
      ...panels([...results.keys()], [Plot.rectY(points, bins), Plot.ruleX([TARGET], { strokeDasharray: '4 3' })]),
      x: { label: 'Coverage' },
      y: { label: 'Trials', ticks: 3 },
    },
  };
}

export function groupCoverage(results: Results, label: string): Figure {
  const points = [...results].flatMap(([method, trials]) =>
    groupMedians(trials).map((group) => ({ method, ...group })),
  );
  const place = { x: 'name', fy: 'method' };
  const marks = [
    Plot.ruleY([TARGET], { strokeDasharray: '4 3' }),
    Plot.ruleX(points, { ...place, y1: TARGET, y2: 'coverage', stroke: INK }),
    Plot.dot(points, { ...place, y: 'coverage', fill: INK, r: 3.5 }),
  ];
  return {
    name: 'groups',
    caption: 'Median coverage in each group. The dashed line is the target.',
    plot: {
      ...panels([...results.keys()], marks),
      x: { label, type: 'point', domain: [...new Set(points.map(({ name }) => name))] },
      y: { label: 'Coverage', ticks: 4, inset: 8 },
    },
  };
}

/** Thresholds above `ceiling`, infinite ones too, are drawn at it. */
export function thresholdsOverTime(runs: Runs, ceiling: number): Figure {
  const points = Object.entries(runs).flatMap(([method, { thresholds }]) => {
    const stride = Math.ceil(thresholds.length / MOST_POINTS);
    return thresholds
      .map((threshold, round) => ({ method, round, threshold: Math.max(0, Math.min(ceiling, threshold)) }))
      .filter(({ round }) => round % stride === 0);
  });
  // One path of round dots is a tenth of the size of as many circles.
  const dots = points.flatMap((point) => [point, { ...point, threshold: Number.NaN }]);
  const marks = [Plot.line(dots, { x: 'round', y: 'threshold', fy: 'method', stroke: INK, strokeWidth: 2.5 })];
  return {
    name: 'thresholds',
    caption: `Evenly spaced thresholds of one trial. Those above ${ceiling}, infinite ones too, are drawn at ${ceiling}.`,
    plot: {
      ...panels(Object.keys(runs), marks),
      x: { label: 'Round' },
      y: { label: 'Threshold', domain: [0, ceiling], ticks: 3, inset: 5 },
    },
  };
}
