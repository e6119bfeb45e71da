// What every file system must do. Files are prepared and checked on the disk, behind the server's back.
import { randomBytes } from 'node:crypto';
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { Readable } from 'node:stream';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { silentLog } from '../../src/diagnostics/log.ts';
import { FileError } from '../../src/files/file-system.ts';
import { FileSystems } from '../../src/files/file-systems.ts';
import { FileLocks } from '../../src/files/locks.ts';
import { parseFileUrl } from '../../src/files/url.ts';
import type { FileServer } from './file-servers.ts';

export const AWKWARD_NAMES = ['two words.txt', '100%.txt', 'a%20b.txt', 'no#1.txt', 'größe-日本.txt', 'a+b&c=[1]!.txt'];

export interface Served extends Partial<FileServer> {
  url(path?: string): string;
  /** Makes changes on the disk visible, where the folder is not served live. */
  publish?(): Promise<void>;
}

export interface Abilities {
  readOnly?: boolean;
  noFolders?: boolean;
  noServer?: boolean;
}

export function openFileSystems(home: string) {
  const systems = new FileSystems({ home, archiveLimits: { bytes: 2 ** 26, entries: 1000 } });
  return { systems, open: (url: string) => systems.resolve(parseFileUrl(url, home)) };
}

export function fileSystemSuite(
  name: string,
  serve: (root: string, scratch: string) => Promise<Served>,
  can: Abilities = {},
) {
  describe(name, () => {
    let scratch: string;
    let root: string;
    let server: Served;
    let client: ReturnType<typeof openFileSystems>;
    const big = randomBytes(300_000);
    const at = (path: string) => client.open(server.url(path));
    const onDisk = (path: string) => fs.readFileSync(join(root, path));
    const namesIn = (path: string) => fs.readdirSync(join(root, path)).sort();
    const given = async (files: Record<string, string | Buffer>) => {
      for (const [path, content] of Object.entries(files)) {
        fs.mkdirSync(path.endsWith('/') ? join(root, path) : dirname(join(root, path)), { recursive: true });
        if (!path.endsWith('/')) fs.writeFileSync(join(root, path), content);
      }
      await server.publish?.();
    };

    beforeAll(async () => {
      scratch = fs.mkdtempSync(join(tmpdir(), 'myelin-files-'));
      root = join(scratch, 'served');
      fs.mkdirSync(root);
      server = await serve(root, scratch);
      client = openFileSystems(scratch);
    });

    afterAll(async () => {
      await client?.systems.close();
      await server?.stop?.();
      fs.rmSync(scratch, { recursive: true, force: true });
    });

    test('reads files of any size, with their size and time', async () => {
      await given({ 'read/big.bin': big, 'read/empty': '' });
      const file = await at('read/big.bin');
      const info = await file.stat();
      expect(info).toMatchObject({ kind: 'file', size: big.length });
      expect(Math.abs(info.modified - fs.statSync(join(root, 'read/big.bin')).mtimeMs)).toBeLessThan(2500);
      expect((await file.read()).equals(big)).toBe(true);
      expect(await (await at('read/empty')).read()).toHaveLength(0);
      await expect(file.read(1000)).rejects.toThrow('larger than 1000 bytes');
      expect((await file.read()).equals(big)).toBe(true);
    });

    test('tells a missing file from a failure', async () => {
      const file = await at('nowhere/none.txt');
      expect(await file.stat()).toBeUndefined();
      await expect(file.read()).rejects.toMatchObject({ kind: 'missing' });
    });

    test('reads awkward names', async () => {
      await given(Object.fromEntries(AWKWARD_NAMES.map((each) => [`odd #1 100%/${each}`, each])));
      for (const each of AWKWARD_NAMES) expect(String(await (await at(`odd #1 100%/${each}`)).read())).toBe(each);
      if (can.noFolders) return;
      const listed = await (await at('odd #1 100%')).list();
      expect(listed.map((entry) => entry.name).sort()).toEqual(AWKWARD_NAMES.toSorted());
    });

    test.skipIf(can.noFolders)('lists files and folders', async () => {
      await given({ 'list/a.txt': 'a', 'list/.hidden': 'h', 'list/sub/b.txt': 'b' });
      const folder = await at('list/');
      expect((await folder.stat()).kind).toBe('folder');
      const listed = (await folder.list()).map((entry) => `${entry.kind} ${entry.name}`);
      expect(listed.sort()).toEqual(['file .hidden', 'file a.txt', 'folder sub']);
      await expect(folder.child('none').list()).rejects.toMatchObject({ kind: 'missing' });
    });

    test.skipIf(can.noServer)('reuses its connection, and comes back after a restart', async () => {
      await given({ 'again.txt': 'again' });
      const file = await at('again.txt');
      await file.stat();
      const before = server.connections();
      for (let i = 0; i < 3; i++) await file.stat();
      expect(server.connections()).toBe(before);
      await server.stop();
      await expect(file.stat()).rejects.toMatchObject({ kind: 'unreachable' });
      await server.start();
      expect(String(await file.read())).toBe('again');
      await server.stop();
      await server.start();
      expect((await file.stat()).size).toBe(5);
    });

    test.skipIf(can.noServer)('never takes a download that is cut short for the whole file', async () => {
      await given({ 'long.bin': '' });
      fs.truncateSync(join(root, 'long.bin'), 2 ** 27);
      const chunks = (await at('long.bin')).open()[Symbol.asyncIterator]();
      await chunks.next();
      await server.stop();
      const rest = async () => {
        while (!(await chunks.next()).done);
      };
      await expect(rest()).rejects.toMatchObject({ kind: 'unreachable' }).finally(server.start);
    });

    test.skipIf(can.noServer)('keeps a refused password out of the error', async () => {
      const file = await client.open(server.url('a.txt').replace(/\/\/([^:@]+)[^@]*@/, '//x$1:wr0ng-w0rd@'));
      const error = await file.stat().catch((thrown) => thrown);
      expect(error.kind).toBe('untrusted');
      expect(error.message).toContain(':***@');
      expect(error.stack).not.toContain('wr0ng');
    });

    test.runIf(can.readOnly)('refuses every change', async () => {
      const file = await at('read/big.bin');
      await expect(file.write(big)).rejects.toThrow('read-only');
      await expect(file.remove()).rejects.toThrow('read-only');
    });

    describe.skipIf(can.readOnly)('changes', () => {
      test('takes back a write that breaks off', async ({ skip }) => {
        skip(server.url().startsWith('webdav'), 'an aborted request is for the server to undo');
        await given({ 'broken/log': 'old' });
        const breakOff = async (path: string, mode: 'replace' | 'append') => {
          async function* part() {
            yield big;
            await vi.waitFor(() => expect(onDisk(path).length).toBeGreaterThan(1000), 45_000);
            throw new FileError('failed', 'the source went away');
          }
          await expect((await at(path)).write(() => Readable.from(part()), { mode })).rejects.toThrow('went away');
        };
        await breakOff('broken/new', 'replace');
        expect(namesIn('broken')).toEqual(['log']);
        if (server.url().startsWith('ftp')) return;
        await breakOff('broken/log', 'append');
        expect(String(onDisk('broken/log').subarray(0, 9))).toBe('old');
      });

      test('replaces, appends and creates', async () => {
        await given({ 'write/': '' });
        const file = await at('write/a.bin');
        await file.write(() => Readable.from([big, big]));
        expect(onDisk('write/a.bin').equals(Buffer.concat([big, big]))).toBe(true);
        await file.write(Buffer.from('one'));
        await file.write(Buffer.from('two'), { mode: 'append' });
        await file.writeWhole(Buffer.from('three'), { mode: 'append', durable: true });
        await expect(file.write(big, { mode: 'create' })).rejects.toMatchObject({ kind: 'exists' });
        expect(String(onDisk('write/a.bin'))).toBe('onetwothree');
        await file.withSuffix('.new').write(Buffer.from('x'), { mode: 'append' });
        await file.withSuffix('.nil').write(Buffer.alloc(0), { mode: 'create' });
        expect(namesIn('write')).toEqual(['a.bin', 'a.bin.new', 'a.bin.nil']);
        await expect((await at('absent/a.bin')).write(big)).rejects.toMatchObject({ kind: 'missing' });
      });

      test('leaves the old file alone when the source of a whole write fails', async () => {
        await given({ 'broken/a.txt': 'old' });
        async function* failing() {
          yield big;
          throw new FileError('denied', 'the source broke');
        }
        const writing = (await at('broken/a.txt')).writeWhole(() => Readable.from(failing()));
        await expect(writing).rejects.toThrow('the source broke');
        expect(String(onDisk('broken/a.txt'))).toBe('old');
      });

      test('writes, moves and deletes awkward names', async () => {
        const [from, to] = [await at('names/in #1'), await at('names/out 100%/é')];
        await from.makeFolders();
        await to.makeFolders();
        for (const each of AWKWARD_NAMES) {
          await from.child(each).write(Buffer.from(each));
          await from.child(each).moveTo(to.child(each));
        }
        expect(namesIn('names/out 100%/é')).toEqual(AWKWARD_NAMES.toSorted());
        await expect(to.removeFolder()).rejects.toThrow();
        for (const each of AWKWARD_NAMES) await to.child(each).remove();
        await expect(to.child('gone').remove()).rejects.toMatchObject({ kind: 'missing' });
        await from.removeFolder();
        await to.removeFolder();
        expect(namesIn('names')).toEqual(['out 100%']);
      });

      test('a move replaces its target, and a failed one loses nothing', async () => {
        await given({ 'move/a': 'new', 'move/b': 'old', 'move/folder/kept': 'kept' });
        const folder = await at('move');
        await expect(folder.child('a').moveTo(folder.child('none/a'))).rejects.toThrow();
        await expect(folder.child('a').moveTo(folder.child('folder'))).rejects.toThrow();
        await expect(folder.child('none').moveTo(folder.child('b'))).rejects.toThrow();
        expect([onDisk('move/b'), onDisk('move/folder/kept')].map(String)).toEqual(['old', 'kept']);
        await folder.child('a').moveTo(folder.child('b'));
        expect(namesIn('move')).toEqual(['b', 'folder']);
        expect(String(onDisk('move/b'))).toBe('new');
      });

      test('moves to and from another file system, and copies within itself', async () => {
        await given({ 'cross/a.bin': big });
        const [remote, local] = [await at('cross/a.bin'), await client.open(join(scratch, 'a.bin'))];
        await remote.moveTo(local);
        expect(namesIn('cross')).toEqual([]);
        await local.moveTo(remote);
        await Promise.all([1, 2, 3, 4, 5].map((n) => remote.copyTo(remote.withSuffix(`.${n}`))));
        expect(namesIn('cross').map((each) => onDisk(`cross/${each}`).equals(big))).toEqual(Array(6).fill(true));
        expect(fs.existsSync(local.path)).toBe(false);
      });

      test('gives a lock to one owner at a time', async () => {
        await given({ 'lock/a.csv': 'a' });
        const owners = [openFileSystems(scratch), openFileSystems(scratch)];
        const contenders = await Promise.all(
          owners.map(async ({ systems, open }) => {
            const [locks, file] = [
              new FileLocks(systems.local(join(scratch, 'drafts')), silentLog),
              await open(server.url('lock/a.csv')),
            ];
            await file.stat();
            return () => locks.acquire(file);
          }),
        );
        const first = await contenders[0]();
        expect(String(onDisk('lock/a.csv.lock'))).toMatch(/^-?\d+:[^:]+:[\d.]+:\d{13}$/);
        expect(await contenders[1]()).toBeUndefined();
        await first.release();
        for (let round = 0; round < 3; round++) {
          const won = (await Promise.all(contenders.map((contend) => contend()))).filter(Boolean);
          expect(won).toHaveLength(1);
          await won[0].release();
        }
        expect(namesIn('lock')).toEqual(['a.csv']);
        for (const { systems } of owners) await systems.close();
      });
    });
  });
}
