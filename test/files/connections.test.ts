import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { makeSshKey, serve, startFtpServer, startSftpServer, startWebDavServer } from '../support/file-servers.ts';
import { openFileSystems } from '../support/file-system-suite.ts';
import { zipOf } from '../support/zip-files.ts';

let home: string;
let client: ReturnType<typeof openFileSystems>;
let server: { stop(): Promise<void> } | undefined;
const started = async <T>(starting: Promise<T>) => {
  server = await starting;
  return server as T;
};
const read = async (url: string) => String(await (await client.open(url)).read());

beforeEach(() => {
  home = fs.mkdtempSync(join(tmpdir(), 'myelin-connections-'));
  fs.writeFileSync(join(home, 'a.txt'), 'one\ntwo\n');
  client = openFileSystems(home);
});

afterEach(async () => {
  await client.systems.close();
  await server?.stop();
  fs.rmSync(home, { recursive: true });
});

test('SFTP refuses a host that is unknown or has another key, and adds nothing to known_hosts', async () => {
  const sftp = await started(startSftpServer(home, home));
  fs.writeFileSync(sftp.knownHosts, '');
  await expect(read(sftp.url('a.txt'))).rejects.toThrow(/host key SHA256:\S+ is not in .*known_hosts/);
  expect(fs.readFileSync(sftp.knownHosts, 'utf8')).toBe('');
  fs.writeFileSync(sftp.knownHosts, `[127.0.0.1]:${sftp.port} ${makeSshKey().public}`);
  await expect(read(sftp.url('a.txt'))).rejects.toThrow('differs');
  fs.writeFileSync(sftp.knownHosts, `[127.0.0.1]:${sftp.port} ${sftp.hostKey}`);
  expect(await read(sftp.url('a.txt'))).toBe('one\ntwo\n');
});

test('SFTP logs in with an encrypted key', async () => {
  const key = makeSshKey('open sesame');
  fs.writeFileSync(join(home, 'id'), key.private);
  const sftp = await started(startSftpServer(home, home, key.public));
  const url = `${sftp.url('a.txt').replace(/:[^:@]+@/, '@')}&transport.vfs.SFTPIdentities=id&transport.vfs.SFTPIdentityPassPhrase=`;
  await expect(read(`${url}wrong`)).rejects.toThrow('the private key id cannot be used');
  expect(await read(`${url}open sesame`)).toBe('one\ntwo\n');
});

test.each([
  ['FTPS', () => startFtpServer(home, { scratch: home })],
  ['WebDAV', () => startWebDavServer(home, { scratch: home })],
])('%s refuses a certificate that it does not trust', async (_, start) => {
  const url = (await started(start())).url('a.txt').split('?')[0];
  await expect(read(url)).rejects.toMatchObject({ kind: 'untrusted' });
});

test('WebDAV logs in by digest', async () => {
  const file = await client.open((await started(startWebDavServer(home, { digest: true }))).url('b.txt'));
  await file.parent.child('a.txt').copyTo(file);
  expect(fs.readFileSync(join(home, 'b.txt'), 'utf8')).toBe('one\ntwo\n');
});

test('FTP in ASCII mode has CR LF on the wire', async () => {
  const file = await client.open(`${(await started(startFtpServer(home))).url('b.txt')}?transport.vfs.fileType=ASCII`);
  await file.write(Buffer.from('one\ntwo\r\n'));
  // This server stores what it is sent.
  expect(fs.readFileSync(join(home, 'b.txt'), 'utf8')).toBe('one\r\ntwo\r\n');
  expect(String(await file.read())).toBe('one\ntwo\n');
  await expect(file.withSuffix('\r\nDELE a.txt').write(Buffer.from('x'))).rejects.toMatchObject({ kind: 'bad-name' });
});

test('HTTP keeps the query, follows redirects, and gives the login to its own server only', async () => {
  const other = await serve(
    createServer((request, response) => response.end(`${request.url} ${request.headers.authorization}`)),
    (port) => `http://127.0.0.1:${port}`,
  );
  const redirecting = createServer((request, response) =>
    response.writeHead(302, { location: other.url() + request.url.slice(1) }).end(),
  );
  const first = await started(serve(redirecting, (port) => `http://u:p@127.0.0.1:${port}`));
  expect(await read(`${first.url('a')}?day=1&transport.vfs.CreateFolder=true`).finally(other.stop)).toBe(
    '/a?day=1 undefined',
  );
});

test('an archive that is damaged, too large or names a path outside itself is refused', async () => {
  const attempt = async (name: string, zip: Buffer) => {
    fs.writeFileSync(join(home, name), zip);
    return read(`zip:${name}!/aa/b`);
  };
  const edited = async (from: string, to: string) => {
    const zip = await zipOf({ 'aa/b': 'x'.repeat(10_000) });
    return Buffer.from(zip.toString('latin1').replaceAll(from, to), 'latin1');
  };
  await expect(attempt('1.zip', await edited('aa/b', '../b'))).rejects.toThrow('outside itself');
  await expect(attempt('2.zip', await edited('xxxxxxxx', 'yyyyyyyy'))).rejects.toThrow('checksum');
  await expect(attempt('3.zip', Buffer.from('not a zip'))).rejects.toThrow('Cannot read zip:file://');
  const many = Object.fromEntries(Array.from({ length: 1001 }, (_, index) => [`f${index}`, 'x'.repeat(10_000)]));
  await expect(attempt('4.zip', await zipOf(many))).rejects.toThrow('archive_entries');
});

test('an SFTP server that never speaks is given up', async () => {
  const silent = await started(serve(createTcpServer(), (port) => `sftp://u:p@127.0.0.1:${port}`));
  const url = `${silent.url('a')}?transport.vfs.SFTPTimeout=20&transport.vfs.SFTPKnownHosts=none`;
  await expect(read(url)).rejects.toMatchObject({ kind: 'unreachable' });
});
