import * as fs from 'node:fs';
import { hostname } from 'node:os';
import { describe, expect, test } from 'vitest';
import { formatDate } from '../../src/java/date-pattern.ts';
import { echoTo, inbound, MOVE, proxy, sendTo, startFiles, until } from '../support/file-flows.ts';
import { AWKWARD_NAMES } from '../support/file-system-suite.ts';

const year = formatDate(Date.now(), 'yyyy');
const hoursAgo = (hours: number) => new Date(Date.now() - hours * 3_600_000);
const NAME_LOG = `<property name="n" expression="$trp:FILE_NAME"/>
  <payloadFactory media-type="text"><format>$1</format><args><arg expression="$ctx:n"/></args></payloadFactory>
  ${sendTo('order.txt?transport.vfs.Append=true')}`;

describe.each([
  ['a proxy', proxy],
  ['an inbound endpoint', inbound],
])('%s', (_, service) => {
  test('mediates the matching files and moves them', async () => {
    const home = await startFiles(service(echoTo('out/'), { ...MOVE, FileNamePattern: '.*\\.txt' }), {
      ...Object.fromEntries(AWKWARD_NAMES.map((name) => [`in/${name}`, name])),
      'in/other.txt.part': 'no',
      'in/sub.txt/deep.txt': 'no',
    });
    await home.untilNames('done', AWKWARD_NAMES);
    await home.untilNames('in', ['other.txt.part', 'sub.txt']);
    expect(AWKWARD_NAMES.map((name) => home.text(`out/${name}`))).toEqual(AWKWARD_NAMES);
  });

  test('describes the file in headers', async () => {
    const headers = ['FILE_NAME', 'FILE_PATH', 'FILE_URI', 'FILE_LENGTH', 'LAST_MODIFIED'];
    const describing = `<payloadFactory media-type="text"><format>$1|$2|$3|$4|$5</format>
      <args>${headers.map((name) => `<arg expression="$trp:${name}"/>`).join('')}</args></payloadFactory>`;
    const home = await startFiles(service(describing + echoTo('out/'), { FileURI: 'in/a%231.txt' }));
    home.put('in/a#1.txt', 'abc', new Date(1_900_000_000_000));
    await home.untilNames('in', []);
    const path = home.path('in/a#1.txt');
    expect(home.text('out/a#1.txt')).toBe(`a#1.txt|${path}|file://${path.replace('#', '%23')}|3|1900000000000`);
    expect(fs.statSync(home.path('out/a#1.txt')).mtimeMs).toBe(1_900_000_000_000);
  });

  test('writes the response to ReplyFileURI', async () => {
    const parameters = {
      ReplyFileURI: 'out/?transport.vfs.Append=true',
      ReplyFileName: 'all.txt',
      FileSortAttribute: 'Name',
    };
    const home = await startFiles(service('<respond/>', parameters), { 'in/a': '1', 'in/b': '2' });
    await home.untilNames('in', []);
    expect(home.text('out/all.txt')).toBe('12');
  });
});

test.each([
  [{ FileSortAttribute: 'Name' }, 'abc'],
  [{ FileSortAttribute: 'Name', FileSortAsscending: 'false' }, 'cba'],
  [{ FileSortAttribute: 'Size' }, 'bca'],
  [{ FileSortAttribute: 'Lastmodifiedtimestamp', FileSortAscending: 'false' }, 'bac'],
])('sorts by %j', async (parameters, order) => {
  const home = await startFiles(proxy(NAME_LOG, parameters));
  home.put('staged/a', '333', hoursAgo(2));
  home.put('staged/b', '1', hoursAgo(1));
  home.put('staged/c', '22', hoursAgo(3));
  fs.renameSync(home.path('staged'), home.path('in'));
  await home.untilNames('in', []);
  expect(home.text('order.txt')).toBe(order);
});

test('FileProcessCount bounds a poll, and a locked file does not count', async () => {
  const parameters = { FileProcessCount: 2, FileSortAttribute: 'Name', '/transport.PollInterval': 3600 };
  const home = await startFiles(proxy(NAME_LOG, parameters), {
    'in/a': '1',
    'in/a.lock': '',
    'in/b': '1',
    'in/c': '1',
    'in/d': '1',
  });
  await until(() => expect(home.text('order.txt')).toBe('bc'));
  await home.stop();
  expect(home.names('in')).toEqual(['a', 'a.lock', 'd']);
});

test('FileProcessInterval pauses after each file, and a stop does not wait for it', async () => {
  const home = await startFiles(proxy('<drop/>', { FileProcessInterval: 3_600_000, FileSortAttribute: 'Name' }), {
    'in/a': '1',
    'in/b': '1',
  });
  await home.untilNames('in', ['b']);
  await home.stop();
  expect(home.names('in')).toEqual(['b']);
});

test('size and age filters leave files alone', async () => {
  const limits = {
    FileSizeLimit: 3,
    MinimumAge: 3600,
    MaximumAge: 36_000,
    CheckSizeIgnoreEmpty: true,
    CheckSizeInterval: 5,
  };
  const home = await startFiles(proxy('<drop/>', { ...limits, FileSortAttribute: 'Name' }));
  const files = { big: ['1234', 2], empty: ['', 2], old: ['1', 20], young: ['1', 0], zz: ['123', 2] };
  for (const [name, [text, age]] of Object.entries(files)) home.put(`in/${name}`, text, hoursAgo(age));
  await home.untilNames('in', ['big', 'empty', 'old', 'young']);
});

test('dates go before the name and after the folder', async () => {
  const dated = { MoveAfterProcess: 'done/', MoveTimestampFormat: "yyyy'_'", SubFolderTimestampFormat: "yyyy/'x'" };
  const home = await startFiles(proxy('<drop/>', { ...MOVE, ...dated }), { 'in/a.csv': '1' });
  await home.untilNames(`done/${year}/x`, [`${year}_a.csv`]);
});

test('a source that ends in /* includes subfolders, but not its own target', async () => {
  const steps = `<property name="transport.vfs.ReplyFileName" scope="transport"
    expression="fn:concat('x', $trp:RELATIVE_PATH, '/', $trp:FILE_NAME)"/>${sendTo('out/')}`;
  const home = await startFiles(inbound(steps, { ...MOVE, FileURI: 'in/*', MoveAfterProcess: 'in/done/*' }), {
    'in/eu/2031/a': '1',
  });
  await home.untilNames('in/done/eu/2031', ['a']);
  home.put('in/b', '2');
  await home.untilNames('in/done', ['b', 'eu']);
  expect([home.names('out/x'), home.text('out/x/eu/2031/a')]).toEqual([['b', 'eu'], '1']);
});

test('NONE has the file read again', async () => {
  const home = await startFiles(proxy(NAME_LOG, { ActionAfterProcess: 'NONE' }), { 'in/a': '1' });
  await until(() => expect(home.text('order.txt')).toMatch(/^aa/));
});

test('plain XML that is read as text/xml is written with no envelope', async () => {
  const envelope = '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body><a/></e:Body></e:Envelope>';
  const replace = '<payloadFactory media-type="xml"><format><b xmlns=""/></format></payloadFactory>';
  const home = await startFiles(inbound(replace + echoTo('out/'), { ContentType: '' }), {
    'in/plain.xml': '<a/>',
    'in/soap.xml': envelope,
  });
  await home.untilNames('in', []);
  expect(home.text('out/plain.xml')).toBe('<b xmlns=""/>');
  expect(home.text('out/soap.xml')).toMatch(/Body><b xmlns=""\/><\/\w+:Body>/);
});

test('reads one charset and writes another', async () => {
  const steps = `<property name="CHARACTER_SET_ENCODING" value="UTF-16BE" scope="axis2"/>${echoTo('out/')}`;
  const home = await startFiles(proxy(steps, { ContentType: 'text/plain; charset=UTF-32' }), {
    'in/a': Buffer.from('000000e9000020ac', 'hex'),
  });
  await home.untilNames('in', []);
  expect(fs.readFileSync(home.path('out/a')).toString('hex')).toBe('00e920ac');
});

test('a streamed file may be larger than the limit on bodies, and be sent twice', async () => {
  const content = Buffer.alloc(2 ** 20, 'abc');
  const twice = ['one/', 'two/'].map((folder) =>
    echoTo(folder).replaceAll('send>', 'call>').replace('<call>', '<call blocking="true">'),
  );
  const home = await startFiles(
    proxy(twice.join(''), { Streaming: true }),
    { 'in/a': content },
    '[limits]\nbody_bytes = 1000',
  );
  await home.untilNames('in', []);
  expect(['one/a', 'two/a'].map((path) => fs.readFileSync(home.path(path)).equals(content))).toEqual([true, true]);
});

describe('locks', () => {
  const locked = (host: string, age: number) => `7:${host}:127.0.0.1:${Date.now() - age}`;
  const files = () => ({
    ...{ 'in/here': '1', 'in/there': '1', 'in/recent': '1', 'in/zz': '1' },
    'in/here.lock': locked(hostname(), 7_200_000),
    'in/there.lock': locked('elsewhere', 7_200_000),
    'in/recent.lock': locked(hostname(), 0),
  });

  test.each([
    [{}, '', ['zz']],
    [{ AutoLockRelease: true }, '', ['here', 'recent', 'zz']],
    [{ AutoLockRelease: true, AutoLockReleaseInterval: 3_600_000 }, '', ['here', 'zz']],
    [
      { AutoLockRelease: true, AutoLockReleaseInterval: 3_600_000, LockReleaseSameNode: false },
      '',
      ['here', 'there', 'zz'],
    ],
    [{ DistributedLock: true, DistributedTimeout: 3600, Locking: 'disable' }, '', ['here', 'there', 'zz']],
    [{}, 'disable', ['here', 'recent', 'there', 'zz']],
    [{ Locking: 'enable' }, 'disable', ['zz']],
  ])('%j with the transport-wide setting "%s"', async (parameters, wide, taken) => {
    const toml = `[transport.vfs]\nlistener.parameter.'transport.vfs.Locking' = "${wide}"`;
    const home = await startFiles(
      proxy('<drop/>', { ...MOVE, ...parameters, FileSortAttribute: 'Name' }),
      files(),
      toml,
    );
    await until(() => expect(home.names('done')).toContain('zz'));
    expect(home.names('done')).toEqual(taken);
  });
});

test('JSON goes by its byte order mark, and is never misread in an unnamed code page', async () => {
  const steps = `<property name="transport.vfs.ReplyFileName" expression="json-eval($.name)" scope="transport"/>${sendTo('out/')}`;
  const files = {
    'in/wide': Buffer.from('\ufeff{"name":"Zoë"}', 'utf16le'),
    'in/latin': Buffer.from('{"name":"Léa"}', 'latin1'),
  };
  const home = await startFiles(proxy(steps, { ContentType: 'application/json' }), files);
  await home.untilNames('in', []);
  expect(home.names('out')).toEqual(['Zoë']);
  expect(home.text('data/failed/Files/latin.reason.txt')).toContain('not UTF-8');
});
