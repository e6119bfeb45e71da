import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeAll, beforeEach, expect, test, vi } from 'vitest';
import { silentLog } from '../diagnostics/log.ts';
import type { FileRef } from './file-ref.ts';
import { FileError } from './file-system.ts';
import { FileSystems } from './file-systems.ts';
import { lockText } from './lock-owner.ts';
import { FileLocks } from './locks.ts';

let home: string;
let file: FileRef;
let locks: FileLocks;
let deadLock: string;
const lockPath = () => join(home, 'a.csv.lock');

beforeAll(() => {
  const code = `import { lockText } from '${new URL('./lock-owner.ts', import.meta.url)}'; console.log(lockText(1));`;
  deadLock = execFileSync(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', code]).toString().trim();
});

beforeEach(() => {
  home = fs.mkdtempSync(join(tmpdir(), 'myelin-locks-'));
  const systems = new FileSystems({ home, archiveLimits: { bytes: 1, entries: 1 } });
  file = systems.local(join(home, 'a.csv'));
  locks = new FileLocks(systems.local(join(home, 'drafts')), silentLog);
});

afterEach(() => fs.rmSync(home, { recursive: true }));

const takes = async (text: string, expiry = {}) => {
  fs.writeFileSync(lockPath(), text);
  const lock = await locks.acquire(file, expiry);
  await lock?.release();
  return lock !== undefined;
};

test('the lock of a dead Myelin process of this host is taken over without configuration', async () => {
  expect(await takes(deadLock)).toBe(true);
  expect(await takes(deadLock.replace(/:[^:]+:/, ':elsewhere:'))).toBe(false);
  expect(await takes(lockText(1))).toBe(false);
  expect(await takes(`-4410937125501:${hostname()}:127.0.0.1:1`)).toBe(false);
});

test.each(['', '12345', 'by hand', 'x'.repeat(5000)])('a lock in another form always holds (%#)', async (text) => {
  expect(await takes(text, { anyHost: 0 })).toBe(false);
});

test('expiry goes by host and age', async () => {
  const [here, there] = [hostname(), 'elsewhere'].map((host) => `7:${host}:127.0.0.1:${Date.now() - 60_000}`);
  expect(await takes(here, { thisHost: 1000 })).toBe(true);
  expect(await takes(here, { thisHost: 3_600_000 })).toBe(false);
  expect(await takes(there, { thisHost: 0 })).toBe(false);
  expect(await takes(there, { anyHost: 1000 })).toBe(true);
});

test('a lock that this process holds never expires under it, and one that was taken over is not released', async () => {
  const lock = await locks.acquire(file, { anyHost: 0 });
  expect(await locks.acquire(file, { anyHost: 0 })).toBeUndefined();
  fs.rmSync(lockPath());
  fs.writeFileSync(lockPath(), 'theirs');
  await lock.release();
  expect(fs.readFileSync(lockPath(), 'utf8')).toBe('theirs');
});

test('a lock that could not be released does not block its file', async () => {
  const lock = await locks.acquire(file);
  vi.spyOn(file.system, 'remove').mockRejectedValueOnce(new FileError('unreachable', 'down'));
  await lock.release();
  expect(fs.existsSync(lockPath())).toBe(true);
  expect(await locks.acquire(file)).toBeDefined();
});

test('locking works where links do not', async () => {
  vi.spyOn(file.system, 'link').mockRejectedValue(new FileError('denied', 'no links'));
  expect(await locks.acquire(file)).toBeDefined();
  expect(fs.readdirSync(home).sort()).toEqual(['a.csv.lock', 'drafts']);
});

test('tidying removes only what the dead left', async () => {
  const files = { 'a.lock': deadLock, [`.myelin_${deadLock.split(':')[0]}_3.lock`]: '', 'b.lock': '7:h:1.2.3.4:1' };
  for (const [name, text] of Object.entries(files)) {
    fs.writeFileSync(join(home, name), text);
    await locks.tidy(file.parent, { name, kind: 'file' });
  }
  expect(fs.readdirSync(home)).toEqual(['b.lock']);
});
