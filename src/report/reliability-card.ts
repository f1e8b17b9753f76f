import type { Evaluation } from '../evaluate.js';
import { counted, formatShare, formatTarget } from './format.js';
import type { Card } from './page.js';
import { Plot, percentAxis } from './plot.js';
import { COLOURS } from './style.js';

/** How often a class was the true one, against the probability that it was given. */
export function reliabilityCard({ reliability, confidence }: Evaluation): Card | undefined {
  if (!reliability) return undefined;
  const { bins, calibrationError } = reliability;
  const place = { x: 'probability', y: 'frequency' };
  const title = ({ probability, frequency, count }: (typeof bins)[number]) =>
    `${counted(count, 'time')} given about ${formatShare(probability)}: true ${formatShare(frequency)} of them`;
  return {
    title: 'Reliability of the probabilities',
    note:
      `Probabilities that can be trusted lie on the dashed line. These are ${formatShare(calibrationError)} off it on average. ` +
      `Bars are ${formatTarget(confidence)} confidence intervals.`,
    draw: () => ({
      x: { ...percentAxis, domain: [0, 1], label: 'stated probability', labelAnchor: 'center', labelArrow: false },
      y: { ...percentAxis, domain: [0, 1], grid: true },
      marks: [
        Plot.line([0, 1], { x: (end) => end, y: (end) => end, strokeDasharray: '4 3', strokeWidth: 1 }),
        Plot.ruleX(bins, {
          x: 'probability',
          y1: (bin) => bin.interval.lower,
          y2: (bin) => bin.interval.upper,
          stroke: COLOURS.main,
          strokeWidth: 5,
          strokeOpacity: 0.35,
        }),
        Plot.line(bins, { ...place, stroke: COLOURS.main, strokeWidth: 2 }),
        Plot.dot(bins, { ...place, fill: COLOURS.main, r: 4, title }),
      ],
    }),
  };
}
