/** Figures name these, so that they follow the reader's light or dark theme. */
export const COLOURS = { main: 'var(--main)', miss: 'var(--miss)', second: 'var(--second)', faint: 'var(--faint)' };

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --ink: #1b2230; --faint: #616b7c; --line: #e1e4ea;
  --main: #2563c9; --second: #b46a00; --miss: #cc3340; --good: #17754a;
}
@media screen and (prefers-color-scheme: dark) {
  :root {
    --page: #12151b; --card: #1b2029; --ink: #e6e9ef; --faint: #9aa4b5; --line: #2d3441;
    --main: #6ea5ff; --second: #f0b04d; --miss: #ff7b84; --good: #5ccf98;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; }
main { max-width: 1040px; margin: 0 auto; padding: 32px 20px 48px; overflow-wrap: anywhere; }
h1 { margin: 0; font-size: 28px; line-height: 1.2; letter-spacing: -0.01em; }
h2 { margin: 0 0 4px; font-size: 17px; }
p, ul { margin: 6px 0; }
ul { padding-left: 20px; }
header { margin-bottom: 20px; }
header p, .note, dt, th, summary, footer { color: var(--faint); }
.note, footer { font-size: 13.5px; }
footer { margin-top: 20px; }
.cards { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 16px; }
section, .facts > div { background: var(--card); border: 1px solid var(--line); border-radius: 10px; }
section { padding: 18px 20px; break-inside: avoid; }
.wide { grid-column: 1 / -1; }
.promise { font-size: 17px; }
.verdict { margin: 12px 0; padding: 2px 12px; border-left: 4px solid var(--tone); }
.verdict strong { color: var(--tone); }
.good { --tone: var(--good); } .unsure { --tone: var(--second); } .bad { --tone: var(--miss); }
.facts { display: grid; grid-template-columns: repeat(auto-fit, minmax(150px, 1fr)); gap: 16px; margin: 0; }
.facts > div { padding: 14px 20px; }
dt { font-size: 13.5px; }
dd { margin: 0; }
.figure { font-size: 26px; font-weight: 650; line-height: 1.3; }
figure { margin: 10px 0 0; }
figure svg { width: 100%; overflow: visible; --plot-background: var(--card); }
.narrow-only { display: none; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 16px; margin-top: 8px; font-size: 13.5px; }
.legend i { display: inline-block; width: 10px; height: 10px; margin-right: 6px; border-radius: 3px; }
details { margin-top: 8px; }
summary { cursor: pointer; font-size: 13.5px; }
.scroll { max-height: 440px; margin-top: 8px; overflow: auto; }
table { width: 100%; border-collapse: collapse; font-size: 13.5px; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 8px; border-bottom: 1px solid var(--line); text-align: right; white-space: nowrap; }
th { position: sticky; top: 0; background: var(--card); font-weight: 500; }
th:first-child, td:first-child { min-width: 110px; padding-left: 0; text-align: left; white-space: normal; }
.short { color: var(--miss); font-weight: 600; }
.examples { display: grid; grid-template-columns: repeat(auto-fill, minmax(130px, 1fr)); gap: 18px 14px; margin-top: 12px; }
.examples figure { margin: 0; font-size: 13px; }
.examples img { display: block; width: 100%; aspect-ratio: 1; object-fit: cover; margin-bottom: 6px; border-radius: 8px; }
.examples b { display: block; margin-bottom: 3px; color: var(--tone); }
.chip { display: inline-block; margin: 0 3px 3px 0; padding: 0 7px; border: 1px solid var(--line); border-radius: 9px; }
.examples b, .chip { max-width: 100%; overflow: hidden; text-overflow: ellipsis; white-space: nowrap; vertical-align: top; }
.chip.true { border-color: var(--good); color: var(--good); }
@media screen and (max-width: 720px) {
  main { padding: 20px 12px 32px; }
  h1 { font-size: 23px; }
  .cards { grid-template-columns: minmax(0, 1fr); }
  .cards, .facts { gap: 12px; }
  section, .facts > div { padding: 14px; }
  .promise { font-size: 16px; }
  .figure { font-size: 22px; }
  .narrow-only { display: block; }
  .wide-only { display: none; }
}
`;
