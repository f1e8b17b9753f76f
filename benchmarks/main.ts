// npm run bench [name...]: each case runs in a process of its own, so that none inherits another's heap or kernels.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';
import { fileURLToPath } from 'node:url';
import { suggest } from '../calibration/suggest.js';

const folder = fileURLToPath(new URL('cases/', import.meta.url));
const known = readdirSync(folder)
  .filter((file) => file.endsWith('.ts'))
  .map((file) => file.slice(0, -'.ts'.length))
  .sort();
const asked = process.argv.slice(2);

const unknown = asked.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no benchmark "${unknown}". ${suggest(unknown, known)}`);
  process.exit(1);
}

console.log(`${cpus()[0]?.model}, ${availableParallelism()} cores, Node ${process.version}`);
for (const name of asked.length > 0 ? asked : known) {
  console.log(`\n${name}`);
  const { status } = spawnSync(process.execPath, [...process.execArgv, `${folder}${name}.ts`], { stdio: 'inherit' });
  if (status !== 0) {
    console.log('  FAILED');
    process.exitCode = 1;
  }
}
