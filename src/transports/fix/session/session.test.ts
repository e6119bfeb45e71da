import { once } from 'node:events';
import tls from 'node:tls';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { makeAuthority, makeCertificate, makeJksStore, makePemStore } from '../../../../test/support/certificates.ts';
import { FixPeer, fixVenue, order } from '../../../../test/support/fix-peer.ts';
import { unusedPort } from '../../../../test/support/server-process.ts';
import { settingsOf } from '../../../../test/support/settings.ts';
import { silentLog } from '../../../diagnostics/log.ts';
import { Problems } from '../../../diagnostics/problems.ts';
import { field, fieldValue, fixMessage } from '../codec/message.ts';
import { parseCfg } from '../config/cfg-file.ts';
import { ConfigFiles } from '../config/config-files.ts';
import { planSession } from '../config/session-plan.ts';
import { Initiator } from '../net/initiator.ts';
import { Ports } from '../ports.ts';
import { MemoryStore } from '../stores/memory-store.ts';
import type { StoreBatch } from '../stores/store.ts';
import type { Delivery } from './application.ts';
import { Reporter } from './reporter.ts';
import { Session } from './session.ts';

const PEER = { sender: 'PEER' };
const STORE = { mayStore: true };
const news = (text: string) => fixMessage('B', [field(148, text)]);

/** A store that a test can watch, stall and break. */
class TestStore extends MemoryStore {
  state = { nextSender: 1, nextTarget: 1 };
  gate: (() => Promise<void>) | undefined;

  override async write(batch: StoreBatch) {
    await this.gate?.();
    super.write(batch);
    this.state = batch.state;
  }
}

/** An acceptor, or with `connectTo` an initiator. */
async function start(lines = '', { connectTo = 0, files = {}, overrides = {} } = {}) {
  const port = connectTo || (await unusedPort());
  const warnings: string[] = [];
  const log = { ...silentLog, warn: (text: string) => warnings.push(text) };
  const problems = new Problems();
  const text = `[session]\nBeginString=FIX.4.4\nSenderCompID=HUB\nTargetCompID=PEER\nReconnectInterval=0
    SocketAcceptAddress=127.0.0.1\nSocketAcceptPort=${port}\nSocketConnectHost=127.0.0.1\nSocketConnectPort=${port}\n${lines}`;
  const side = {
    role: connectTo ? 'initiator' : 'acceptor',
    store: 'memory',
    log: undefined,
    logonFields: [],
  } as const;
  const context = { files: new ConfigFiles(settingsOf(files).settings, problems), problems, log };
  const plan = planSession(parseCfg(text, 'in.cfg', problems, () => undefined).sessions[0]!, side, context);
  expect(problems.all).toEqual([]);
  const deliveries: Delivery[] = [];
  const application = {
    receive: (delivery: Delivery) => deliveries.push(delivery),
    refused() {},
    loggedOn() {},
    loggedOut() {},
    rejected() {},
    reset() {},
  };
  const planned = await plan.open(application);
  await planned.stop();
  const store = new TestStore();
  const session = new Session(
    { ...planned.settings, logoutTimeout: 0, ...overrides },
    store,
    new Reporter('session', log),
    application,
  );
  const { network } = plan;
  const initiator = 'port' in network ? undefined : new Initiator(session, network);
  const disconnect = 'port' in network ? await new Ports(log).expose(session, network) : () => initiator!.stop();
  onTestFinished(() => {
    disconnect();
    void session.stop();
  });
  const ids = () => deliveries.map(({ message }) => fieldValue(message.body, 11));
  const warned = (part: string) => vi.waitFor(() => expect(warnings.join('\n')).toContain(part), 20_000);
  return { port, session, store, deliveries, ids, warnings, warned };
}

describe('recovery', () => {
  test('messages that come early wait for the gap to close', async () => {
    const { port, ids } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    peer.nextSeqNum = 4;
    peer.send('D', order('c'));
    peer.send('D', order('d'));
    expect(await peer.next('2')).toMatchObject({ 7: '2', 16: '0' });
    peer.resend(2, 'D', order('a'));
    peer.resend(3, '4', '36=4|123=Y|');
    peer.resend(4, 'D', order('c'));
    await peer.sync();
    expect(ids()).toEqual(['a', 'c', 'd']);
  });

  test('a gap fill does not throw away an order that has already come', async () => {
    const { port, ids } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    peer.nextSeqNum = 5;
    peer.send('D', order('kept'));
    await peer.next('2');
    peer.resend(2, '4', '36=6|123=Y|');
    await peer.sync();
    expect(ids()).toEqual(['kept']);
  });

  test('what is sent while the peer is away reaches it as a resend, before anything newer', async () => {
    const { port, session } = await start();
    await session.send(news('missed'), STORE);
    const peer = await FixPeer.logOn(port, PEER);
    peer.send('2', '7=1|16=0|');
    peer.send('1', '112=after|');
    expect(await peer.next('B')).toMatchObject({ 34: '1', 43: 'Y', 122: expect.any(String), 148: 'missed' });
    expect(await peer.next('4')).toMatchObject({ 34: '2', 36: '3', 123: 'Y' });
    await peer.next('0');
  });

  test('a resend keeps the body as it was, even one that the dictionary cannot read', async () => {
    const { port, session } = await start();
    await session.send(
      fixMessage('B', [field(6000, 7), field(6001, 'a\x0152=?\x01')], [field(128, 'X'), field(97, 'Y')]),
      STORE,
    );
    const peer = await FixPeer.logOn(port, PEER);
    peer.send('2', '7=1|16=1|');
    const text = (await peer.next('B')).text.replace(/\d{8}-[\d:.]+/g, 'TIME');
    expect(text).toContain('|35=B|34=1|43=Y|49=HUB|52=TIME|56=PEER|97=Y|122=TIME|128=X|6000=7|6001=a|52=?||10=');
  });

  test('with PersistMessages=N a resend is one gap fill', async () => {
    const { port, session } = await start('PersistMessages=N');
    const peer = await FixPeer.logOn(port, PEER);
    await session.send(news('once'), STORE);
    await peer.next('B');
    peer.send('2', '7=1|16=0|');
    expect(await peer.next('4')).toMatchObject({ 34: '1', 36: '3' });
  });

  test('where a reset would lose a stored message, the send waits for the Logon instead', async () => {
    const { port, session } = await start('ResetOnLogon=Y');
    const sending = session.send(news('held'), STORE);
    const peer = await FixPeer.logOn(port, PEER);
    expect(await peer.next('B')).toMatchObject({ 34: '2', 148: 'held' });
    await sending;
  });

  test('a Logout that comes early leaves the gap open', async () => {
    const { port } = await start();
    const first = await FixPeer.logOn(port, PEER);
    first.nextSeqNum = 9;
    first.send('5');
    await first.closed;
    expect(await (await FixPeer.logOn(port, PEER, 10)).next('2')).toMatchObject({ 7: '2' });
  });
});

describe('the store', () => {
  test('an incoming message counts only once it and all before it are settled', async () => {
    const { port, store, deliveries } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    for (const id of 'ab') peer.send('D', order(id));
    await peer.sync();
    deliveries[1]!.settle(true);
    await peer.sync();
    expect(store.state.nextTarget).toBe(2);
    deliveries[0]!.settle(true);
    await vi.waitFor(() => expect(store.state.nextTarget).toBe(6));
  });

  test('a message that is given back is asked for again, and marked', async () => {
    const { port, deliveries } = await start();
    const first = await FixPeer.logOn(port, PEER);
    first.send('D', order('a'));
    await first.sync();
    deliveries[0]!.settle(false);
    await first.closed;
    const second = await FixPeer.logOn(port, PEER, 4);
    expect(await second.next('2')).toMatchObject({ 7: '2' });
    second.resend(2, 'D', order('a'));
    await vi.waitFor(() => expect(deliveries.map(({ mayBeRepeat }) => mayBeRepeat)).toEqual([false, true]));
  });

  test('a message that cannot be stored is not sent, and its number is used again', async () => {
    const { port, session, store } = await start();
    const first = await FixPeer.logOn(port, PEER);
    store.gate = () => Promise.reject(new Error('disk full'));
    await expect(session.send(news('lost'), STORE)).rejects.toThrow('disk full');
    await expect(first.next('B')).rejects.toThrow('closed');
    store.gate = undefined;
    const second = await FixPeer.connect(port, PEER);
    second.nextSeqNum = 2;
    second.send('A', '98=0|108=30|');
    expect(await second.next('A')).toMatchObject({ 34: '2' });
  });

  test('the answer to a Logout follows the answers to what came before it', async () => {
    const { port, session, deliveries } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    peer.socket.write(peer.encode('D', order('a')) + peer.encode('5'));
    await vi.waitFor(() => expect(deliveries).toHaveLength(1), { interval: 1 });
    void session.send(news('answer'), STORE);
    deliveries[0]!.settle(true);
    await peer.next('B');
    await peer.next('5');
  });
});

describe('peers that misbehave', () => {
  test('one that never logs on is closed', async () => {
    const { port, warned } = await start('LogonTimeout=1');
    const idle = await FixPeer.connect(port, PEER);
    idle.socket.write('8=FIX.4.4\x019=70\x0135=A');
    await idle.closed;
    await warned('no Logon came in time');
  });

  test('a Logon that is refused resets nothing', async () => {
    const { port, session, store, warned } = await start();
    await session.send(news('kept'), STORE);
    const peer = await FixPeer.connect(port, PEER);
    peer.send('A', '98=0|141=Y|');
    await peer.closed;
    await warned('the Logon is invalid: Required tag missing (108)');
    expect(store.state.nextSender).toBe(2);
  });

  test('one that answers every reset with another is logged out', async () => {
    const { port, warned } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    const reset = () => peer.socket.write(peer.encode('A', '98=0|108=30|141=Y|', '', 1));
    peer.socket.on('data', (text) => text.includes('\x0135=A\x01') && reset());
    reset();
    await peer.closed;
    await warned('Every Logon is answered with another reset');
  });

  test('a message over the limit closes the connection', async () => {
    const { port, warned } = await start('', { files: { 'conf/deployment.toml': '[limits]\nframe_bytes = 1000' } });
    const peer = await FixPeer.logOn(port, PEER);
    peer.socket.write('8=FIX.4.4\x019=1000\x01');
    await peer.closed;
    await warned('limits.frame_bytes');
  });

  test('a flood of garbled messages leaves the session up and the log short', async () => {
    const { port, warnings } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    peer.socket.write(peer.encode('0', '', '', 2).replace('PEER', 'PIER').repeat(500));
    await peer.sync();
    expect(warnings).toHaveLength(21);
  });

  test('one that never reads is cut off, and holds no sender for long', async () => {
    const { port, session, warned } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    peer.socket.pause();
    const large = news('x'.repeat(1 << 20));
    while (session.isLoggedOn) await session.send(large, STORE);
    await warned('the peer does not read');
  });

  test('one that floods is read only as fast as its messages are settled', async () => {
    const { port, deliveries } = await start();
    const peer = await FixPeer.logOn(port, PEER);
    peer.socket.write(Array.from({ length: 5000 }, (_, i) => peer.encode('D', order(i))).join(''));
    for (let settled = 0; settled < 5000; ) {
      await vi.waitFor(() => expect(deliveries.length).toBeGreaterThanOrEqual(Math.min(5000, settled + 1000)), 20_000);
      expect(deliveries.length - settled).toBeLessThan(2000);
      while (settled < deliveries.length) deliveries[settled++]!.settle(true);
    }
  });

  test('an address outside AllowedRemoteAddresses cannot log on', async () => {
    const { port, warned } = await start('AllowedRemoteAddresses=10.0.0.0/8, ::2');
    await expect(FixPeer.logOn(port, PEER)).rejects.toThrow('closed');
    await warned('AllowedRemoteAddresses');
    await FixPeer.logOn((await start('AllowedRemoteAddresses=127.0.0.1')).port, PEER);
  });
});

describe('an initiator', () => {
  test('reconnects with its numbers, and gives up on a silent peer', async () => {
    const venue = await fixVenue(PEER);
    const { warned } = await start('HeartBtInt=1\nLogonTag=553=me', { connectTo: venue.port });
    const first = await venue.accept();
    expect(first.logon).toMatchObject({ 34: '1', 108: '1', 553: 'me' });
    await first.closed;
    await warned('did not answer a TestRequest');
    expect(Number((await venue.accept(2)).logon[34])).toBeGreaterThan(2);
  });

  test('a send that waits in vain says why', async () => {
    const { session } = await start('', { connectTo: await unusedPort(), overrides: { logonTimeout: 300 } });
    await expect(session.send(news('x'), { mayStore: false })).rejects.toThrow(
      /did not log on within 0.3 s: cannot reach 127.0.0.1/,
    );
  });

  test('speaks FIXT with the built-in dictionaries', async () => {
    const venue = await fixVenue({ ...PEER, version: 'FIXT.1.1' });
    const { ids } = await start('BeginString=FIXT.1.1\nDefaultApplVerID=FIX.5.0SP2', { connectTo: venue.port });
    const peer = await venue.accept();
    expect(peer.logon[1137]).toBe('9');
    peer.send('D', order('new', '1089=1|'));
    peer.send('D', order('old', '1089=1|'), '1128=6|');
    expect(await peer.next('3')).toMatchObject({ 45: '3', 371: '1089' });
    expect(ids()).toEqual(['new']);
  });
});

test('the end of the schedule logs out, and the next period starts at 1', async () => {
  const clock = { isOpen: true, changesAt: Infinity };
  const schedule = { isOpen: () => clock.isOpen, period: (time: number) => Number(time >= clock.changesAt) };
  const { port, session } = await start('', { overrides: { schedule } });
  const peer = await FixPeer.logOn(port, PEER);
  clock.isOpen = false;
  await peer.next('5');
  await peer.closed;
  await expect(FixPeer.logOn(port, PEER, 2)).rejects.toThrow('closed');
  await expect(session.send(news('x'), STORE)).rejects.toThrow('outside its StartTime and EndTime');
  Object.assign(clock, { isOpen: true, changesAt: Date.now() });
  await (await FixPeer.logOn(port, PEER, 1)).sync();
});

describe('TLS', () => {
  const authority = makeAuthority();
  const certificate = makeCertificate({ issuer: authority });
  const files = {
    'key.jks': makeJksStore({ password: 'hush', keys: { fix: certificate } }),
    'key.pem': makePemStore(certificate),
    'trust.pem': authority.cert,
  };

  test('an acceptor with NeedClientAuth takes only the peers that it trusts', async () => {
    const lines =
      'SocketUseSSL=Y\nSocketKeyStore=key.jks\nSocketKeyStorePassword=hush\nNeedClientAuth=Y\nSocketTrustStore=trust.pem';
    const { port } = await start(lines, { files });
    const logOn = async ({ key, cert }: { key?: string; cert?: string }) => {
      const socket = tls.connect({ host: '127.0.0.1', port, ca: authority.cert, key, cert });
      onTestFinished(() => void socket.destroy());
      const peer = new FixPeer(socket, PEER);
      await once(socket, 'secureConnect');
      peer.send('A', '98=0|108=30|');
      return peer.next('A');
    };
    await expect(logOn({})).rejects.toThrow();
    await expect(logOn(makeCertificate())).rejects.toThrow();
    await expect(FixPeer.logOn(port, PEER)).rejects.toThrow();
    expect(await logOn(certificate)).toMatchObject({ 34: '1' });
  });

  test('an initiator checks its peer, and presents its own key', async () => {
    const venue = await fixVenue(PEER, tls.createServer({ ...certificate, ca: authority.cert, requestCert: true }));
    await (await start('SocketUseSSL=Y\nSocketKeyStore=key.pem', { connectTo: venue.port, files })).warned(
      'certificate',
    );
    const named = 'SocketUseSSL=Y\nSocketKeyStore=key.pem\nSocketTrustStore=trust.pem\nSNIHostName=other.test';
    await (await start(`${named}\nEndpointIdentificationAlgorithm=HTTPS`, { connectTo: venue.port, files })).warned(
      'altnames',
    );
    await start(named, { connectTo: venue.port, files });
    await (await venue.accept()).sync();
  });
});
