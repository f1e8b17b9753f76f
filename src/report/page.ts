import { escapeText, type Plot, plotToSvg } from './plot.js';
import { STYLE } from './style.js';

/** Markup that is safe to write out as it is. */
export class Html {
  constructor(readonly markup: string) {}
}

export type Content = Html | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Html) return content.markup;
  if (content === false || content === undefined) return '';
  return typeof content === 'object' ? content.map(render).join('') : escapeText(String(content));
}

/** Whatever is put into this template stays text, unless it came from this template too. */
export const html = (parts: TemplateStringsArray, ...contents: Content[]): Html =>
  new Html(parts.map((part, index) => part + render(contents[index])).join(''));

/** The widths at which figures are drawn, so that their text keeps its size. */
const WIDTHS = { phone: 340, half: 450, whole: 958 };
const FIGURE = { height: 260, marginLeft: 44, marginBottom: 40, style: 'font-size:12px' };

export function page(title: string, subtitle: string, cards: Content[]): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>${title}</title>
<style>${new Html(STYLE)}</style>
</head>
<body><main>
<header><h1>${title}</h1><p>${subtitle}</p></header>
<div class="cards">${cards}</div>
<footer>Made by tfjs-conformal.</footer>
</main></body>
</html>
`.markup;
}

export interface Card {
  title: string;
  /** How to read it. */
  note?: string;
  /** Across both columns of the page. */
  wide?: boolean;
  legend?: [colour: string, meaning: string][];
  draw?: (width: number) => Plot.PlotOptions;
  body?: Content;
}

/** Two to a row. One that would stand beside a gap takes the whole row. */
export function cards(all: (Card | undefined)[]): Html[] {
  const present = all.filter((item) => item !== undefined);
  let isLeft = true;
  return present.map((item, index) => {
    const wide = item.wide || (isLeft && (present[index + 1]?.wide ?? index === present.length - 1));
    isLeft = wide || !isLeft;
    return card({ ...item, wide });
  });
}

function card({ title, note, wide, legend, draw, body }: Card): Html {
  const keys = legend?.map(([colour, meaning]) => html`<span><i style="background:${colour}"></i>${meaning}</span>`);
  const svg = (width: number) => draw && new Html(plotToSvg({ width, ...FIGURE, ariaLabel: title, ...draw(width) }));
  return html`<section class="${wide ? 'wide' : 'half'}"><h2>${title}</h2>
${note && html`<p class="note">${note}</p>`}${keys && html`<div class="legend">${keys}</div>`}
${
  draw &&
  html`<figure class="wide-only">${svg(wide ? WIDTHS.whole : WIDTHS.half)}</figure>
<figure class="narrow-only">${svg(WIDTHS.phone)}</figure>`
}${body}</section>
`;
}

export type Fact = [name: string, figure: string, remark: string];

export const facts = (all: Fact[]): Html =>
  html`<dl class="facts wide">${all.map(
    ([name, figure, remark]) =>
      html`<div><dt>${name}</dt><dd class="figure">${figure}</dd><dd class="note">${remark}</dd></div>`,
  )}</dl>`;

export const list = (items: readonly string[]): Content =>
  items.length > 0 && html`<ul>${items.map((item) => html`<li>${item}</li>`)}</ul>`;

export const table = (head: string[], rows: Content[][]): Html =>
  html`<div class="scroll"><table><thead><tr>${head.map((name) => html`<th>${name}</th>`)}</tr></thead>
<tbody>${rows.map((cells) => html`<tr>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>\n`)}</tbody></table></div>`;

export const folded = (summary: string, body: Content): Html =>
  html`<details><summary>${summary}</summary>${body}</details>`;
