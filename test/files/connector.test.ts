import * as fs from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { api, scratchFolder, startFiles } from '../support/file-flows.ts';
import { PASSWORD, startFtpServer, startSftpServer, USER } from '../support/file-servers.ts';
import { zipOf } from '../support/zip-files.ts';

const children = (values: object) =>
  Object.entries(values)
    .map(([name, value]) => `<${name}>${value}</${name}>`)
    .join('');
const op = (name: string, values: object) => `<file.${name} configKey="Disk">${children(values)}</file.${name}>`;
const connection = (values: object) => `<localEntry key="Disk"><file.init>${children(values)}</file.init></localEntry>`;
const AS_JSON = { responseVariable: 'result', overwriteBody: true };
const TREE = { 'w/in/a.txt': 'one\ntwo\nthree\n', 'w/in/b.json': '{"n":1.50}', 'w/in/sub/c.txt': 'c' };
const REPORT =
  '<property name="X-Error" scope="transport" expression="fn:concat($ctx:ERROR_CODE, \' \', $ctx:ERROR_MESSAGE)"/><respond/>';

async function run(steps: string, files: object = {}, body = 'body', headers = {}) {
  const local = connection({ connectionType: 'LOCAL', workingDir: 'w' });
  const home = await startFiles(local + api(`${steps}<respond/>`, REPORT), { ...TREE, ...files });
  const response = await home.post(body, headers);
  return { home, response, text: await response.text(), error: response.headers.get('x-error') };
}

test.each([
  [
    'checkExist',
    { path: '/in/a.txt' },
    '<checkExistResult><success>true</success><fileExists>true</fileExists></checkExistResult>',
  ],
  ['checkExist', { path: 'none', ...AS_JSON }, '{"success":true,"fileExists":false}'],
  ['read', { path: '/in', filePattern: '.*json' }, '{"n":1.50}'],
  ['read', { path: '/in/a.txt', enableStreaming: true, enableLock: true }, 'one\ntwo\nthree\n'],
  ['read', { path: '/in/a.txt', readMode: 'Between Lines', startLineNum: 2, endLineNum: 3 }, 'two\nthree'],
  ['read', { path: '/in/a.txt', readMode: 'Specific Line', lineNum: '{1}' }, 'one'],
  [
    'listFiles',
    { directoryPath: '/in', recursive: true, matchingPattern: '.*txt' },
    '<listFilesResult><success>true</success><directory name="in"><directory name="sub"><file>c.txt</file></directory><file>a.txt</file></directory></listFilesResult>',
  ],
  [
    'list',
    { directoryPath: 'in', sortingAttribute: 'Size', ...AS_JSON },
    '{"success":true,"directory":{"name":"in","file":["b.json","a.txt"]}}',
  ],
  [
    'list',
    { directoryPath: 'in', fileFilterType: 'ant', excludeFiles: '*.txt', ...AS_JSON },
    '{"success":true,"directory":{"name":"in","file":["b.json"]}}',
  ],
  ['delete', { path: '/in', matchingPattern: '.*txt', ...AS_JSON }, '{"success":true,"numOfDeletedFiles":1}'],
  ['delete', { path: '/none', ...AS_JSON }, '{"success":false}'],
])('%s %j', async (name, values, result) => {
  expect((await run(op(name, values))).text).toBe(result);
});

test('results can leave the payload alone', async () => {
  const steps =
    op('read', { path: '/in/b.json', responseVariable: 'file' }) +
    op('checkExist', { path: '/in', includeResultTo: 'Message Property', resultPropertyName: 'there' }) +
    '<property name="X-Seen" scope="transport" expression="${vars.file.attributes.FILE_NAME + \' \' + properties.synapse.there}"/>' +
    '<property name="X-N" scope="transport" expression="${vars.file.payload.n}"/>';
  const { text, response } = await run(steps);
  expect([text, response.headers.get('x-seen'), Number(response.headers.get('x-n'))]).toEqual([
    'body',
    'b.json true',
    1.5,
  ]);
});

test.each([
  [{}, 'bodé'],
  [{ enableStreaming: true, enableLock: true }, 'bodé'],
  [{ contentOrExpression: '{"a": 1}' }, '{"a": 1}'],
  [{ contentOrExpression: '{$trp:Word}', writeMode: 'Append', appendNewLine: true }, 'one\ntwo\nthree\nfour\n'],
  [{ contentOrExpression: 'half', writeMode: 'Append', appendPosition: 2 }, 'one\nhalf\ntwo\nthree\n'],
  [{ encoding: 'ISO-8859-1' }, 'bod\ufffd'],
])('write %j', async (values, content) => {
  const { home, text } = await run(op('write', { filePath: '/in/a.txt', ...values }), {}, 'bodé', { word: 'four' });
  expect(home.text('w/in/a.txt')).toBe(content);
  expect(text).toMatch(/^<writeResult><success>true<\/success><writtenBytes>\d+</);
});

test('copy, move and rename', async () => {
  const { home } = await run(
    op('copy', { sourcePath: '/in', targetPath: '/copy', includeParent: true }) +
      op('copy', { sourcePath: '/in', targetPath: '/texts', sourceFilePattern: '.*txt' }) +
      op('move', { sourcePath: '/in/a.txt', targetPath: '/texts', renameTo: 'z.txt' }) +
      op('move', { sourcePath: '/in', targetPath: '/moved', createParentDirectories: true }) +
      op('rename', { path: '/moved/sub', renameTo: 'other' }) +
      op('delete', { path: '/copy/in/sub' }),
  );
  expect(['w', 'w/copy/in', 'w/texts', 'w/moved'].map(home.names)).toEqual([
    ['copy', 'moved', 'texts'],
    ['a.txt', 'b.json'],
    ['a.txt', 'sub', 'z.txt'],
    ['b.json', 'other'],
  ]);
});

test('deleting a folder does not follow links', async () => {
  const home = await startFiles(connection({ workingDir: 'w' }) + api(op('delete', { path: '/in' })), {
    ...TREE,
    'kept/a': '1',
  });
  fs.symlinkSync(home.path('kept'), home.path('w/in/link'));
  await home.post('x');
  expect([home.names('w'), home.names('kept')]).toEqual([[], ['a']]);
});

test.each([
  ['read', { path: '/none' }, '700102 FILE:ILLEGAL_PATH'],
  ['write', { filePath: "{'/in/../../outside'}" }, '700102 FILE:ILLEGAL_PATH'],
  ['write', { filePath: '/in/a.txt', writeMode: 'Create New' }, '700103 FILE:FILE_ALREADY_EXISTS'],
  ['write', { filePath: '{$trp:None}' }, '700107 FILE:INVALID_CONFIGURATION'],
  ['copy', { sourcePath: '/in/sub/c.txt', targetPath: '/in', renameTo: 'a.txt' }, '700103 FILE:FILE_ALREADY_EXISTS'],
  ['move', { sourcePath: '/in', targetPath: '/in/sub' }, '700102 FILE:ILLEGAL_PATH'],
  ['delete', { path: '/' }, '700102 FILE:ILLEGAL_PATH'],
  ['unzip', { sourceFilePath: '/slip.zip', targetDirectory: '/' }, '700102 FILE:ILLEGAL_PATH'],
])('%s %j faults and changes nothing', async (name, values, expected) => {
  const slip = (await zipOf({ first: '1', 'aa/outside': '1' }))
    .toString('latin1')
    .replaceAll('aa/outside', '../outside');
  const { home, error, response } = await run(op(name, values), { 'w/slip.zip': Buffer.from(slip, 'latin1') });
  expect([response.status, error]).toEqual([500, expected]);
  expect([home.names('w'), home.text('w/in/a.txt'), fs.existsSync(home.path('outside'))]).toEqual([
    ['in', 'slip.zip'],
    TREE['w/in/a.txt'],
    false,
  ]);
});

test.each(['LOCAL', 'FTP', 'SFTP'])('zips and unzips over %s, with an inline init', async (connectionType) => {
  const root = scratchFolder(TREE);
  const server = connectionType === 'SFTP' ? await startSftpServer(root, scratchFolder()) : await startFtpServer(root);
  onTestFinished(server.stop);
  const workingDir = connectionType === 'LOCAL' ? join(root, 'w') : '/w';
  const init = children({
    connectionType,
    workingDir,
    host: '127.0.0.1',
    port: server.port,
    username: USER,
    password: PASSWORD,
  });
  const steps =
    op('write', { filePath: '/in/é 100%#.txt' }) +
    op('createDirectory', { directoryPath: '/zips/new' }) +
    op('compress', { sourceDirectoryPath: '/in', targetFilePath: '/zips/new/in.zip' }) +
    op('unzip', { sourceFilePath: '/zips/new/in.zip', targetDirectory: '/again' }) +
    op('exploreZipFile', { zipFilePath: '/zips/new/in.zip', ...AS_JSON });
  const toml = `[transport.vfs]\nknown_hosts = "${server.knownHosts ?? 'none'}"`;
  const home = await startFiles(
    api(`<file.init>${init}</file.init>${steps.replaceAll(' configKey="Disk"', '')}<respond/>`),
    {},
    toml,
  );
  expect((await (await home.post('body')).json()).zipFileContent).toEqual([
    'a.txt',
    'b.json',
    'sub/c.txt',
    'é 100%#.txt',
  ]);
  expect(['sub/c.txt', 'é 100%#.txt'].map((name) => fs.readFileSync(join(root, 'w/again', name), 'utf8'))).toEqual([
    'c',
    'body',
  ]);
});
