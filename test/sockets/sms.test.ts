import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { answering, api, makeHome } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { startCentre } from '../support/sms-centre.ts';
import { call, FAIL, logged, ONE_WAY, post, proxy } from '../support/transports.ts';

const segment = (reference: number, count: number, number: number, message: string) => ({
  udh: Buffer.from([5, 0, 3, reference, count, number]),
  message,
});

test('a text names its service, operation and arguments, and the reply goes to its sender', async () => {
  const centre = await startCentre();
  const quotes = proxy('Quotes', '', answering('//getQuote/symbol', '$trp:SMS_FROM'));
  await startServer({ toml: centre.toml, artifacts: [quotes, proxy('Web', 'http', '<respond/>')] });
  expect(await centre.deliver('Quotes:getQuote:symbol=A<B')).toBe(0);
  expect(centre.submitted).toMatchObject([
    { source_addr: '4000', destination_addr: '15550100', short_message: { message: 'A<B|15550100' } },
  ]);
  expect([await centre.deliver('Web:get'), await centre.deliver('hello')]).toEqual([0x65, 0x65]);
});

test('segments are joined in any order, receipts start no flow, and a lost session is bound again', async () => {
  const centre = await startCentre();
  await startServer({ toml: centre.toml, artifacts: [proxy('Echo', 'sms', '<respond/>')] });
  expect(await centre.deliver('id:1 stat:DELIVRD', { esm_class: 4 })).toBe(0);
  centre.receivers.pop().destroy();
  for (const [number, message] of [
    [2, 'мир'],
    [1, 'Привет '],
  ]) {
    await centre.deliver(segment(9, 2, number, message));
  }
  expect(centre.texts()).toEqual(['Привет мир']);
});

test('the segments that were acknowledged survive a crash, and are gone once their message is whole', async () => {
  const centre = await startCentre();
  const home = makeHome({ toml: centre.toml, artifacts: [proxy('Echo', 'sms', '<respond/>')] });
  const daemon = await startDaemon(home);
  const early = [segment(9, 3, 2, 'two '), segment(9, 3, 1, 'one ')];
  expect(await Promise.all(early.map((part) => centre.deliver(part)))).toEqual([0, 0]);
  await daemon.stop('SIGKILL');
  centre.receivers.length = 0;
  await startServer({ home });
  for (const part of [segment(9, 3, 3, 'three'), segment(9, 3, 3, 'c'), segment(9, 3, 1, 'a'), segment(9, 3, 2, 'b')]) {
    expect(await centre.deliver(part)).toBe(0);
  }
  expect(centre.texts()).toEqual(['one two three', 'abc']);
});

test('a long message that never comes whole is set aside after an hour, and joins no later one', async () => {
  const centre = await startCentre();
  const server = await startServer({ toml: centre.toml, artifacts: [proxy('Echo', 'sms', '<respond/>')] });
  await centre.deliver(segment(9, 2, 1, 'stale '));
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 3_600_001);
  onTestFinished(() => clock.mockRestore());
  await centre.deliver(segment(9, 2, 2, 'text'));
  await centre.deliver(segment(9, 2, 1, 'fresh '));
  expect(centre.texts()).toEqual(['fresh text']);
  const folder = join(server.home, 'data/failed/sms');
  expect(readdirSync(folder).map((name) => JSON.parse(readFileSync(join(folder, name), 'utf8')))).toEqual([
    { version: 1, texts: { 1: 'stale ' } },
  ]);
  expect(logged(server)).toContain('never came whole');
});

test('a message whose flow fails is left with the centre, and in the end rejected', async () => {
  const centre = await startCentre();
  await startServer({ toml: centre.toml, artifacts: [proxy('Bad', 'sms', FAIL)] });
  const statuses = [];
  for (let attempt = 0; attempt < 5; attempt++) statuses.push(await centre.deliver('again'));
  expect(statuses).toEqual([0x64, 0x64, 0x64, 0x64, 0x65]);
});

test.each([
  ['x'.repeat(160), [160]],
  [`${'x'.repeat(152)}€${'x'.repeat(10)}`, [152, 11]],
  [`${'я'.repeat(66)}😀${'я'.repeat(10)}`, [66, 12]],
])('a long text is sent in segments that split no character (%#)', async (text, lengths) => {
  const centre = await startCentre();
  const { request } = await startServer({ toml: centre.toml, artifacts: [api(ONE_WAY + call('sms://+15550100'))] });
  expect((await request('/test', post(text))).status).toBe(202);
  expect([centre.texts().join(''), centre.texts().map(({ length }) => length)]).toEqual([text, lengths]);
  expect(centre.submitted[0]).toMatchObject({ destination_addr: '15550100', dest_addr_ton: 1 });
});

test.each([
  ['secret', 'ESME_RINVDSTADR'],
  ['wrong', 'ESME_RINVPASWD'],
])("with the password %s, the centre's refusal is a fault that names %s", async (password, status) => {
  const centre = await startCentre(password);
  const server = await startServer({ toml: centre.toml, artifacts: [api(ONE_WAY + call('sms://0'))] });
  expect((await server.request('/test', post('x'))).status).toBe(502);
  expect(logged(server)).toContain(status);
});
