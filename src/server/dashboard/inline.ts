import { createHash } from 'node:crypto';
import { createKit, type Kit } from './client/kit.js';

// `__name` is a helper that esbuild, and so tsx, writes into functions.
/** A page's script. Each function is sent as its own source, so it may use only its arguments and the browser's globals. */
export const scriptOf = <Parts extends object>(start: (kit: Kit, parts: Parts) => unknown, parts: Parts): string =>
  `const __name = (named) => named;
(${start})((${createKit})(), { ${Object.entries(parts).map(([name, part]) => `${name}: ${part}`)} });`;

const hashOf = (source: string) => `'sha256-${createHash('sha256').update(source).digest('base64')}'`;

/** A content security policy that lets nothing run but the page's own script and style. */
const policyFor = (script: string, style: string, images: string): string =>
  [
    "default-src 'none'",
    `script-src ${hashOf(script)}`,
    `style-src ${hashOf(style)}`,
    `img-src ${images}`,
    "connect-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
  ].join('; ');

type PageParts = Record<'title' | 'script' | 'style' | 'images', string>;

/** A page that holds its own script and style, and the headers to send with it. `images` is where pictures may come from. */
export function inlinePage({ title, script, style, images }: PageParts, body: string) {
  const html = `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title}</title>
<link rel="icon" href="data:,">
<style>${style}</style>
</head>
<body>${body}<script type="module">${script}</script>
</body>
</html>`;
  return { html, headers: { 'Content-Security-Policy': policyFor(script, style, images) } };
}
