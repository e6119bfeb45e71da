import { expect, test } from 'vitest';
import { temporaryFolder, writeFile } from '../../../test/support/home.ts';
import { FileRegistry } from './file-registry.ts';

test('past 10,000 resources, the one that was read first is forgotten', () => {
  const location = temporaryFolder();
  const registry = new FileRegistry([{ path: 'config', location }], Number.POSITIVE_INFINITY);
  const read = (name: number) => registry.get(`conf:${name}`)?.text;
  for (let name = 0; name <= 10_000; name++) writeFile(location, String(name), name < 2 ? 'old' : '');
  for (let name = 0; name <= 10_000; name++) read(name);
  for (const name of ['0', '1']) writeFile(location, name, 'new');
  expect([read(1), read(0)]).toEqual(['old', 'new']);
});
