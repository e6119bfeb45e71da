import * as fs from 'node:fs';
import { request } from 'node:http';
import { expect, test } from 'vitest';
import { formatDate } from '../../src/java/date-pattern.ts';
import { api, sendTo, startFiles, until } from '../support/file-flows.ts';

const year = formatDate(Date.now(), 'yyyy');
const named = (name: string) => ({ 'transport.vfs.ReplyFileName': name });

test.each([
  ['out', {}, 'out/response.dat'],
  ['out', { 'content-type': 'application/xml' }, 'out/response.xml'],
  ['out', named('sub/a b.txt'), 'out/sub/a b.txt'],
  ['new/file', named('ignored'), 'new/file'],
  ['new?transport.vfs.CreateFolder=true', {}, 'new/response.dat'],
  ['new', { 'transport.vfs.CreateFolder': 'true' }, 'new/response.dat'],
  ['out/?transport.vfs.SubFolderTimestampFormat=yyyy&transport.vfs.CreateFolder=true', named('a'), `out/${year}/a`],
  ['out?transport.vfs.UseTempFile=true&transport.vfs.Durable=true', named('old'), 'out/old'],
])('%s with %j writes %s', async (address, headers, path) => {
  const home = await startFiles(api(sendTo(address)), { 'out/old': 'longer than the new' });
  expect((await home.post('<a/>', headers)).status).toBe(202);
  expect(home.text(path)).toBe('<a/>');
});

test('a name cannot leave the folder, and does not suspend the endpoint', async () => {
  const home = await startFiles(api(sendTo('deep/out/')));
  for (const name of ['../a', 'x/../../a', home.path('deep/a'), '..', '.']) {
    expect((await home.post('x', named(name))).status).toBe(400);
  }
  expect((await home.post('x', named('..%2Fa'))).status).toBe(202);
  expect([home.names('deep'), home.names('deep/out')]).toEqual([['out'], ['..%2Fa']]);
});

test.each([
  '',
  '&transport.vfs.UseTempFile=true',
  '&transport.vfs.Locking=disable&transport.vfs.SendFileSynchronously=true',
])('appends from many requests at once keep every line%s', async (options) => {
  const home = await startFiles(api(sendTo(`out/log?transport.vfs.Append=true${options}`)), { 'out/log': 'old\n' });
  const lines = Array.from({ length: 12 }, (_, index) => `line ${index}\n`);
  await Promise.all(lines.map((line) => home.post(line)));
  expect(
    home
      .text('out/log')
      .split(/(?<=\n)/)
      .sort(),
  ).toEqual([...lines, 'old\n'].sort());
  expect(home.names('out')).toEqual(['log']);
});

test('a held lock is waited for', async () => {
  const home = await startFiles(api(sendTo('out/a')), { 'out/a.lock': '' });
  const answer = home.post('x');
  await until(() => expect(home.names('data/lock-drafts')).toHaveLength(1));
  expect(home.names('out')).toEqual(['a.lock']);
  fs.rmSync(home.path('out/a.lock'));
  expect([(await answer).status, home.text('out/a')]).toEqual([202, 'x']);
});

test('a lock that stays is a fault', async () => {
  const home = await startFiles(api(sendTo('out/a?transport.vfs.ReconnectTimeout=0.01')), { 'out/a.lock': '' });
  expect((await home.post('x')).status).toBe(502);
  expect(home.log()).toContain('delete a.lock');
});

test('the address may come from a To header of the flow', async () => {
  const home = await startFiles(api('<header name="To" value="vfs:out/a"/><send/>'));
  expect([(await home.post('x')).status, home.text('out/a')]).toEqual([202, 'x']);
});

test('the sender can be switched off', async () => {
  const home = await startFiles(
    api('<header name="To" value="vfs:out/a"/><send/>'),
    {},
    '[transport.vfs]\nsender.enable = false',
  );
  expect([(await home.post('x')).status, home.names('out')]).toEqual([500, []]);
});

test('a caller that hangs up leaves no part behind, and does not suspend the endpoint', async () => {
  const home = await startFiles(api(sendTo('out/?transport.vfs.UseTempFile=true')));
  const upload = request(`${home.url}/test`, { method: 'POST', headers: { 'content-length': 2 ** 20 } });
  upload.on('error', () => {}).write('part');
  await until(() => expect(home.names('out')).toContainEqual(expect.stringMatching(/^file/)));
  upload.destroy();
  await until(() => expect(home.log()).toContain('The body could not be read'));
  expect(home.names('out')).toEqual([]);
  expect((await home.post('x')).status).toBe(202);
});

test('a failover gets the whole of a streamed body when the first server is down', async () => {
  const members = ['ftp://127.0.0.1:1/a?transport.vfs.MaxRetryCount=1', 'out/a'].map(
    (url) => `<endpoint><address uri="vfs:${url}"/></endpoint>`,
  );
  const home = await startFiles(api(`<send><endpoint><failover>${members.join('')}</failover></endpoint></send>`));
  const body = 'x'.repeat(500_000);
  expect([(await home.post(body)).status, home.text('out/a') === body]).toEqual([202, true]);
});
