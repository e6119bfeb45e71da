import * as fs from 'node:fs';
import { describe, expect, test } from 'vitest';
import { DEAD_URL } from '../support/backend.ts';
import {
  echoTo,
  filesOf,
  heldBackend,
  inbound,
  MOVE,
  proxy,
  sendTo,
  startFiles,
  until,
} from '../support/file-flows.ts';
import { startServer } from '../support/server.ts';

const post = (url: string) => `<send><endpoint><address uri="${url}"/></endpoint></send>`;
const REFUSED = post(DEAD_URL);
const FAILURE = { ActionAfterFailure: 'MOVE', MoveAfterFailure: 'bad' };
const KEPT = 'data/failed/Files';
const RECORDS = 'repository/conf/vfs-move-failed-records.properties';
const APPEND = sendTo('seen?transport.vfs.Append=true');

describe.each([
  ['a proxy', proxy],
  ['an inbound endpoint', inbound],
])('%s', (_, service) => {
  test('keeps a file until a non-blocking send has been answered', async () => {
    const backend = await heldBackend();
    const home = await startFiles(service(post(backend.url)), { 'in/größe 日本.txt': '1' });
    await until(() => expect(backend.waiting).toHaveLength(1));
    expect(home.names('in')).toEqual(['größe 日本.txt', 'größe 日本.txt.lock']);
    backend.waiting[0].end();
    await home.untilNames('in', []);
    expect(home.names(KEPT)).toEqual([]);
  });

  test('keeps a file whose delivery failed, with the reason, and never over an earlier one', async () => {
    const home = await startFiles(service(REFUSED), { 'in/a': 'first' });
    await home.untilNames(KEPT, ['a', 'a.reason.txt']);
    expect(home.text(`${KEPT}/a.reason.txt`)).toMatch(/File: file:.*\/in\/a\n.*\nReason: .*101503/);
    home.put('in/a', 'second');
    await home.untilNames('in', []);
    expect(
      home
        .names(KEPT)
        .filter((name) => name.endsWith('a'))
        .map((name) => home.text(`${KEPT}/${name}`)),
    ).toEqual(['second', 'first']);
  });

  test('fails an empty or unparsable file alone, whatever the fault handler does', async () => {
    const files = { 'in/1': '', 'in/2': '<a><b></a>', 'in/3': '<a/>', 'in/4': Buffer.from([0, 255, 7]) };
    const reading = `<property name="n" expression="//a"/>${echoTo('out/')}`;
    const home = await startFiles(
      service(reading, { ...MOVE, ...FAILURE, ContentType: 'application/xml' }, '<drop/>'),
      files,
    );
    await home.untilNames('in', []);
    expect(['bad', 'done', 'out'].map(home.names)).toEqual([['1', '2', '4'], ['3'], ['3']]);
  });

  test.each([
    ['<drop/>', 'done'],
    ['<property name="ERROR_CODE" value="1"/>', 'done'],
    ['<property name="ERROR_CODE" scope="transport" value="1"/>', 'bad'],
  ])('with the fault handler %s, moves it to %s', async (handler, folder) => {
    const home = await startFiles(service(REFUSED, { ...MOVE, ...FAILURE }, handler), { 'in/a': '1' });
    await home.untilNames(folder, ['a']);
  });

  test('does not mediate again a file that cannot be moved, even after a restart', async () => {
    const parameters = { ...MOVE, CreateFolder: false, FailedRecordNextRetryDuration: 10 };
    const home = await startFiles(service(APPEND, parameters), { 'in/two words': '1' });
    await until(() => expect(home.text(RECORDS)).toMatch(/^two words \d\d\/\d\d\/\d{4}\/ [\d:]{8}\n$/));
    await home.stop();
    fs.rmSync(home.path('in/two words.fail'));
    await home.restart();
    fs.mkdirSync(home.path('done'));
    await home.untilNames('in', []);
    expect([home.names('done'), home.text('seen'), home.text(RECORDS)]).toEqual([['two words'], '1', '']);
    home.put('in/two words', '2');
    await until(() => expect(home.text('seen')).toBe('12'));
  });
});

test.each([
  [{ ActionAfterFailure: 'DELETE' }, []],
  [{ ActionAfterFailures: 'MOVE', MoveAfterFailure: 'bad' }, ['a']],
  [{ ActionAfterErrors: 'MOVE', MoveAfterErrors: 'bad' }, ['a']],
  [{ ...FAILURE, ActionAfterErrors: 'DELETE' }, ['a']],
])('a failed file obeys %j', async (parameters, moved) => {
  const home = await startFiles(proxy('<drop/>', { ...MOVE, ...parameters }), { 'in/a': '' });
  await home.untilNames('in', []);
  expect([home.names('bad'), home.names(KEPT)]).toEqual([moved, []]);
});

test('with Build, a file that does not parse never reaches the sequence', async () => {
  const home = await startFiles(inbound(echoTo('out/'), { Build: true, ContentType: 'application/json' }), {
    'in/a': '{"a":',
    'in/b': '{}',
  });
  await home.untilNames('in', []);
  expect([home.names('out'), home.names(KEPT)]).toEqual([['b'], ['a', 'a.reason.txt']]);
});

test('files that are not sequential are in mediation together, and each stays until its own flow ends', async () => {
  const backend = await heldBackend();
  const home = await startFiles(inbound(post(backend.url), { '/sequential': false, Locking: 'disable' }), {
    'in/a': '1',
    'in/b': '2',
  });
  await until(() => expect(backend.waiting).toHaveLength(2));
  const [first, second] = backend.waiting;
  first.end();
  await home.untilNames('in', [second.req.headers.file_name]);
  second.end();
  await home.untilNames('in', []);
  expect(backend.waiting).toHaveLength(2);
});

test('a file that is replaced during its flow is not deleted unread', async () => {
  const backend = await heldBackend();
  const home = await startFiles(proxy(post(backend.url)), { 'in/a': 'old' });
  await until(() => expect(backend.waiting).toHaveLength(1));
  home.put('in/a', 'newer');
  backend.waiting[0].end();
  await until(() => expect(backend.waiting[1].req.headers.file_length).toBe('5'));
  backend.waiting[1].end();
});

test('a stop waits for the file in hand', async () => {
  const backend = await heldBackend();
  const home = await startFiles(proxy(post(backend.url), { FileSortAttribute: 'Name' }), { 'in/a': '1', 'in/b': '2' });
  await until(() => expect(backend.waiting).toHaveLength(1));
  const stopping = home.stop();
  await until(() => expect(fetch(home.url)).rejects.toThrow());
  backend.waiting[0].end();
  await stopping;
  expect(home.names('in')).toEqual(['b']);
});

describe('failed moves', () => {
  const stuck = { ...MOVE, CreateFolder: false, FailedRecordNextRetryDuration: 10 };

  test('go to MoveAfterFailedMove', async () => {
    const parameters = { ...stuck, MoveAfterFailedMove: 'stuck', MoveTimestampFormat: "'old_'" };
    const home = await startFiles(proxy(APPEND, parameters), { 'in/a': '1' });
    await home.untilNames('stuck', ['old_a']);
    await home.untilNames('in', []);
    expect(home.text('seen')).toBe('1');
  });

  test('do not stop a new file of that name, here or in another folder', async () => {
    const other = proxy(echoTo('out/'), { FileURI: 'in2' }).replace('"Files"', '"Other"');
    const home = await startFiles(proxy(APPEND, stuck) + other, { 'in/a': '1' });
    await home.untilNames('in', ['a', 'a.fail']);
    home.put('in2/a', 'other');
    home.put('in/a', '22');
    await until(() => expect([home.text('seen'), home.text('out/a')]).toEqual(['122', 'other']));
  });

  test('that upstream recorded are honoured, and cleared when the file has gone', async () => {
    const list = {
      FailedRecordsFileDestination: 'lists',
      FailedRecordsFileName: 'f.txt',
      MoveAfterFailedMove: 'stuck',
    };
    const home = await startFiles(proxy(APPEND, list), {
      'lists/f.txt': 'a b 01/02/2031/ 10:00:00\r\ngone 01/02/2031/ 10:00:00\r\n',
      'in/a b': '1',
      'in/c': '2',
      'in/c.fail': '1933142400000',
      'in/orphan.fail': '1933142400000',
      'in/data.fail': '3',
    });
    await home.untilNames('in', []);
    await until(() => expect(home.text('lists/f.txt')).toBe(''));
    expect([home.names('stuck'), home.text('seen')]).toEqual([['a b', 'c'], '3']);
  });
});

test.runIf(process.platform === 'linux')(
  'a name that cannot be used is reported, and stops no other file',
  async () => {
    const home = await startFiles(proxy('<drop/>', MOVE), { [`in/${'n'.repeat(255)}`]: '1', 'in/fine': '1' });
    fs.writeFileSync(Buffer.from(home.path('in/caf\xe9'), 'latin1'), '1');
    await until(() => expect(home.log()).toMatch(/^(?=.*not UTF-8)(?=.*too long)/));
    await home.untilNames('done', ['fine']);
  },
);

test('a redeployment loses and repeats no file', async () => {
  const backend = await heldBackend();
  const service = (parameters: object) => proxy(post(backend.url), { Locking: 'disable', ...parameters });
  const { home, deploy } = await startServer({ artifacts: [service({})], files: { 'in/a': '1' } });
  await until(() => expect(backend.waiting).toHaveLength(1));
  const deploying = deploy('0', service(MOVE));
  backend.waiting[0].end();
  await deploying;
  const files = filesOf(home);
  files.put('in/b', '2');
  await until(() => backend.waiting[1].end());
  await files.untilNames('in', []);
  expect([backend.waiting.length, files.names('done')]).toEqual([2, ['b']]);
});
