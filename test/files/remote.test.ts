import { constants, publicEncrypt } from 'node:crypto';
import * as fs from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { makeCertificate, makePemStore } from '../support/certificates.ts';
import {
  api,
  echoTo,
  heldBackend,
  inbound,
  MOVE,
  proxy,
  scratchFolder,
  sendTo,
  startFiles,
  until,
} from '../support/file-flows.ts';
import {
  LOGIN,
  PASSWORD,
  serve,
  startFtpServer,
  startHttpFileServer,
  startSftpServer,
  startWebDavServer,
} from '../support/file-servers.ts';
import { zipOf } from '../support/zip-files.ts';

const STARTERS = {
  FTP: startFtpServer,
  SFTP: (root) => startSftpServer(root, scratchFolder()),
  WebDAV: startWebDavServer,
  HTTP: startHttpFileServer,
};

async function remote(kind: keyof typeof STARTERS, files: Record<string, string> = {}) {
  const root = scratchFolder(files);
  const server = await STARTERS[kind](root);
  onTestFinished(server.stop);
  return { ...server, root, names: (path: string) => fs.readdirSync(join(root, path)) };
}

test.each([
  ['FTP', 'SFTP', 'WebDAV'],
  ['SFTP', 'WebDAV', 'FTP'],
  ['WebDAV', 'FTP', 'SFTP'],
] as const)('polls %s, sends to %s and moves to %s', async (...kinds) => {
  const name = 'é #1 100%.txt';
  const [source, out, done] = await Promise.all(
    kinds.map((kind, index) => remote(kind, index ? {} : { [`in/${name}`]: 'text' })),
  );
  await startFiles(
    proxy(echoTo(out.url('out/')), { ...MOVE, FileURI: source.url('in'), MoveAfterProcess: done.url('done') }),
  );
  await until(() => expect(source.names('in')).toEqual([]));
  expect([out.names('out'), done.names('done')]).toEqual([[name], [name]]);
  expect(
    [join(out.root, 'out', name), join(done.root, 'done', name)].map((path) => fs.readFileSync(path, 'utf8')),
  ).toEqual(['text', 'text']);
});

test('polling goes on after the server restarts, and no password is shown anywhere', async () => {
  const [source, backend] = [await remote('SFTP', { 'in/a': '1' }), await heldBackend()];
  const steps = `<log level="full"/><send><endpoint><address uri="${backend.url}"/></endpoint></send>`;
  const parameters = { FileURI: source.url('in'), ReconnectTimeout: 0.01, FailedRecordNextRetryDuration: 10 };
  const home = await startFiles(proxy(steps, parameters));
  await until(() => expect(backend.waiting).toHaveLength(1));
  await source.stop();
  backend.waiting[0].end();
  await until(() => expect(home.log()).toContain('ECONNREFUSED'));
  await source.start();
  await until(() => expect(source.names('in')).toEqual([]));
  expect(backend.waiting).toHaveLength(1);
  expect(backend.waiting[0].req.headers.file_uri).toBe(`sftp://ann:***@127.0.0.1:${source.port}/in/a`);
  expect(home.log()).not.toContain('s3cr');
});

test('a send waits for a server that is down, and a refused login shows no password', async () => {
  const target = await remote('FTP');
  await target.stop();
  const retrying = `${target.url('a')}?transport.vfs.MaxRetryCount=1000&transport.vfs.ReconnectTimeout=0.01`;
  const wrong = target.url('a').replace('s3cr', 'wr0ng');
  const steps = `<filter source="$trp:Login" regex="wrong"><then>${sendTo(wrong)}</then><else><log/>${sendTo(retrying)}</else></filter>`;
  const home = await startFiles(
    api(steps, '<log level="full"><property name="e" expression="$ctx:ERROR_DETAIL"/></log>'),
  );
  const answer = home.post('x');
  await until(() => expect(home.log()).toContain('MessageID'));
  await target.start();
  expect([(await answer).status, target.names('.')]).toEqual([202, ['a']]);
  await home.post('x', { login: 'wrong' });
  expect(home.log()).toContain('530 Wrong password ***');
  expect(home.log()).not.toMatch(/s3cr|wr0ng/);
});

test('each version of a read-only file is mediated once', async () => {
  const source = await remote('HTTP', { 'rates.txt': '1' });
  const append = sendTo('seen?transport.vfs.Append=true');
  const home = await startFiles(inbound(append, { FileURI: source.url('rates.txt') }));
  await until(() => expect(home.text('seen')).toBe('1'));
  await home.stop();
  await home.restart();
  fs.writeFileSync(join(source.root, 'next'), '22');
  fs.renameSync(join(source.root, 'next'), join(source.root, 'rates.txt'));
  await until(() => expect(home.text('seen')).toBe('122'));
});

test('the files of an archive are copied by MOVE', async () => {
  const zip = await zipOf({ 'in/a': '1', 'in/b': '2' });
  const parameters = { ...MOVE, FileURI: 'zip:a.zip!/in', FileProcessCount: 1 };
  const home = await startFiles(proxy(sendTo('seen?transport.vfs.Append=true'), parameters), { 'a.zip': zip });
  await home.untilNames('done', ['a', 'b']);
  expect(home.text('seen')).toBe('12');
});

test('a login may be encrypted', async () => {
  const [source, identity] = [await remote('FTP', { 'in/a': '1' }), makeCertificate({ keyType: 'rsa' })];
  const encrypt = (text: string, padding: number) =>
    `{wso2:vault-decrypt('${publicEncrypt({ key: identity.cert, padding }, Buffer.from(text)).toString('base64')}')}`;
  const login = `${encrypt('ann', constants.RSA_PKCS1_OAEP_PADDING)}:${encrypt(encodeURIComponent(PASSWORD), constants.RSA_PKCS1_PADDING)}`;
  const toml = '[transport.vfs]\nlistener.keystore.location = "vfs.pem"';
  const home = await startFiles(
    proxy(echoTo('out/'), { FileURI: source.url('in').replace(LOGIN, login) }),
    { 'vfs.pem': makePemStore(identity) },
    toml,
  );
  await home.untilNames('out', ['a']);
});

test('a file whose server goes away while it is streamed stays, even with ActionAfterFailure=DELETE', async () => {
  const source = await remote('SFTP', { 'in/a': 'x'.repeat(2 ** 24) });
  const sizes: number[] = [];
  let isFirst = true;
  const receiver = createServer(async (request, response) => {
    if (isFirst) await source.stop().then(source.start);
    isFirst = false;
    const chunks = await request.toArray().catch(() => undefined);
    if (chunks) response.end(String(sizes.push(Buffer.concat(chunks).length)));
  });
  const backend = await serve(receiver, (port) => `http://127.0.0.1:${port}`);
  onTestFinished(backend.stop);
  const parameters = {
    FileURI: source.url('in'),
    Streaming: true,
    ActionAfterFailure: 'DELETE',
    ReconnectTimeout: 0.01,
  };
  const home = await startFiles(
    proxy(`<send><endpoint><address uri="${backend.url()}"/></endpoint></send>`, parameters),
  );
  await until(() => expect(source.names('in')).toEqual([]));
  expect(home.log()).toContain('Cannot read sftp:');
  expect(sizes).toEqual([2 ** 24]);
});
