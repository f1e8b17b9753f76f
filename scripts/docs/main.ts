// Writes the API reference and the references of flags and options. With --check it only compares them, and checks all links.
import { execFileSync, execSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, posix } from 'node:path';
import { parseArgs } from 'node:util';
import { program } from '../../src/cli/program.js';
import { flagsPage, optionsPage } from './flags.js';

const TOOLS = 'scripts/docs';
const API = 'docs/reference/api';
const FLAGS = 'docs/reference/flags.md';
const OPTIONS = 'docs/reference/options.md';

function runTool(script: string, ...args: string[]): void {
  if (!existsSync(join(TOOLS, 'node_modules')))
    execSync('npm ci --no-audit --no-fund', { cwd: TOOLS, stdio: 'inherit' });
  execFileSync(process.execPath, [join(TOOLS, 'node_modules', script), ...args], { stdio: 'inherit' });
}

function withContents(page: string): string {
  const links = Array.from(page.matchAll(/^### (\w+)\(\)$/gm), ([, name]) => `[\`${name}\`](#${name.toLowerCase()})`);
  return page.replace(/^## Functions$/m, `$&\n\n${links.join(' · ')}`);
}

function apiPages(): [string, string][] {
  const out = mkdtempSync(join(tmpdir(), 'tfjs-conformal-api-'));
  try {
    runTool('typedoc/bin/typedoc', '--options', join(TOOLS, 'typedoc.json'), '--out', out);
    copyFileSync(join(TOOLS, 'introduction.md'), join(out, 'README.md'));
    return readdirSync(out).map((name) => [`${API}/${name}`, withContents(readFileSync(join(out, name), 'utf8'))]);
  } finally {
    rmSync(out, { recursive: true });
  }
}

/** Under the title go the way back, and a word to whoever would edit the page. */
function withHeader(path: string, page: string): string {
  const index = posix.relative(posix.dirname(path), 'docs/README.md');
  const entries = path.startsWith(API) && !path.endsWith('README.md') ? ' · [API reference](README.md)' : '';
  const header = `<!-- Written by \`npm run docs\`. Edit the source, not this page. -->\n\n[Back to the index](${index})${entries}`;
  return page.replace(/^# .*/m, `$&\n\n${header}`);
}

function write(pages: Map<string, string>): void {
  rmSync(API, { recursive: true, force: true });
  mkdirSync(API, { recursive: true });
  for (const [path, page] of pages) writeFileSync(path, page);
}

function check(pages: Map<string, string>): void {
  const present = existsSync(API) ? readdirSync(API).map((name) => `${API}/${name}`) : [];
  for (const path of new Set([...pages.keys(), ...present])) {
    if (existsSync(path) && readFileSync(path, 'utf8') === pages.get(path)) continue;
    console.error(`${path} is not current. Run "npm run docs".`);
    process.exitCode = 1;
  }
  const settings = ['--rc-path', join(TOOLS, 'remark.json'), '--frail', '--quiet', '--no-stdout'];
  runTool('remark-cli/cli.js', ...settings, 'README.md', 'CONTRIBUTING.md', 'docs');
}

const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
const written = [...apiPages(), [FLAGS, flagsPage(program)], [OPTIONS, optionsPage()]];
const pages = new Map(written.map(([path, page]) => [path, withHeader(path, page)]));
(values.check ? check : write)(pages);
