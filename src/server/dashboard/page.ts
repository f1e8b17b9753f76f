import { start } from './client/start.js';
import * as views from './client/views.js';
import { inlinePage, scriptOf } from './inline.js';
import { STYLE } from './style.js';

/** The same for every bundle: all that it shows comes from the API, behind the API's key. */
const BODY = `
<header>
  <div><h1>tfjs-conformal</h1><p id="summary" class="quiet"></p></div>
  <span id="status" class="pill" role="status">Connecting</span>
</header>
<noscript><p class="notice">The dashboard needs JavaScript.</p></noscript>
<p id="no-claim" class="notice bad" hidden></p>
<p id="problem" class="notice bad" role="alert" hidden></p>
<div id="alarm" class="notice bad" role="alert" hidden><p id="advice"></p><pre id="commands" hidden></pre></div>
<p id="superseded" class="notice" hidden></p>
<form id="unlock" class="card" hidden>
  <label>This server needs its API key<input id="key" type="password" autocomplete="off" required></label>
  <button class="primary">Unlock</button>
</form>
<main id="content" hidden>
  <div class="column">
    <section class="card"><h2>Try it</h2><div id="input"></div><div id="result" aria-live="polite"></div></section>
    <section class="card last"><h2>The promise</h2><div id="certificate"></div></section>
  </div>
  <div class="column">
    <section id="totals" class="totals" aria-label="Totals"></section>
    <section class="card"><h2>Over time</h2><div id="history"></div></section>
    <section class="card"><h2 id="coverage-title"></h2><div id="coverage"></div></section>
    <section class="card"><h2 id="sizes-title"></h2><div id="sizes"></div></section>
  </div>
</main>
`;

const script = scriptOf(start, views);
export const DASHBOARD = inlinePage({ title: 'tfjs-conformal', script, style: STYLE, images: 'blob: data:' }, BODY);
