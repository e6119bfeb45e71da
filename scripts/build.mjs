// Bundles src/ into dist/. A few large files start much sooner than hundreds of small ones,
// and each dynamic import() stays a chunk of its own that loads on first use.
import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { keepTogether } from './keep-together.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));

// NAME.entry.ts anywhere under src/ becomes dist/NAME.js: a program, a child process or a worker thread.
const entryPoints = readdirSync(join(root, 'src'), { recursive: true })
  .filter((file) => file.endsWith('.entry.ts'))
  .map((file) => ({ in: join('src', file), out: basename(file, '.entry.ts') }));

const options = {
  absWorkingDir: root,
  entryPoints,
  outdir: 'dist',
  bundle: true,
  splitting: true,
  packages: 'external',
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  sourcemap: true,
  sourcesContent: false,
  logLevel: 'warning',
};

rmSync(join(root, 'dist'), { recursive: true, force: true });
await build({ ...options, plugins: [await keepTogether('src/server/server.ts', options)] });

// The console, which runs in browsers.
const browser = 'src/admin/console/browser';
await build({
  absWorkingDir: root,
  entryPoints: [
    { in: `${browser}/main.ts`, out: 'console' },
    { in: `${browser}/styles/main.css`, out: 'console' },
    { in: `${browser}/index.html`, out: 'index' },
    { in: `${browser}/icon.svg`, out: 'icon' },
  ],
  loader: { '.html': 'copy', '.svg': 'copy' },
  outdir: 'dist/console',
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome123', 'firefox120', 'safari17.5'],
  logLevel: 'warning',
});

// The declarations of the public API.
execFileSync(process.execPath, [join(root, 'node_modules/typescript/bin/tsc'), '-p', 'tsconfig.types.json'], {
  cwd: root,
  stdio: 'inherit',
});
