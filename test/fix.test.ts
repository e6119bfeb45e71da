import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { packageRoot } from '../src/platform/package-root.ts';
import { startBackend } from './support/backend.ts';
import { soapEnvelope, soapRequest } from './support/client.ts';
import { copySample, eventually, startDaemon } from './support/daemon.ts';
import { FixPeer, fixVenue, order, report } from './support/fix-peer.ts';
import { DESK, endpoint, type FixProxyOptions, fixProxy, NAME_SERVICE } from './support/fix-proxy.ts';
import { api, makeHome, writeFile } from './support/home.ts';
import { check, startServer } from './support/server.ts';
import { unusedPort } from './support/server-process.ts';

const PARTIES = '453=2|448=Z|452=1|802=1|523=x|803=1|448=A|452=3|';
const ECHO = '<inSequence><respond/></inSequence>';
/** Adds a field, which takes the message through its XML form. */
const EDIT = `<enrich><source type="inline"><field xmlns="" id="1">edited</field></source>
  <target action="child" xpath="$body/message/body"/></enrich>`;
const bodyOf = ({ text }: { text: string }) => /\|56=[^|]+\|(.*)10=\d+\|$/s.exec(text)![1];

/** Puts the clock forward for the rest of the test. */
function passLogonTimeout() {
  const { now } = Date;
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => now() + 11_000);
  onTestFinished(() => clock.mockRestore());
}

async function start(options: FixProxyOptions) {
  const home = await fixProxy(options);
  return { ...(await startServer(home)), port: home.port };
}

/** A proxy between a desk that has logged on and a venue. */
async function relay(options: Partial<FixProxyOptions> & { steps?: string; venueVersion?: string } = {}) {
  const listener = await fixVenue({ sender: 'VENUE', version: options.venueVersion ?? 'FIX.4.4' });
  const steps = options.steps ? `<inSequence>${options.steps}</inSequence>` : '';
  const server = await start({ target: steps + endpoint(listener.address), ...options });
  return { ...server, listener, desk: await FixPeer.logOn(server.port, DESK) };
}

describe('FIX to FIX', () => {
  test('relays both ways and across versions, with any number of reports', async () => {
    const { desk, listener } = await relay({
      venueVersion: 'FIX.4.3',
      parameters: { Username: 'me', Password: 'hush' },
    });
    desk.send('D', order('a'));
    const venue = await listener.accept();
    expect(venue.logon).toMatchObject({ 8: 'FIX.4.3', 553: 'me', 554: 'hush' });
    expect(await venue.next('D')).toMatchObject({ 8: 'FIX.4.3', 34: '2', 49: 'HUB', 11: 'a' });
    for (const text of ['one', 'two']) venue.send('8', `${report('a')}58=${text}|`);
    expect(await desk.take(2, '8')).toMatchObject([{ 8: 'FIX.4.4', 56: 'DESK', 58: 'one' }, { 58: 'two' }]);
  });

  test.each([
    ['untouched', '', ''],
    ['edited', EDIT, '1=edited|'],
  ])('an %s message is sorted, and keeps its groups and raw data', async (_, steps, added) => {
    const { desk, listener } = await relay({ steps });
    desk.send('D', `${PARTIES}354=5|355=\xff|=\0\r|58=a<b&\xe9\r|78=0|${order('a')}`, '627=1|628=HOP|');
    const sorted = order('a').replace('60=', '58=a<b&\xe9\r|60=');
    const received = await (await listener.accept()).next('D');
    expect(bodyOf(received)).toBe(`627=1|628=HOP|${added}${sorted}78=0|354=5|355=\xff|=\0\r|${PARTIES}`);
  });

  test.each([
    ['untouched', '', ''],
    ['edited', EDIT, '1=edited|'],
  ])('with no dictionary an %s message keeps its order', async (_, steps, added) => {
    const { desk, listener, log } = await relay({ steps, acceptor: 'DataDictionary=gone.xml' });
    const body = `9999=x|6001=1|6003=b|6002=a|${order('a')}`;
    desk.send('D', body);
    expect(bodyOf(await (await listener.accept()).next('D'))).toBe(body + added);
    expect(log.filter(({ text }) => text.includes('gone.xml'))).toHaveLength(1);
  });

  test('routes between third parties by DeliverTo and OnBehalfOf', async () => {
    const acceptor = '[session]\nTargetCompID=OTHER\n[session]\nTargetCompID=DESK';
    const { desk, listener, port } = await relay({ acceptor });
    const other = await FixPeer.logOn(port, { sender: 'OTHER' });
    desk.send('D', order('a'), '50=ann|128=VENUE|');
    const venue = await listener.accept();
    expect(bodyOf(await venue.next('D'))).toBe(`115=DESK|116=ann|${order('a')}`);
    venue.send('8', report('a'), '128=DESK|');
    expect(bodyOf(await desk.next('8'))).toBe(`115=VENUE|${report('a')}`);
    venue.send('8', report('for whom?'));
    expect(await venue.next('j')).toMatchObject({ 379: 'for whom?' });
    desk.send('D', order('b'), '128=ELSEWHERE|');
    expect(await desk.next('j')).toMatchObject({ 45: '3', 372: 'D', 379: 'b', 380: '4' });
    await other.sync();
  });

  test.each([
    [{}, '128=CLIENT|129=bob|'],
    [{ ResponseDeliverToCompID: 'BACK', ResponseDeliverToLocationID: 'LON' }, '128=BACK|145=LON|'],
  ])('a response goes to the third party, under %j', async (parameters, route) => {
    const desk = await FixPeer.logOn((await start({ target: ECHO, parameters })).port, DESK);
    desk.send('D', order('a'), '115=CLIENT|116=bob|');
    expect(bodyOf(await desk.next('D'))).toBe(route + order('a'));
  });

  test('routes by content, and what a venue sends is a response', async () => {
    const [other, listener] = [await fixVenue({ sender: 'OTHER' }), await fixVenue()];
    const target = `<inSequence><in><switch source="//body/field[@id='55']">
      <case regex="ACME"><send>${endpoint(listener.address)}</send></case>
      <default><send>${endpoint(other.address)}</send></default></switch></in><out><send/></out></inSequence>`;
    const desk = await FixPeer.logOn((await start({ target })).port, DESK);
    desk.send('D', order('a'));
    const venue = await listener.accept();
    venue.send('8', report((await venue.next('D'))[11]!));
    expect(await desk.next('8')).toMatchObject({ 11: 'a' });
    expect(other.connections()).toBe(0);
  });

  test('with pairing, each reply passes the outSequence to the session that asked', async () => {
    const listener = await fixVenue();
    const { port } = await start({
      target: `${endpoint(listener.address)}<outSequence>${EDIT}<send/></outSequence>`,
      acceptor: '[session]\nTargetCompID=OTHER\n[session]\nTargetCompID=DESK',
      parameters: { SendAllToInSequence: 'false' },
    });
    const desks = [await FixPeer.logOn(port, DESK), await FixPeer.logOn(port, { sender: 'OTHER' })];
    for (const [i, desk] of desks.entries()) desk.send('D', order(i));
    const venue = await listener.accept();
    for (const received of await venue.take(2, 'D')) venue.send('8', report(received[11]!));
    for (const [i, desk] of desks.entries()) expect(await desk.next('8')).toMatchObject({ 1: 'edited', 11: String(i) });
  });

  test('BeginStringValidation keeps versions apart', async () => {
    const { desk, log } = await relay({ venueVersion: 'FIX.4.2', parameters: { BeginStringValidation: 'true' } });
    desk.send('D', order('a'));
    await desk.next('j');
    expect(log.map(({ text }) => text).join()).toContain('BeginString validation is on');
  });

  test('orders wait in the store for a venue that is away', async () => {
    const { desk, listener } = await relay({ initiator: 'ReconnectInterval=0' });
    desk.send('D', order('a'));
    const first = await listener.accept();
    await first.next('D');
    await first.hangUp();
    await listener.ignore();
    desk.send('D', order('b'));
    await desk.sync();
    passLogonTimeout();
    const second = await listener.accept(2);
    second.send('2', '7=3|16=0|');
    await second.next('4');
    expect(await second.next('D')).toMatchObject({ 11: 'b', 43: 'Y' });
  });
});

describe('order', () => {
  /** Holds each order at a back end until the test lets it go, then echoes it; the order `drop` is dropped. */
  async function held(steps = '') {
    const releases = new Map<string, () => void>();
    const backend = await startBackend(({ body }, response) => {
      releases.set(/id="11">(\w+)/.exec(body)![1]!, () => response.setHeader('Content-Type', 'text/xml').end(body));
    });
    const target = `<inSequence><call>${endpoint(backend.url)}</call>${steps}<log/>
      <filter xpath="//field[@id='11'] = 'drop'"><drop/></filter><respond/></inSequence>`;
    const { port, log } = await start({ target });
    const desk = await FixPeer.logOn(port, DESK);
    for (const id of ['a', 'drop', 'b', 'c']) desk.send('D', order(id));
    await eventually(() => expect(releases.size).toBe(4));
    for (const [i, id] of ['c', 'b', 'a', 'drop'].entries()) {
      releases.get(id)!();
      await eventually(() => expect(log.filter(({ category }) => category === 'LogMediator')).toHaveLength(i + 1));
    }
    return (await desk.take(3, 'D')).map((message) => message[11]).join('');
  }

  test('is kept, and a dropped message stalls nothing', async () => expect(await held()).toBe('abc'));

  test('is given up with IgnoreOrder', async () => {
    expect(await held('<property name="IgnoreOrder" value="true" scope="axis2"/>')).toBe('cba');
  });
});

test('FIX to HTTP: the back end gets the XML form, and the counter restarts with the connection', async () => {
  const backend = await startBackend((_, response) => response.writeHead(202).end());
  const { port } = await start({ target: `${endpoint(backend.url)}<outSequence><drop/></outSequence>` });
  const desk = await FixPeer.logOn(port, DESK);
  desk.send('D', `453=1|448=T9|452=11|58=R&D|354=2|355=\0\x02|${order('a')}`);
  const { body, headers } = await eventually(() => backend.requests[0] ?? Promise.reject());
  expect(headers).toMatchObject({
    service: 'hub',
    fixapplication: 'acceptor',
    'content-type': expect.stringContaining('text/xml'),
  });
  expect(body).toMatch(
    /Body><message inSession="FIX.4.4:HUB-(>|&gt;)DESK" counter="1"><header><field id="8">FIX.4.4<\/field><field id="9">/,
  );
  expect(body).toContain('<field id="55">ACME</field><field id="58"><![CDATA[R&D]]></field>');
  expect(body).toContain(
    '<field id="355"><rawdata href="cid:base64.AAI"/></field><field id="453">1</field><groups id="453"><group>' +
      '<field id="448">T9</field><field id="452">11</field></group></groups></body><trailer><field id="10">',
  );
  await desk.hangUp();
  (await FixPeer.logOn(port, DESK, 3)).send('D', order('b'));
  await eventually(() => expect(backend.requests[1]?.body).toContain('counter="1"'));
});

describe('HTTP to FIX', () => {
  const PAIRED = { SendAllToInSequence: 'false', DropExtraResponses: 'true' };
  const message = (body: string, type = 'D') =>
    `<message><header><field id="35">${type}</field></header><body>${body}</body></message>`;
  const field = (id: number, value: string | number) => `<field id="${id}">${value}</field>`;

  async function gateway({
    steps = NAME_SERVICE,
    timeout = '',
    ...options
  }: Partial<FixProxyOptions> & { steps?: string; timeout?: string } = {}) {
    const listener = await fixVenue();
    const target = `<inSequence>${steps}</inSequence>${endpoint(listener.address, timeout)}
      <faultSequence><makefault version="soap11"><code value="s:Server" xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"/>
        <reason expression="concat($ctx:ERROR_CODE, ' ', $ctx:ERROR_MESSAGE)"/></makefault><respond/></faultSequence>`;
    const server = await start({ target, transports: 'http', parameters: PAIRED, ...options });
    return { ...server, listener, post: (xml: string) => server.request('/services/hub', soapRequest(xml)) };
  }

  test('many first sends open one session, and each gets its own reply', async () => {
    const { post, listener } = await gateway();
    const answers = Array.from({ length: 30 }, (_, i) => post(message(field(11, `id${i}`))));
    const venue = await listener.accept();
    for (const received of await venue.take(30, 'D')) venue.send('8', report(received[11]!));
    venue.send('8', report('extra'));
    for (const [i, { body }] of (await Promise.all(answers)).entries()) expect(body).toContain(field(11, `id${i}`));
    await venue.sync();
    expect(listener.connections()).toBe(1);
  });

  test("an address that the caller chose is refused, so the proxy's password goes nowhere", async () => {
    const listener = await fixVenue();
    const { request } = await start({
      target: `<inSequence>${NAME_SERVICE}<log level="full"/><send/></inSequence>`,
      transports: 'http',
      parameters: { Username: 'me', Password: 'hush' },
      initiator: 'LogonTimeout=1',
    });
    const to = `<To xmlns="http://www.w3.org/2005/08/addressing">${listener.address}</To>`;
    const answer = await request('/services/hub', {
      ...soapRequest(''),
      body: soapEnvelope(message(field(11, 'a')), to),
    });
    expect([answer.status, listener.connections()]).toEqual([403, 0]);
  });

  test('SocketLocalHost may be a name', async () => {
    const { post, listener } = await gateway({ parameters: {}, initiator: 'SocketLocalHost=localhost' });
    const answer = post(message(field(11, 'a')));
    expect((await (await listener.accept()).next('D'))[11]).toBe('a');
    expect((await answer).status).toBe(202);
  });

  test('neither a late reply, a missing one nor a Reject shifts the pairs', async () => {
    const timeout = '<timeout><duration>{$ctx:wait}</duration><responseAction>fault</responseAction></timeout>';
    const steps = `${NAME_SERVICE}<property name="wait" expression="//field[@id='1']"/>`;
    const { post, listener } = await gateway({
      steps,
      timeout: `${timeout}<markForSuspension><errorCodes>-1</errorCodes></markForSuspension><suspendOnFailure><errorCodes>-1</errorCodes></suspendOnFailure>`,
    });
    const send = (id: string, wait = 50_000) => post(message(field(1, wait) + field(11, id)));
    const rejected = send('rejected');
    const venue = await listener.accept();
    venue.send('3', `45=${(await venue.next('D'))[34]}|58=Required tag missing|371=55|`);
    expect((await rejected).body).toContain('rejected the message: Required tag missing (55)');
    const invalid = send('invalid');
    await venue.next('D');
    venue.send('8', '11=invalid|');
    await venue.next('3');
    expect((await invalid).body).toContain('The FIX reply is invalid: Required tag missing');
    for (const id of ['late', 'never']) expect((await send(id, 50)).body).toContain('101504');
    const answer = send('good');
    await venue.take(3, 'D');
    for (const id of ['late', 'good']) venue.send('8', report(id));
    expect((await answer).body).toContain(field(11, 'good'));
  });

  test('hand-written XML: counts and lengths are recomputed, and header tags go to the header', async () => {
    const { post, listener } = await gateway({ parameters: {}, initiator: 'Encoding=UTF-8' });
    const entries = ['A', 'B'].map((id) => `<group>${field(448, id)}${field(447, 'D')}</group>`).join('');
    const body = `<groups id="453">${entries}</groups>${field(453, 9)}${field(355, '日')}${field(354, 99)}${field(49, 'FORGED')}${field(50, 'ann')}`;
    const answer = post(message(body).replace('<message>', '<message xmlns="urn:any">'));
    const received = await (await listener.accept()).next('D');
    expect(received).toMatchObject({ 49: 'HUB', 50: 'ann' });
    expect(bodyOf(received)).toBe('354=3|355=\xe6\x97\xa5|453=2|448=A|447=D|448=B|447=D|');
    expect((await answer).status).toBe(202);
  });

  test('what is not a FIX message is a fault, and nothing is sent', async () => {
    const steps = `${NAME_SERVICE}<filter xpath="//field[@id='58']"><enrich><source xpath="base64Decode('YQE1ND0y')"/>
      <target xpath="//field[@id='58']/text()"/></enrich></filter>`;
    const { post, listener } = await gateway({ steps, parameters: {} });
    const first = post(message(field(11, 'good')));
    const venue = await listener.accept();
    await Promise.all([first, venue.next('D')]);
    for (const [xml, reason] of [
      [message(field(58, 'to be replaced')), 'the value of tag 58 holds the field separator'],
      [message(field(55, '<rawdata href="cid:base64.YQFi"/>')), 'the value of tag 55 holds the field separator'],
      [message(field(96, '<rawdata href="cid:other"/>')), 'followed by its bytes in base64'],
      [message(field(55, '日')), 'Encoding=UTF-8'],
      [message('<field id="55=X">1</field>'), 'must be a tag number'],
      [message('<feild id="55"/>'), 'cannot hold'],
      [message('', '5'), 'Only the session itself may send 35=5'],
      [message(field(11, 'x'.repeat(5 << 20))), 'over limits.frame_bytes'],
      ['<message/>', 'no tag 35'],
      ['<order/>', 'its root is'],
    ]) {
      expect((await post(xml!)).body).toContain(reason);
    }
    await venue.sync();
  });

  test('a send needs its ServiceName', async () => {
    const { post } = await gateway({ steps: '<log/>' });
    expect((await post(message(''))).body).toContain('Unable to find a valid service for the message');
  });

  test('a venue that does not log on is a fault, and does not get the order later', async () => {
    const { post, listener } = await gateway();
    const answer = post(message(field(11, 'a')));
    await listener.ignore();
    passLogonTimeout();
    expect((await answer).body).toContain('101503 The FIX session FIX.4.4:HUB');
    await (await listener.accept()).sync();
  });

  test('its session ends with the proxy', async () => {
    const { post, listener, deploy } = await gateway({ parameters: {} });
    const answer = post(message(''));
    const venue = await listener.accept();
    await Promise.all([answer, venue.next('D')]);
    await deploy('0', api('<respond/>'));
    await venue.next('5');
  });
});

describe('deployment', () => {
  test('sessions outlive a redeployment, unless their own settings change', async () => {
    const { port, home, deploy } = await start({ target: ECHO });
    const desk = await FixPeer.logOn(port, DESK);
    const proxy = readFileSync(join(home, 'repository/0.xml'), 'utf8').replace(/ xmlns="[^"]+"/, '');
    await deploy('other', api('<respond/>'));
    await deploy('0', proxy.replace('<respond/>', `${EDIT}<respond/>`));
    desk.send('D', order('a'));
    expect(await desk.next('D')).toMatchObject({ 1: 'edited', 34: '2' });
    writeFile(home, 'conf/in.cfg', `${readFileSync(join(home, 'conf/in.cfg'))}\n[session]\nTargetCompID=NEW`);
    const deploying = deploy('0', proxy);
    await desk.next('5');
    await deploying;
    await FixPeer.logOn(port, { sender: 'NEW' });
  });

  test('a session that a send opened stops with the acceptors, so no report comes in for nobody', async () => {
    const { desk, listener, deploy, log } = await relay();
    desk.send('D', order('a'));
    const venue = await listener.accept();
    await venue.next('D');
    await deploy('0', api('<respond/>'));
    expect(log.filter(({ text }) => text.includes('Disconnected'))).toHaveLength(2);
    await Promise.all([desk.next('5'), venue.next('5')]);
  });

  test('after kill -9, an order whose flow had not ended is asked for again and marked', async () => {
    const backend = await startBackend(({ body }, response) => {
      if (!body.includes('stuck') || body.includes('id="97"')) response.setHeader('Content-Type', 'text/xml').end(body);
    });
    const options = await fixProxy({ target: endpoint(backend.url), parameters: { AcceptorMessageStore: 'file' } });
    const home = makeHome(options);
    const daemon = await startDaemon(home);
    const before = await FixPeer.logOn(options.port, DESK);
    before.send('D', order('done'));
    await before.next('D');
    before.send('D', order('stuck'));
    await eventually(() => expect(backend.requests).toHaveLength(2));
    await before.sync();
    await daemon.stop('SIGKILL');

    const restarted = await startDaemon(home);
    const after = await FixPeer.logOn(options.port, DESK, 5);
    expect(await after.next('2')).toMatchObject({ 34: '5', 7: '3' });
    after.resend(3, 'D', order('stuck'));
    after.resend(4, '4', '36=6|123=Y|');
    expect(await after.next('D')).toMatchObject({ 11: 'stuck', 97: 'Y' });
    after.send('2', '7=2|16=2|');
    expect(await after.next('D')).toMatchObject({ 11: 'done', 43: 'Y' });
    const stopping = restarted.stop();
    await after.next('5');
    expect(await stopping).toBe(0);
  });

  test('an event handler checks passwords and adds to the Logon', async () => {
    const options = await fixProxy({ target: ECHO, parameters: { AcceptorSessionEventHandler: 'com.example.Gate' } });
    const gate = `export default class Gate {
      static className = 'com.example.Gate';
      events = [];
      onCreate(session) { this.events.push(session); }
      onLogon() { this.events.push('logon'); }
      fromAdmin(message) { if (message.type === 'A' && message.get(554) !== 'right') throw new Error('wrong password'); }
      toAdmin(message) { if (message.type === 'A') message.set(553, 'hub'); }
      fromApp(message) { this.events.push(message.get(11)); }
      toApp(message) { message.set(58, this.events.join()); }
    }`;
    await startServer({ ...options, files: { ...options.files, 'lib/gate.mjs': gate } });
    await expect(FixPeer.logOn(options.port, DESK, 1, '108=30|554=wrong|')).rejects.toThrow('58=Logon refused');
    const desk = await FixPeer.connect(options.port, DESK);
    desk.send('A', '98=0|108=30|554=right|');
    expect(await desk.next('A')).toMatchObject({ 553: 'hub' });
    desk.send('D', order('a'));
    expect(await desk.next('D')).toMatchObject({ 58: 'FIX.4.4:HUB->DESK,logon,a' });
  });

  test('the file and console logs mask passwords, and no value forges a line', async () => {
    const parameters = { AcceptorLogFactory: 'file', InitiatorLogFactory: 'console', Username: 'me', Password: 'hush' };
    const listener = await fixVenue();
    const { port, home, log } = await start({ target: endpoint(listener.address), parameters });
    const desk = await FixPeer.logOn(port, DESK, 1, '108=30|553=ann|554=hush|');
    desk.send('D', order('a\nforged'));
    await (await listener.accept()).next('D');
    const read = (name: string) => readFileSync(join(home, `logs/fix/FIX.4.4-HUB-DESK.${name}.log`), 'latin1');
    await eventually(() => expect(read('messages')).toContain('11=a\\x0aforged\x01'));
    await eventually(() => expect(read('event')).toContain('Logged on'));
    expect(read('messages').match(/55[34]=[^\n]*?(?=.10=)/g)).toEqual(['553=ann\x01554=***']);
    expect(JSON.stringify(log)).toContain('553=me|554=***');
    expect(JSON.stringify(log)).not.toContain('hush');
  });

  test.each([
    [{ target: endpoint('fix://venue?BeginString=FIX.4.4') }, 'error invalid-value Malformed FIX EPR'],
    [{ transports: 'http', initiator: 'HeartBtInt=soon' }, 'error invalid-value HeartBtInt'],
    [{ parameters: { AcceptorConfigURL: 'file:gone.cfg' } }, 'warning unresolved FIX is off'],
    [
      { acceptor: 'SocketKeyStore=conf/fix.jks' },
      'warning no-effect SocketKeyStore has no effect without SocketUseSSL=Y',
    ],
    [{ parameters: { AcceptorMessageStore: 'disk' } }, 'warning invalid-value "disk"'],
    [{ parameters: { AcceptorSessionEventHandler: 'com.example.Handler' } }, 'error java-class'],
    [{ parameters: { SendAllToInSeqence: 'false' } }, 'warning no-effect'],
  ] as const)('check reports %j', async (options, expected) => {
    const problems = await check(await fixProxy({ target: ECHO, ...options }));
    expect(problems.map(({ severity, code, message }) => `${severity} ${code} ${message}`)).toEqual([
      expect.stringContaining(expected),
    ]);
  });
});

describe('samples', () => {
  const tool = (name: string) => join(packageRoot, 'samples/fix-to-fix/tools', name);

  async function startExecutor(): Promise<[string, string]> {
    const child = spawn(process.execPath, [tool('executor.mjs'), '0'], { stdio: ['ignore', 'pipe', 'inherit'] });
    onTestFinished(() => void child.kill());
    return ['19876', /\d+/.exec(String(await once(child.stdout, 'data')))![0]];
  }

  test('fix-to-fix', async () => {
    const [venuePort, port] = [await startExecutor(), String(await unusedPort())];
    const edits = { 'conf/sessions.cfg': [['=9876', `=${port}`], venuePort], 'repository/orders.xml': [venuePort] };
    await startServer({ home: copySample('fix-to-fix', edits as never) });
    const { stdout } = await promisify(execFile)(process.execPath, [tool('send-order.mjs'), 'ACME', '100', port]);
    expect(stdout).toBe('FIX.4.2 report: 100 ACME at 12.30, ExecType 2\n');
  });

  test('http-to-fix', async () => {
    const { request } = await startServer({
      home: copySample('http-to-fix', { 'repository/orders.xml': [await startExecutor()] }),
    });
    const { body } = await request('/services/Orders', { body: '{"id":"A1","symbol":"ACME","quantity":100}' });
    expect(body).toBe('{"id": "A1", "filled": 100, "price": 12.30}');
  });
});
