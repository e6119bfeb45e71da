// 0.1.0.zip is a home as release 0.1.0 left it, and is never made again. Three bodies went to /store, which keeps them in
// the durable store S, and to /relay, which is captured. The proxy D took the first message of a reliable sequence, the FIX
// acceptor echoed one order, and the user ida was added. Its code also noted a mediated file and a resequencer's place.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { durableBookmark } from '../../src/artifacts/stores/resequencing.ts';
import { unpack } from '../../src/deploy/packages/unpacking.ts';
import { Ledger } from '../../src/transports/vfs/ledger.ts';
import { startBackend } from '../support/backend.ts';
import { allSame, storedIn, verifyHere } from '../support/captures.ts';
import { soapRequest } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { FixPeer } from '../support/fix-peer.ts';
import { DESK } from '../support/fix-proxy.ts';
import { address, temporaryFolder, writeFile } from '../support/home.ts';
import { logIn, managementUrl } from '../support/management.ts';
import { RM } from '../support/reliable.ts';
import { startServer } from '../support/server.ts';
import { unusedPort } from '../support/server-process.ts';
import { processor, SAMPLER } from '../support/stores.ts';

const WRITTEN_AT = 1798134842000;
const SEQUENCE = 'urn:uuid:a4aaba46-c579-4f6a-bccb-ad3a41e675d3';
const JSON_BODY = Buffer.from('{"n":12345678901234567890,"a":["é"]}');
const BINARY_BODY = Buffer.from([0, 255, 10]);

let home: string;
let fixPort: number;

beforeEach(async () => {
  home = temporaryFolder();
  await unpack(join(import.meta.dirname, '0.1.0.zip'), home, { bytes: 2 ** 20, entries: 100 });
  fixPort = await unusedPort();
  const acceptor = readFileSync(join(home, 'conf/in.cfg'), 'utf8');
  writeFile(home, 'conf/in.cfg', acceptor.replace(/(?<=SocketAcceptPort=)\d+/, String(fixPort)));
  // Sequences and captures expire.
  vi.useFakeTimers({ toFake: ['Date'], now: WRITTEN_AT, shouldAdvanceTime: true });
  return () => vi.useRealTimers();
});

test('its captures are read whole, and verify', async () => {
  const bodies = [JSON_BODY, Buffer.from('<a>é</a>'), BINARY_BODY];
  const sides = storedIn(home).map(({ client, calls }) => [client.request.body, calls[0].response.body]);
  expect(sides).toEqual(bodies.map((body) => [body, body]));
  expect(await verifyHere(home)).toEqual(allSame(3));
});

test('its stored messages are delivered, with their edits and properties', async () => {
  const backend = await startBackend();
  const server = await startServer({ home });
  await server.deploy(
    'drain',
    `<definitions>${processor(SAMPLER, { sequence: 'out' })}<sequence name="out">
      <property name="X-Kept" scope="transport" expression="string($ctx:kept + 1)"/>
      <call blocking="true">${address(backend.url)}</call></sequence></definitions>`,
  );
  await eventually(() => expect(backend.requests).toHaveLength(3));
  expect(backend.requests.map(({ bytes, headers }) => [bytes, headers['x-kept']])).toEqual([
    [JSON_BODY, '8'],
    [expect.toSatisfy((bytes) => /^<a>é<b( xmlns="")?\/><\/a>$/.test(String(bytes))), '8'],
    [BINARY_BODY, '8'],
  ]);
});

test('its reliable sequence goes on', async () => {
  const { request } = await startServer({ home });
  const header = `<r:Sequence ${RM}><r:Identifier>${SEQUENCE}</r:Identifier><r:MessageNumber>2</r:MessageNumber></r:Sequence>`;
  const { body } = await request('/services/D', soapRequest('<n>2</n>', '', header));
  expect(body).toContain('Upper="2"');
  expect(body).toContain('<n>2</n>');
});

test('its FIX session goes on, and resends', async () => {
  await startServer({ home });
  const desk = await FixPeer.logOn(fixPort, DESK, 3);
  desk.send('2', '7=2|16=2|');
  expect(await desk.next('D')).toMatchObject({ 11: 'a', 34: '2', 43: 'Y' });
});

test('its added user logs in', async () => {
  const { log } = await startServer({ home });
  const url = managementUrl(log.map(({ text }) => text).join('\n'));
  expect(await (await logIn(url, 'ida', 'only-for-this-test')).get('apis')).toMatchObject({ count: 2 });
});

test('its record of a mediated file, and the place of its resequencer, are read', async () => {
  const { state } = (await startServer({ home })).server.runtime;
  const ledger = new Ledger(state.values('vfs-mediated'));
  await ledger.load();
  expect(ledger.get('proxy F', 'file:///in/a.csv')).toMatchObject({
    version: '3 1798134841000',
    outcome: { failed: true, reason: 'refused' },
    settled: true,
  });
  expect(await durableBookmark(state.values('resequencing'), 'R').read()).toBe(9007199254740993n);
});
