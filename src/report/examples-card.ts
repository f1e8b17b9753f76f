import { invalidOption } from '../../calibration/checks.js';
import type { Prediction } from '../../calibration/task.js';
import { type Card, html } from './page.js';

const MOST_LABELS = 6;

export interface ReportExample {
  /** A data: URL. */
  image: string;
  /** The truth. */
  label: string | number;
  /** The set, most probable first. */
  labels: readonly string[];
  covered: boolean;
}

/** Only sets of labels are pictured. */
export const labelsToPicture = (prediction: Prediction) => ('labels' in prediction ? prediction.labels : undefined);

function exampleFigure({ image, label, labels, covered }: ReportExample) {
  if (!image.startsWith('data:image/')) throw invalidOption("An example's image", 'a data: URL', image.slice(0, 60));
  const truth = String(label);
  const isTrue = (name: string) => name === truth || truth.split('|').includes(name);
  const shown = labels.filter((name, rank) => rank < MOST_LABELS || isTrue(name));
  const chips = shown.map(
    (name) => html`<span class="${isTrue(name) ? 'chip true' : 'chip'}" title="${name}">${name}</span>`,
  );
  const rest =
    labels.length === 0 ? 'an empty set' : labels.length > shown.length && `and ${labels.length - shown.length} more`;
  return html`<figure class="${covered ? 'good' : 'bad'}"><img src="${image}" alt="${truth}">
<figcaption><b title="${truth}">${covered ? '✓' : '✗'} ${truth}</b>${chips} <span class="note">${rest}</span></figcaption></figure>\n`;
}

export const examplesCard = (examples: readonly ReportExample[]): Card => ({
  title: 'Examples',
  note: 'The true label of each image, and below it the set. A cross marks a miss.',
  wide: true,
  body: html`<div class="examples">${examples.map(exampleFigure)}</div>`,
});
