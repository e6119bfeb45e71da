import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { ALL_TRANSACTIONS, verify } from '../support/captures.ts';
import { makeAuthority, makeCertificate } from '../support/certificates.ts';
import { copySample, eventually } from '../support/daemon.ts';
import { api, temporaryFolder, writeFile } from '../support/home.ts';
import { startMariadb } from '../support/mariadb.ts';
import { startPostgresql } from '../support/postgresql.ts';
import { type ServerOptions, startServer } from '../support/server.ts';
import type { StoreServer } from '../support/server-process.ts';
import {
  endpointAt,
  FORWARDER,
  JDBC,
  numbersIn,
  post,
  processor,
  RESEQUENCE,
  sizeOf,
  store,
  storing,
} from '../support/stores.ts';

const PASSWORD = 'pass&amp;word';
const from = (expression: string, type = 'VARCHAR') => `<parameter expression="${expression}" type="${type}"/>`;
const result = (column: string | number, name = 'r') => `<result name="${name}" column="${column}"/>`;
const answer = (expression = '$ctx:r') =>
  `<payloadFactory media-type="text"><format>$1</format><args><arg expression="${expression}"/></args></payloadFactory><respond/>`;
const ON_FAULT = `<faultSequence>${answer("concat('fault: ', $ctx:ERROR_MESSAGE)")}</faultSequence>`;
const act = (action: string) => `<transaction action="${action}"/>`;
const poolAt = (url: string, more = '') =>
  `<url>${url.replaceAll('&', '&amp;')}</url><user>myelin</user><password>${PASSWORD}</password>${more}`;
const mediator = (element: string, pool: string, sql: string, rest = '') =>
  `<${element}><connection><pool>${pool}</pool></connection><statement><sql>${sql}</sql>${rest}</statement></${element.split(' ')[0]}>`;

/** An API for each flow, and a function that gives its answer. */
async function serve(flows: Record<string, string>, options: ServerOptions = {}) {
  const server = await startServer({
    ...options,
    artifacts: Object.entries(flows).map(([name, steps]) => api(steps, ON_FAULT, name)),
  });
  const ask = async (name: string, body = {}) =>
    (await server.request(`/${name}`, { body: JSON.stringify(body) })).body;
  return Object.assign(ask, { server });
}

describe.each([
  {
    name: 'PostgreSQL',
    start: startPostgresql,
    scheme: 'postgresql',
    database: 'postgres',
    sleep: 'pg_sleep',
    timestamp: 'timestamp(3)',
    second: 1,
  },
  {
    name: 'MariaDB',
    start: startMariadb,
    scheme: 'mysql',
    database: 'shop',
    sleep: 'sleep',
    timestamp: 'datetime(3)',
    second: 1000,
  },
])('$name', ({ start, scheme, database, sleep, timestamp, second }) => {
  let db: StoreServer;
  let url: string;
  beforeAll(async () => {
    db = await start();
    url = `jdbc:${scheme}://127.0.0.1:${db.port}/${database}`;
  });
  afterAll(() => db?.stop());
  const lookup = (sql: string, rest = result(1), pool = poolAt(url)) => mediator('dblookup', pool, sql, rest);
  const report = (sql: string, rest = '') => mediator('dbreport', poolAt(url), sql, rest);
  const joined = (sql: string, rest = '') => mediator('dbreport useTransaction="true"', poolAt(url), sql, rest);

  test('every type goes in as a bound value, and comes back as Java spells it', async () => {
    const columns = [
      ['varchar(99)', 'VARCHAR', `'); drop table types; -- ? $1 \\ é😀`],
      ['integer', 'INTEGER', '-7'],
      ['bigint', 'BIGINT', '9007199254740993'],
      ['decimal(30,2)', 'DECIMAL', '12345678901234567890.10'],
      ['double precision', 'DOUBLE', '2', '2.0'],
      ['float(10)', 'REAL', '0.1'],
      ['boolean', 'BIT', 'true'],
      ['date', 'DATE', '2029-1-2', '2029-01-02'],
      ['time', 'TIME', '03:04:05'],
      [timestamp, 'TIMESTAMP', '2029-01-02 03:04:05', '2029-01-02 03:04:05.0'],
      ['uuid', 'VARCHAR', '123e4567-e89b-12d3-a456-426614174000'],
    ];
    const each = (write: (column: string[], index: number) => string, separator = '') =>
      columns.map(write).join(separator);
    const ask = await serve({
      create: report(`create table types (${each(([type], i) => `c${i} ${type}`, ', ')})`),
      insert: report(
        `insert into types values (${each(() => '?', ', ')})`,
        each(([, type], i) => from(`json-eval($.c${i})`, type)),
      ),
      select:
        lookup(
          'select * from types where c2 = ?',
          from('//id', 'BIGINT') + each((_, i) => result(i % 2 ? `C${i}` : i + 1, `c${i}`)),
        ) + answer(`concat(${each((_, i) => `$ctx:c${i}`, ", '|', ")})`),
      nulls: lookup('select count(*) from types where c0 is null and c1 is null') + answer(),
    });
    expect(await ask('create')).toBe('');
    expect(await ask('insert', Object.fromEntries(columns.map((column, i) => [`c${i}`, column[2]])))).toBe('');
    expect(await ask('select', { id: '9007199254740993' })).toBe(each((column) => column.at(-1)!, '|'));
    expect(await ask('select', { id: '9007199254740992' })).toBe(each(() => '', '|'));
    expect(await ask('insert', { c1: 'seven' })).toContain('"seven" is not a value of type INTEGER');
    expect([await ask('insert'), await ask('nulls')]).toEqual(['', '1']);
  });

  test('only the first row counts, NULL changes nothing, and errors name their cause', async () => {
    const preset = '<property name="r" value="before"/>';
    const untyped = lookup("select concat(?, '!') where ? is not null", from('//a') + from('//a') + result(1));
    const ask = await serve({
      first: lookup('select 2 union select 1 order by 1') + answer(),
      none: preset + lookup('select null') + answer(),
      untyped: (scheme === 'mysql' ? untyped.replace(' where', ' from dual where') : untyped) + answer(),
      within: act('new') + lookup("select concat('!', ?)", from('//a') + result(1)) + act('commit') + answer(),
      column: lookup('select 1 as a', result('b')),
      table: lookup('select * from absent'),
      slow: lookup(`select ${sleep}(30)`, '', poolAt(`${url}?socketTimeout=${second}`)),
      stranger: lookup('select 1', '', poolAt(`${url}?user=stranger`)),
      plain: lookup('select 1', '', poolAt(`${url}?sslmode=require`)),
    });
    expect([
      await ask('first'),
      await ask('none'),
      await ask('untyped', { a: 'x' }),
      await ask('within', { a: 'x' }),
    ]).toEqual(['1', 'before', 'x!', '!x']);
    expect(await ask('column')).toContain('no column "b", only a');
    expect(await ask('table')).toMatch(/^fault: A statement on jdbc:.*absent/);
    expect(await ask('slow')).toContain('did not answer within 1000 ms');
    expect(await ask('stranger')).toMatch(/cannot connect.*stranger/);
    expect(await ask('plain')).toMatch(/cannot connect.*(SSL|secure)/);
    expect(JSON.stringify(ask.server.log)).not.toContain('pass&word');
  });

  test('a transaction takes effect as a whole, and only when committed', async () => {
    const insert = (n: number) => joined(`insert into ledger values (${n})`);
    const all = lookup('select coalesce(sum(n), 0) from ledger') + answer();
    const ask = await serve({
      create: report('create table ledger (n integer primary key)'),
      all,
      commit: act('new') + insert(1) + act('use-existing-or-new') + insert(2) + act('commit') + all,
      rollback: act('new') + insert(4) + act('rollback') + all,
      own: act('new') + joined('insert into ledger values (?)', from('//n', 'INTEGER')) + all,
      fails: act('new') + insert(16) + insert(1) + act('commit'),
      apart:
        act('new') +
        report('insert into ledger values (32)') +
        act('suspend') +
        insert(64) +
        act('resume') +
        insert(128) +
        act('rollback') +
        all,
      none: act('commit'),
      nested: act('new') + act('new'),
    });
    await ask('create');
    expect([await ask('commit'), await ask('rollback'), await ask('own', { n: 8 }), await ask('all')]).toEqual([
      '3',
      '3',
      '11',
      '3',
    ]);
    expect(await ask('fails')).toMatch(/duplicate/i);
    expect([await ask('all'), await ask('apart')]).toEqual(['3', '99']);
    expect([await ask('none'), await ask('nested')]).toEqual([
      'fault: No transaction is open',
      expect.stringContaining('nested'),
    ]);
    // More than the pool holds: each must give its connection back.
    const numbers = Array.from({ length: 30 }, (_, index) => 1000 + index);
    expect(await Promise.all(numbers.map((n) => ask('own', { n })))).toEqual(numbers.map((n) => String(99 + n)));
  });

  test('the wait for a connection is bounded', async () => {
    const pool = poolAt(url, '<property name="maxactive" value="1"/><property name="maxwait" value="50"/>');
    const ask = await serve({
      starved: act('new') + lookup('select 1', '', pool) + act('suspend') + lookup('select 2', '', pool),
    });
    expect(await ask('starved')).toContain('all 1 connections (maxActive) stayed in use for 50 ms');
  });

  test('a datasource comes from deployment.toml or from a file, which may arrive later', async () => {
    const toml = `[[datasource]]\nid = "Shop"\nurl = "${url}"\nusername = "myelin"\npassword = "pass&word"\npool_options.maxActive = 2`;
    const named = (name: string) => lookup('select 7', result(1), `<dsName>${name}</dsName>`) + answer();
    const ask = await serve(
      { toml: named('jdbc/Shop'), file: named('java:comp/env/jdbc/Other') },
      { toml, env: { DB_PASSWORD: 'pass&word' } },
    );
    expect([await ask('toml'), await ask('file')]).toEqual(['7', expect.stringContaining('There is no datasource')]);
    const configuration = `<url>${url}</url><username>myelin</username><password>$SYSTEM:DB_PASSWORD</password><validationQuery>SELECT 1</validationQuery>`;
    const xml = `<datasource><name>D</name><jndiConfig><name>jdbc/Other</name></jndiConfig><definition type="RDBMS"><configuration>${configuration}</configuration></definition></datasource>`;
    writeFile(ask.server.home, 'repository/datasource.xml', xml);
    await ask.server.server.deployer.deploy();
    expect(await ask('file')).toBe('7');
  });

  test('a procedure is called, and verify repeats a flow without touching the database', async () => {
    const body = 'insert into calls values (x)';
    const procedure = scheme === 'mysql' ? body : `language sql as $$ ${body} $$`;
    const count = lookup('select count(*) from calls') + answer();
    const ask = await serve(
      {
        create: report('create table calls (n integer)') + report(`create procedure note(x integer) ${procedure}`),
        call: act('new') + joined('{call note(?)}', from('//n', 'INTEGER')) + act('commit') + count,
      },
      { toml: ALL_TRANSACTIONS },
    );
    expect([await ask('create'), await ask('call', { n: 1 })]).toEqual(['', '1']);
    await ask.server.server.stop();
    expect(await verify(ask.server.home)).toMatchObject({ same: 2, different: 0 });
    expect(await (await serve({ count }))('count')).toBe('1');
  });

  const jdbc = (table: string) => ({
    'store.jdbc.connection.url': url,
    'store.jdbc.username': 'myelin',
    'store.jdbc.password': PASSWORD,
    'store.jdbc.table': table,
  });

  test('a JDBC store keeps its messages in order through a crash of the database', async () => {
    const backend = await startBackend();
    const server = await startServer({
      artifacts: [storing(), store('S', JDBC, jdbc('queue')), endpointAt(backend.url)],
    });
    expect(await post(server, 1, 2, 3)).toEqual([202, 202, 202]);
    await db.crash();
    await server.deploy('processor', processor(FORWARDER, { 'store.connection.retry.interval': 50 }));
    expect(await post(server, 4)).toEqual([500]);
    await db.restart();
    expect(await post(server, 5)).toEqual([202]);
    await eventually(async () => expect(await sizeOf(server)).toBe(0));
    expect(numbersIn(backend.requests)).toEqual([1, 2, 3, 5]);
  });

  test('a resequencing store sorts in its table', async () => {
    const backend = await startBackend();
    const sorted = store('S', RESEQUENCE, { ...jdbc('sorted'), 'store.resequence.id.path': '=json-eval($.n)' });
    const server = await startServer({ artifacts: [storing(), sorted, endpointAt(backend.url), processor(FORWARDER)] });
    await post(server, 10, 3, 2, 1, 5, 4);
    await eventually(async () => expect(await sizeOf(server)).toBe(1));
    expect(numbersIn(backend.requests)).toEqual([1, 2, 3, 4, 5]);
  });

  test('the sample', async () => {
    const home = copySample('database');
    const { request } = await startServer({ home, env: { DB_URL: url, DB_USER: 'myelin', DB_PASSWORD: 'pass&word' } });
    await eventually(async () => expect((await request('/stock/tea')).status).toBe(404));
    await request('/stock/tea', { method: 'PUT', body: '{"count":12}' });
    expect((await request('/stock/tea')).body).toBe('{"item":"tea","count":12}');
  });
});

describe.each(['postgresql', 'mysql'])('TLS to %s', (scheme) => {
  test('is checked as the URL asks', async () => {
    const [authority, folder] = [makeAuthority(), temporaryFolder()];
    const { key, cert } = makeCertificate({ issuer: authority, name: 'database', hosts: ['127.0.0.1'] });
    const tls = { key, cert };
    const db =
      scheme === 'mysql'
        ? await startMariadb([
            `--ssl-key=${writeFile(folder, 'key.pem', key)}`,
            `--ssl-cert=${writeFile(folder, 'cert.pem', cert)}`,
          ])
        : await startPostgresql(tls);
    onTestFinished(() => db.stop());
    const cipher =
      scheme === 'mysql'
        ? "select variable_value from information_schema.session_status where variable_name = 'SSL_VERSION'"
        : 'select version from pg_stat_ssl where pid = pg_backend_pid()';
    const ca = `sslrootcert=${writeFile(folder, 'ca.pem', authority.cert)}`;
    const queries = {
      prefer: '',
      disable: 'sslmode=disable',
      ca: `sslmode=verify-ca&${ca}`,
      untrusted: 'sslmode=verify-ca',
      full: `sslmode=verify-full&${ca}`,
      name: `sslmode=verify-full&${ca}`,
    };
    const base = `jdbc:${scheme}://127.0.0.1:${db.port}/${scheme === 'mysql' ? 'shop' : 'postgres'}`;
    const ask = await serve(
      Object.fromEntries(
        Object.entries(queries).map(([name, query]) => [
          name,
          mediator(
            'dblookup',
            poolAt(`${name === 'name' || name === 'ca' ? base.replace('127.0.0.1', 'localhost') : base}?${query}`),
            cipher,
            result(1),
          ) + answer(),
        ]),
      ),
    );
    expect([await ask('prefer'), await ask('disable'), await ask('ca')]).toEqual(['TLSv1.3', '', 'TLSv1.3']);
    expect(await ask('full')).toBe('TLSv1.3');
    expect(await ask('untrusted')).toMatch(/cannot connect.*certificate/);
    expect(await ask('name')).toMatch(/cannot connect.*does not match/);
  });
});
