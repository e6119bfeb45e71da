// Makes a fresh clone runnable: installs the dependencies and builds, each only when it is out of date.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  console.error('Installing dependencies…');
  execSync('npm ci --include=dev --ignore-scripts', { cwd: root, stdio: ['ignore', 2, 2] });
}

const built = modified('dist/myelin.js');
const sources = readdirSync(join(root, 'src'), { recursive: true });
if (sources.some((file) => modified(join('src', file)) > built)) await import('./build.mjs');
