import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { startDaemon } from './support/daemon.ts';
import { address, makeHome, temporaryFolder } from './support/home.ts';

/** Any other library must load on first use, with `await import()`. */
const LIGHT_LIBRARIES = ['chokidar', 'fastest-levenshtein', 'pino', 'toml', 'url-template'];

/** Every file that a daemon has run by the time it has relayed one request and stopped. */
async function filesLoaded(inSequence: string, admin?: string): Promise<string[]> {
  const backend = await startBackend();
  const proxy = `<proxy name="plain" transports="http"><target>
    <inSequence>${inSequence}</inSequence>${address(backend.url)}<outSequence><send/></outSequence>
  </target></proxy>`;
  // V8's coverage lists every script, whether it came by import or by require.
  const coverage = temporaryFolder();
  const home = makeHome({ artifacts: [proxy], ...(admin && { admin }) });
  const daemon = await startDaemon(home, [], { NODE_V8_COVERAGE: coverage });
  const headers = { 'Content-Type': 'application/json' };
  expect((await daemon.request('/services/plain', { method: 'POST', headers, body: '{}' })).status).toBe(200);
  expect(await daemon.stop()).toBe(0);
  return readdirSync(coverage)
    .flatMap((name) => JSON.parse(readFileSync(join(coverage, name), 'utf8')).result as { url: string }[])
    .filter(({ url }) => url.startsWith('file:'))
    .map(({ url }) => fileURLToPath(url).replaceAll('\\', '/'));
}

/** Those that the project itself depends on; theirs come with them. */
function librariesAmong(files: string[]): string[] {
  const { dependencies, devDependencies } = JSON.parse(
    readFileSync(new URL('../package.json', import.meta.url), 'utf8'),
  );
  const names = Object.keys({ ...dependencies, ...devDependencies });
  return names.filter((name) => files.some((file) => file.includes(`/node_modules/${name}/`)));
}

const heavy = (files: string[]) => librariesAmong(files).filter((name) => !LIGHT_LIBRARIES.includes(name));

test('a daemon with a plain proxy and a management port loads no heavy library, and little of its own code', async () => {
  const files = await filesLoaded('<property name="seen" value="yes"/>', 'port = 0');
  expect(heavy(files)).toEqual([]);
  const own = files.filter((file) => !file.includes('/node_modules/'));
  expect(own.length).toBeLessThan(90);
  expect(own.reduce((bytes, file) => bytes + statSync(file).size, 0)).toBeLessThan(2_000_000);
});

test('a library is loaded once an artifact needs it', async () => {
  const encode = '<property name="CHARACTER_SET_ENCODING" value="Shift_JIS" scope="axis2"/>';
  expect(heavy(await filesLoaded(encode))).toEqual(['iconv-lite']);
});
