import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../src/platform/package-root.ts';
import { startBackend } from './support/backend.ts';
import { myelin, startDaemon } from './support/daemon.ts';
import { api, makeHome, SYNAPSE, temporaryFolder, writeFile } from './support/home.ts';

test('init writes a home that answers at once and stops cleanly, and never overwrites', async () => {
  const home = join(temporaryFolder(), 'new home');
  expect((await myelin(['init', home])).status).toBe(0);
  expect((await myelin(['check', home])).stdout).toBe(
    'Checked 1 file: 0 errors, 0 warnings.\nArtifacts that run as they are: 1 of 1.\n',
  );
  const settings = readFileSync(join(makeHome(), 'conf/deployment.toml'), 'utf8');
  writeFile(home, 'conf/deployment.toml', settings);
  expect((await myelin(['init', home])).stdout).toContain('Kept');
  const daemon = await startDaemon(home);
  expect(JSON.parse((await daemon.request('/hello/%22you%22')).body)).toEqual({ greeting: 'Hello, "you"!' });
  expect(await daemon.stop()).toBe(0);
  expect(
    daemon
      .output()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).not.toHaveLength(0);
});

test('check reports every problem of a file in one run, each with its place', async () => {
  const cwd = temporaryFolder();
  const lines = [
    `<proxy ${SYNAPSE} name="P"><target><inSequence>`,
    '<filter source="//a[" regexp="x"><log level="loud"/></filter>',
    '<switch><case regex="("><property name="n" expression="//b["/></case></switch>',
    '<sequence key="elsewhere"/>',
    '<jira.createIssue/><smooks/>',
    '</inSequence></target></proxy>',
  ];
  writeFile(cwd, 'p.xml', lines.join('\n'));
  writeFile(cwd, 'cut.xml', '<a>\n <b></a>');
  writeFile(cwd, 'bare.xml', '<api name="a"/>');
  const { status, stdout } = await myelin(['check', '--json', 'p.xml', 'cut.xml', 'bare.xml'], { cwd });
  const { checked, problems } = JSON.parse(stdout);
  expect([status, checked]).toEqual([1, 3]);
  expect(
    problems.map(({ file, line, column, severity, code }) => `${file}:${line}:${column} ${severity} ${code}`),
  ).toEqual([
    'p.xml:2:1 error missing',
    'p.xml:2:23 error unknown-attribute',
    'p.xml:2:39 error invalid-value',
    'p.xml:3:1 error missing',
    'p.xml:3:15 error invalid-value',
    'p.xml:3:44 error invalid-expression',
    'p.xml:4:11 warning unresolved',
    'p.xml:5:1 error connector',
    'p.xml:5:20 error unsupported',
    expect.stringMatching(/^cut.xml:2:\d+ error malformed$/),
    'bare.xml:1:1 error unknown-element',
  ]);
});

test('a value that is missing on this machine only warns in check', async () => {
  const home = makeHome({
    artifacts: [api('<send><endpoint><address uri="$SYSTEM:NOT_SET_HERE"/></endpoint></send>')],
  });
  expect(await myelin(['check', home])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining('warning unresolved: the environment variable "NOT_SET_HERE"'),
  });
});

test('show prints what was understood, and its output shows the same again', async () => {
  const cwd = temporaryFolder();
  const steps =
    '<!-- gone --><log level="FULL" category="INFO"/><property name="p" expression="//m:a"/><property name="x"><m:b> <c xmlns="">m:q </c></m:b></property>';
  writeFile(cwd, 'a.xml', `<definitions ${SYNAPSE} xmlns:m="urn:m" xmlns:unused="urn:u">${steps}</definitions>`);
  const { stdout } = await myelin(['show', 'a.xml'], { cwd });
  expect(stdout).toBe(`<definitions ${SYNAPSE}>
  <sequence name="main">
    <log level="full"/>
    <property xmlns:m="urn:m" name="p" expression="//m:a"/>
    <property name="x">
      <m:b xmlns="" xmlns:m="urn:m"> <c xmlns="">m:q </c></m:b>
    </property>
  </sequence>
</definitions>
`);
  writeFile(cwd, 'b.xml', stdout);
  expect((await myelin(['show', 'b.xml'], { cwd })).stdout).toBe(stdout);
});

test('what cannot run says why in one line, with status 2', async () => {
  const { port } = await startBackend();
  const results = await Promise.all([
    myelin(['chek']),
    myelin(['run', '--hom', '.']),
    myelin(['check', 'no-such-file.xml']),
    myelin(['run', '--home', makeHome({ toml: `listener.port = ${port}` })]),
  ]);
  expect(results.map(({ status, stderr }) => `${status} ${stderr}`)).toEqual([
    '2 myelin: there is no command "chek". Did you mean "check"?\n',
    '2 myelin run: Unknown option \'--hom\'. Did you mean "--home"? See myelin run --help.\n',
    '2 myelin check: there is no file or folder no-such-file.xml\n',
    expect.stringMatching(new RegExp(`^2 myelin run: [^\\n]*${port}[^\\n]*in use[^\\n]*\\n$`)),
  ]);
});

test('a slip in an option is never taken for an empty result', async () => {
  const cwd = temporaryFolder();
  const results = await Promise.all(
    [
      ['captures', 'list', '--store', 'typo'],
      ['replay', '--target', 'http://127.0.0.1:1', '--rate', '-1'],
      ['test', '--min-coverage', '150'],
      ['schema', '--home', 'typo'],
    ].map((args) => myelin(args, { cwd })),
  );
  expect(results.map(({ status, stderr }) => `${status} ${stderr}`)).toEqual([
    '2 myelin captures: there is no folder typo\n',
    "2 myelin replay: Option '--rate' argument is ambiguous. See myelin replay --help.\n",
    '2 myelin test: --min-coverage needs a number from 0 to 100, not "150". See myelin test --help.\n',
    '2 myelin schema: there is no file or folder typo\n',
  ]);
});

test.runIf(process.platform === 'linux')('output that is lost to a full disk is a failure', () => {
  const script = '"$0" "$1" --version > /dev/full';
  const args = ['-c', script, process.execPath, join(packageRoot, 'bin/myelin.js')];
  expect(spawnSync('sh', args, { encoding: 'utf8' })).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('ENOSPC'),
  });
});

test('every command has help', async () => {
  const names = [...(await myelin(['--help'])).stdout.matchAll(/^ {2}(\w+) /gm)].map(([, name]) => name);
  expect(names).toContain('run');
  for (const name of names)
    expect(await myelin([name, '--help'])).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(`^Usage: myelin ${name}`),
    });
});
