import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { formatTarget, formatTick } from './format.js';

export { Plot };

export const percentAxis = { tickFormat: (share: number) => formatTarget(share), label: null, ticks: 4 };
export const numberAxis = { tickFormat: formatTick, ticks: 5, labelArrow: false } as const;

/**
 * Draws an Observable Plot figure without a browser. The result stands alone as an .svg file or inline in HTML.
 * Plot makes legends, titles and captions in HTML, so they are refused: label the marks, or use `Plot.text`.
 */
export function plotToSvg({ style, ...options }: Plot.PlotOptions): string {
  const { document } = parseHTML('<!doctype html><html><body></body></html>');
  // Plot would assign a style that is text to a property which linkedom only lets be read.
  const figure = Plot.plot({ ...options, document, style: typeof style === 'string' ? undefined : style });
  if (typeof style === 'string') figure.setAttribute('style', style);
  if (figure.tagName.toLowerCase() !== 'svg') throw new TypeError('An SVG figure cannot hold an HTML legend or title.');
  return serialise(figure, ' xmlns="http://www.w3.org/2000/svg"');
}

export const escapeText = (text: string): string =>
  text
    .replace(/[&<>"']/g, (sign) => `&#${sign.charCodeAt(0)};`)
    // XML has no way to write these.
    .replace(/(?![\t\n\r])\p{Cc}/gu, '\ufffd');

/** linkedom's own serialiser leaves & and < bare in attributes, which XML forbids. */
function serialise(node: Node, extra = ''): string {
  if (node.nodeType !== 1) return escapeText(node.textContent ?? '');
  const { localName, attributes, childNodes } = node as Element;
  // Positions come with 14 decimals, which would double the size of a figure.
  const short = (name: string, value: string) =>
    /^(?:d|c?[xy][12]?|width|height|transform)$/.test(name) ? value.replace(/(\.\d\d)\d+/g, '$1') : value;
  const written = Array.from(attributes, ({ name, value }) => ` ${name}="${escapeText(short(name, String(value)))}"`);
  const children = Array.from(childNodes, (child) => serialise(child));
  return `<${localName}${extra}${written.join('')}>${children.join('')}</${localName}>`;
}
