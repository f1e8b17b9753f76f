// Makes a static site of the page and a bundle: npx tsx examples/browser/build.ts BUNDLE SITE
import { cpSync, existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';

const [bundle, site] = process.argv.slice(2);
if (!site || !existsSync(bundle)) {
  console.error("Give a bundle's folder, and the folder to write the site to.");
  process.exit(1);
}

const here = (name: string) => fileURLToPath(new URL(name, import.meta.url));
await build({ entryPoints: [here('main.ts')], bundle: true, minify: true, format: 'esm', outdir: site });
cpSync(here('index.html'), join(site, 'index.html'));
cpSync(bundle, join(site, 'bundle'), { recursive: true });
for (const variant of ['', '-simd', '-threaded-simd']) {
  const name = `tfjs-backend-wasm${variant}.wasm`;
  cpSync(createRequire(import.meta.url).resolve(`@tensorflow/tfjs-backend-wasm/dist/${name}`), join(site, name));
}
console.log(`Wrote ${site}. To try it: npx esbuild --servedir=${site} --serve=127.0.0.1:8000`);
