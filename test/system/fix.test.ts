import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, afterEach, beforeAll, describe, expect, test } from 'vitest';
import { packageRoot } from '../../src/platform/package-root.ts';
import { openJdbcStore } from '../../src/transports/fix/stores/jdbc-store.ts';
import { soapRequest } from '../support/client.ts';
import { eventually, startDaemon } from '../support/daemon.ts';
import { FixPeer, order } from '../support/fix-peer.ts';
import { DESK, endpoint, fixProxy } from '../support/fix-proxy.ts';
import { storeContract } from '../support/fix-store-contract.ts';
import { makeHome, writeFile } from '../support/home.ts';
import { startPostgresql } from '../support/postgresql.ts';
import { startServer } from '../support/server.ts';
import { type StoreServer, unusedPort } from '../support/server-process.ts';
import { QuickFix } from './quickfix/quickfix.ts';

const APACHE_CONF = join(packageRoot, '../shared/corpus/apache-samples/repository/conf');
const folder = mkdtempSync(join(tmpdir(), 'myelin-quickfix-'));
let quickFix: QuickFix;
let database: StoreServer;

beforeAll(async () => {
  [quickFix, database] = await Promise.all([QuickFix.build(folder), startPostgresql()]);
}, 240_000);
afterEach(() => quickFix.stopAll());
afterAll(async () => {
  await database.stop();
  rmSync(folder, { recursive: true });
});

const jdbcLines = () =>
  `JdbcURL=jdbc:postgresql://127.0.0.1:${database.port}/postgres\nJdbcUser=myelin\nJdbcPassword=unchecked`;
const numbers = (count: number) => Array.from({ length: count }, (_, i) => String(i + 1));

describe("Apache Synapse's samples, against QuickFIX C++", () => {
  /** The sample and its .cfg files as they are, but for their ports and the acceptor's interface. */
  async function startSample(number: number) {
    const [port, venuePort] = [await unusedPort(), await unusedPort()];
    const home = makeHome({ toml: '[transport.fix]\nlistener.enable = true\nsender.enable = true' });
    const copy = (from: string, to: string) => {
      const text = readFileSync(join(APACHE_CONF, from), 'utf8').replace('19876', String(venuePort));
      writeFile(
        home,
        to,
        text.replace('SocketAcceptPort=9876', `SocketAcceptAddress=127.0.0.1\nSocketAcceptPort=${port}`),
      );
    };
    copy(`sample/synapse_sample_${number}.xml`, 'repository/sample.xml');
    for (const name of ['fix-synapse', 'synapse-sender'])
      copy(`sample/resources/fix/${name}.cfg`, `repository/conf/sample/resources/fix/${name}.cfg`);
    const executor = await quickFix.executor({
      version: 'FIX.4.0',
      sender: 'EXEC',
      target: 'SYNAPSE',
      port: venuePort,
    });
    return { port, executor, daemon: await startDaemon(home) };
  }

  test('257 carries orders and execution reports both ways', async () => {
    const { port, executor, daemon } = await startSample(257);
    const trader = quickFix.trader(
      { version: 'FIX.4.0', sender: 'BANZAI', target: 'SYNAPSE', port },
      { count: 50, window: 10 },
    );
    await trader.line('finished');
    await executor.until(() => executor.received.length >= 50);
    expect(executor.received).toMatchObject(numbers(50).map((id) => ({ 35: 'D', 49: 'SYNAPSE', 11: id })));
    expect(trader.received).toMatchObject(numbers(50).map((id) => ({ 35: '8', 56: 'BANZAI', 11: id, 39: '2' })));
    await eventually(() => expect(daemon.output()).toContain('inSession'));
  });

  test('258 answers HTTP requests with execution reports', async () => {
    const { daemon } = await startSample(258);
    const post = (id: string) => {
      const fields = Object.entries({ 11: id, 21: 1, 38: 5, 40: 1, 54: 1, 55: 'IBM' }).map(
        ([tag, value]) => `<field id="${tag}">${value}</field>`,
      );
      const xml = `<message><header><field id="35">D</field></header><body>${fields.join('')}</body><trailer/></message>`;
      return daemon.request('/services/FIXProxy', soapRequest(xml));
    };
    for (const [i, { status, body }] of (await Promise.all(numbers(20).map(post))).entries()) {
      expect(status).toBe(200);
      expect(body).toMatch(new RegExp(`<field id="35">8</field>.*<field id="11">${i + 1}</field>`));
    }
  });
});

/** The ids of the messages in the order of their first arrival. Any later arrival must be flagged. */
function firstArrivals(messages: readonly Record<string, string>[]): string[] {
  const seen = new Set<string>();
  for (const message of messages) {
    if (seen.has(message[11]!)) expect([message[43], message[97]], JSON.stringify(message)).toContain('Y');
    seen.add(message[11]!);
  }
  return [...seen];
}

test.each([
  ['file', 10_000, 5],
  ['jdbc', 4000, 2],
])('the %s store carries %i orders through %i crashes, all in order', async (store, count, crashes) => {
  const venuePort = await unusedPort();
  const options = await fixProxy({
    target: endpoint(`fix://127.0.0.1:${venuePort}?BeginString=FIX.4.4&amp;SenderCompID=HUB&amp;TargetCompID=VENUE`),
    parameters: { AcceptorMessageStore: store, InitiatorMessageStore: store },
    acceptor: jdbcLines(),
    initiator: jdbcLines(),
  });
  const home = makeHome(options);
  const executor = await quickFix.executor({ version: 'FIX.4.4', sender: 'VENUE', target: 'HUB', port: venuePort });
  let daemon = await startDaemon(home);
  const trader = quickFix.trader(
    { version: 'FIX.4.4', sender: 'DESK', target: 'HUB', port: options.port },
    { count, window: 300, pauseMicroseconds: 100 },
  );
  for (let crash = 1; crash <= crashes; crash++) {
    await executor.until(() => Number(executor.received.at(-1)?.[11]) >= (crash * count) / (crashes + 2));
    await daemon.stop('SIGKILL');
    daemon = await startDaemon(home);
  }
  await trader.line('finished');
  await executor.until(() => executor.received.some((message) => message[11] === String(count)));
  expect(firstArrivals(executor.received)).toEqual(numbers(count));
  // The executor fills a repeated order again, which is a new report to the proxy.
  const reports = new Map(trader.received.map((report) => [report[17], report[11]]));
  expect([...new Set(reports.values())]).toEqual(numbers(count));
  expect(firstArrivals(trader.received.map((report) => ({ ...report, 11: report[17]! })))).toEqual(
    numbers(reports.size),
  );
});

describe('PostgreSQL', () => {
  let sessions = 0;
  storeContract(() => {
    const name = `contract ${sessions++}`;
    return () => openJdbcStore(name, { url: database.url, user: undefined, password: undefined });
  }, true);

  async function query(sql: string) {
    const client = new pg.Client(database.url);
    await client.connect();
    return (await client.query(sql).finally(() => client.end())).rows;
  }

  test('a store of a later format is refused', async () => {
    const open = () => openJdbcStore('later', { url: database.url, user: undefined, password: undefined });
    await (await open()).close();
    await query("INSERT INTO myelin_fix_sessions VALUES ('later', 2, 1, 1, now())");
    await expect(open()).rejects.toThrow('its format is version 2');
  });

  test('the log masks passwords, and an outage of the database loses no order', async () => {
    const parameters = { AcceptorMessageStore: 'jdbc', AcceptorLogFactory: 'jdbc' };
    const acceptor = `${jdbcLines()}\nSessionQualifier=outage`;
    const options = await fixProxy({ target: '<inSequence><respond/></inSequence>', parameters, acceptor });
    await startServer(options);
    const before = await FixPeer.logOn(options.port, DESK, 1, '108=30|554=hush|');
    const logged = () => query("SELECT text FROM myelin_fix_log WHERE kind = 'incoming'");
    await eventually(async () => expect(await logged()).toEqual([{ text: expect.stringContaining('554=***') }]));
    await database.crash();
    before.send('D', order('a'));
    await expect(before.next('D')).rejects.toThrow('closed');
    await database.restart();
    const after = await FixPeer.logOn(options.port, DESK, 3);
    expect(await after.next('2')).toMatchObject({ 7: '2' });
    after.resend(2, 'D', order('a'));
    expect(await after.next('D')).toMatchObject({ 11: 'a' });
  });
});
