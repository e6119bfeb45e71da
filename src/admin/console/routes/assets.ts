import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { packageRoot } from '../../../platform/package-root.ts';
import { Refusal, Reply, type Route } from '../../api/route.ts';

/** Only the daemon's own files, no inline code, and no way to turn text into markup. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  ...['base-uri', 'form-action', 'frame-ancestors', 'trusted-types'].map((directive) => `${directive} 'none'`),
  "require-trusted-types-for 'script'",
].join('; ');

function asset(path: string, file: string, type: string): Route {
  const headers = {
    'Content-Type': `${type}; charset=utf-8`,
    'Content-Security-Policy': POLICY,
    'Referrer-Policy': 'no-referrer',
  };
  const handle = async (): Promise<Reply> => {
    const bytes = await readFile(join(packageRoot, 'dist/console', file)).catch(() => undefined);
    if (!bytes) throw new Refusal(500, 'The console is not built; run `npm run build`');
    return new Reply(200, bytes, headers);
  };
  return { method: 'GET', path, access: 'open', handle };
}

export const assetRoutes: readonly Route[] = [
  { method: 'GET', path: '/', access: 'open', handle: () => new Reply(302, '', { Location: '/console/' }) },
  asset('/console', 'index.html', 'text/html'),
  asset('/console/console.js', 'console.js', 'text/javascript'),
  asset('/console/console.css', 'console.css', 'text/css'),
  asset('/console/icon.svg', 'icon.svg', 'image/svg+xml'),
];
