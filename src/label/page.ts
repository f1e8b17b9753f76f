import { inlinePage, scriptOf } from '../server/dashboard/inline.js';
import { STYLE as SHARED_STYLE } from '../server/dashboard/style.js';
import { createAnswers } from './client/answers.js';
import { showProgress } from './client/progress.js';
import { start } from './client/start.js';

const STYLE = `${SHARED_STYLE}
body { display: grid; gap: 16px; grid-template-columns: minmax(0, 1fr); }
header, body > .notice { margin: 0; }
header { flex-wrap: wrap; }
main { grid-template-columns: minmax(0, 6fr) minmax(0, 5fr); align-items: stretch; }
main .stack { align-content: start; }
h2 { margin: 0; }
#item { display: grid; min-height: 400px; max-height: 70vh; align-items: center; overflow-y: auto; }
#item img { width: 100%; height: max(360px, 56vh); object-fit: contain; }
dl { display: grid; grid-template-columns: fit-content(45%) minmax(0, 1fr); gap: 6px 20px; margin: 0; align-self: start; }
dt { color: var(--quiet); }
dd { margin: 0; white-space: pre-wrap; }
#classes { display: grid; grid-template-columns: repeat(auto-fill, minmax(170px, 1fr)); gap: 6px; max-height: 38vh; overflow-y: auto; }
[role=option] { display: flex; justify-content: space-between; align-items: center; gap: 8px; padding: 8px 12px; background: var(--page); border: 1px solid transparent; border-radius: 8px; cursor: pointer; }
[role=option]:hover { border-color: var(--line); }
[role=option][aria-selected=true] { background: var(--accent-soft); border-color: var(--accent); }
kbd { flex: none; padding: 0 6px; border: 1px solid var(--line); border-radius: 5px; background: var(--card); color: var(--quiet); font: 12px/20px ui-monospace, monospace; }
button:not(.primary) { border-color: var(--line); background: var(--card); }
.meter { position: relative; height: 10px; border-radius: 5px; background: var(--line); }
#filled { height: 100%; width: 0; border-radius: 5px; background: var(--accent); }
#least { position: absolute; top: -4px; height: 18px; border-left: 2px solid var(--ink); }
pre { margin: 0; padding: 12px; border-radius: 8px; background: var(--page); white-space: pre-wrap; user-select: all; }
@media (max-width: 820px) { main { grid-template-columns: minmax(0, 1fr); } #item { min-height: 0; } #item img { height: 28vh; } }
`;

const BODY = `
<header>
  <div><h1>Label a random sample</h1><p id="saved" class="quiet"></p></div>
  <div class="chips">
    <span id="previous" class="quiet"></span>
    <button id="undo">Undo <kbd>Ctrl Z</kbd></button>
    <button id="finish" class="primary">Finish</button>
  </div>
</header>
<noscript><p class="notice">This page needs JavaScript.</p></noscript>
<section class="card stack" aria-label="Progress">
  <p role="status"><span id="count" class="figure"></span> &nbsp; <span id="need"></span></p>
  <div class="meter"><div id="filled"></div><div id="least"></div></div>
  <p id="skipped" class="quiet"></p>
</section>
<p id="problem" class="notice bad" role="alert" hidden></p>
<section id="done" class="card stack" hidden><h2>Now calibrate</h2><pre id="command"></pre></section>
<main id="work" hidden>
  <section id="item" class="card"></section>
  <section class="card stack">
    <h2 id="question"></h2>
    <input id="answer" role="combobox" aria-labelledby="question" aria-controls="classes" aria-expanded="true" autocomplete="off" spellcheck="false">
    <div id="classes" role="listbox" aria-label="Classes"></div>
    <p id="more" class="quiet"></p>
    <p><button id="skip">I cannot tell <kbd>?</kbd></button></p>
    <p class="quiet">Answer the hard ones too. The model's guess is hidden, so that it cannot sway yours.</p>
  </section>
</main>
`;

const script = scriptOf(start, { createAnswers, showProgress });
export const PAGE = inlinePage({ title: 'Label · tfjs-conformal', script, style: STYLE, images: "'self' data:" }, BODY);
