import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { echo, startBackend } from '../support/backend.ts';
import { ALL_TRANSACTIONS, allSame, callTo, edit, header, storedIn, verify, verifyHere } from '../support/captures.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { answering, api, makeHome } from '../support/home.ts';
import { startPostgresql } from '../support/postgresql.ts';
import { startServer } from '../support/server.ts';
import { expectExactRecords } from '../support/wire-capture.ts';

test('the records of 10,000 mixed requests equal the bytes that the back ends read', () => expectExactRecords(10_000));

test('splits, scripts, stylesheets and extensions repeat their order, time and chance', async () => {
  const held = [];
  const { url } = await startBackend((received, response) => {
    if (held.unshift(() => echo(received, response)) === 3) for (const release of held) setImmediate(release);
  });
  const stamp = `export default class { static className = 'Stamp';
    mediate(context) { context.setProperty('X-Class', [new Date().toISOString(), Math.random(), context.getClock().uuid()].join(), 'transport'); } }`;
  const script = `<script language="js">mc.setProperty('s', Date.now() + ' ' + Math.random() + java.util.UUID.randomUUID());</script>`;
  const split = `<iterate expression="//i"><target><sequence>${header('X-Id', "get-property('MessageID')")}${callTo(url)}
    <aggregate><onComplete expression="//i" aggregateElementType="root" enclosingElementProperty="all"><respond/></onComplete></aggregate></sequence></target></iterate>`;
  const sheet = `<localEntry key="sheet"><x:stylesheet version="2.0" xmlns:x="http://www.w3.org/1999/XSL/Transform">
    <x:template match="/"><at><x:value-of select="current-dateTime()"/></at></x:template></x:stylesheet></localEntry>`;
  const { home, request, server } = await startServer({
    artifacts: [
      api(`<property name="all"><all xmlns=""/></property>${split}`, '', 'split'),
      api(`<class name="Stamp"/>${script}${header('X-Script', '$ctx:s')}<xslt key="sheet"/><respond/>`, '', 'stamps'),
      sheet,
    ],
    files: { 'lib/stamp.js': stamp },
    toml: ALL_TRANSACTIONS,
  });
  expect((await request('/split', { body: '<l><i>1</i><i>2</i><i>3</i></l>' })).body.match(/<i>/g)).toHaveLength(3);
  const { body, headers } = await request('/stamps', { body: '<a/>' });
  expect(`${body} ${headers['x-class']} ${headers['x-script']}`).toMatch(/>\d{4}-.*Z,0\.\d+,.* \d{13} 0\./);
  await server.stop();
  expect(await verify(home)).toMatchObject({ status: 0, ...allSame(2) });
});

test('each worker writes segments of its own, which survive kill -9', async () => {
  const home = makeHome({ artifacts: [api('<respond/>')], toml: ALL_TRANSACTIONS, server: 'workers = 2' });
  const daemon = await startDaemon(home);
  let sent = 0;
  await eventually(async () => {
    await daemon.request(`/test/${sent++}`);
    expect(new Set(readdirSync(join(home, 'data/captures')).map((name) => name.split('-')[1])).size).toBe(2);
  });
  await eventually(() => expect(storedIn(home)).toHaveLength(sent));
  await daemon.stop('SIGKILL');
  expect(new Set(storedIn(home).map(({ client }) => client.request.url)).size).toBe(sent);
});

test('statements are verified by their SQL and values, with the captured rows and errors', async () => {
  const database = await startPostgresql();
  onTestFinished(() => database.stop());
  const pool = `<url>jdbc:postgresql://127.0.0.1:${database.port}/postgres</url><user>myelin</user><password>pass&amp;word</password>`;
  const statement = (element: string, sql: string, rest = '') =>
    `<${element}><connection><pool>${pool}</pool></connection><statement><sql>${sql}</sql>${rest}</statement></${element}>`;
  const count = statement(
    'dblookup',
    'select count(*), now() from orders',
    '<result name="r" column="1"/><result name="t" column="2"/>',
  );
  const add = (expression: string, table = 'orders') =>
    api(
      `${statement('dbreport', `insert into ${table} values (?)`, `<parameter expression="${expression}" type="INTEGER"/>`)}${count}${answering('$ctx:r', '$ctx:t')}`,
      `<faultSequence>${answering('$ctx:ERROR_MESSAGE')}</faultSequence>`,
    );
  const create = api(statement('dbreport', 'create table orders (n integer primary key)'), '', 'create');
  const artifacts = [add('//n'), create, api(count + answering('$ctx:r'), '', 'count')];
  const { home, request, server } = await startServer({ artifacts, toml: ALL_TRANSACTIONS });
  await request('/create');
  const answers = [];
  for (const n of [1, 1]) answers.push((await request('/test', { body: `{"n":${n}}` })).body);
  expect(answers).toEqual([expect.stringMatching(/^1\|\d{4}-/), expect.stringContaining('duplicate key')]);
  await server.stop();
  expect(await verify(home)).toMatchObject({ status: 0, ...allSame(3) });
  expect(JSON.stringify(storedIn(home))).not.toContain('pass&word');

  edit(home, 0, add('//n + 1', 'archive'));
  expect((await verifyHere(home, { id: [storedIn(home)[1].id] })).changes).toEqual([
    'changed $.sql: "insert into orders values (?)" > "insert into archive values (?)"',
    'changed $.values[0]: "1" > "2"',
  ]);
  expect((await (await startServer({ artifacts })).request('/count')).body).toBe('1');
});
