import { createSocket } from 'node:dgram';
import { expect, onTestFinished, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { eventually } from '../support/daemon.ts';
import { api } from '../support/home.ts';
import { check, startServer } from '../support/server.ts';
import { call, logged, ONE_WAY, parameters, portOf, post, proxy } from '../support/transports.ts';

const ON = '[[custom_transport.listener]]\nprotocol = "udp"\n[transport.udp]\nsender.enable = true';

async function listening(steps, values = {}, toml = ON) {
  const own = parameters({ port: 0, contentType: 'text/xml', ...values }, 'transport.udp.');
  const server = await startServer({ toml, artifacts: [proxy('Packets', 'udp', steps, own)] });
  return { ...server, uri: `udp://127.0.0.1:${portOf(server, 'udp')}?contentType=application/xml` };
}

test('a datagram is a message, and its response goes back to where it came from', async () => {
  const backend = await startBackend();
  const server = await listening(`${call(backend.url)}<respond/>`);
  await server.deploy('out', api(`${call(server.uri)}<respond/>`));
  expect((await server.request('/test', post('<a>é</a>'))).body).toBe('<a>é</a>');
  expect(backend.requests[0].headers).not.toHaveProperty('soapaction');
});

test('a datagram that is too long is dropped rather than cut, or not sent', async () => {
  const backend = await startBackend();
  const server = await listening(ONE_WAY + call(backend.url), { maxPacketSize: 4 });
  await server.deploy('out', api(ONE_WAY + call(server.uri)));
  for (const body of ['<long/>', '<a/>']) expect((await server.request('/test', post(body))).status).toBe(202);
  await eventually(() => expect(backend.requests.map(({ body }) => body)).toEqual(['<a/>']));
  expect(logged(server)).toContain('maxPacketSize');
  expect((await server.request('/test', post('x'.repeat(70_000)))).status).toBe(500);
});

test('flows at once are bounded', async () => {
  const backend = await startBackend(() => {});
  const server = await listening(call(backend.url), {}, `${ON}\nlistener.max_active = 1`);
  const client = createSocket('udp4');
  onTestFinished(() => void client.close());
  for (const text of ['<a/>', '<b/>']) client.send(text, portOf(server, 'udp'), '127.0.0.1');
  await eventually(() => expect([logged(server).includes('max_active'), backend.requests.length]).toEqual([true, 1]));
  await backend.close();
});

test('a proxy without a port, or with the listener off, is warned of', async () => {
  const artifacts = [proxy('P', 'udp', '<drop/>')];
  expect(await check({ toml: ON, artifacts })).toMatchObject([{ severity: 'warning', code: 'missing' }]);
  expect(await check({ artifacts })).toMatchObject([{ hint: expect.stringContaining('listener.enable') }]);
});
