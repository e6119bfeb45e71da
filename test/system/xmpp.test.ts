import { afterAll, beforeAll, expect, test } from 'vitest';
import { startBackend } from '../support/backend.ts';
import { soapEnvelope, soapRequest } from '../support/client.ts';
import { eventually } from '../support/daemon.ts';
import { startProsody } from '../support/debian-messaging.ts';
import { answering, api } from '../support/home.ts';
import { startServer } from '../support/server.ts';
import { call, FAIL, logged, ONE_WAY, post, proxy } from '../support/transports.ts';

let prosody: Awaited<ReturnType<typeof startProsody>>;
beforeAll(async () => {
  prosody = await startProsody();
});
afterAll(() => prosody.stop());

function serverAs(side, user, artifacts, { password = 'secret', isTrusting = true } = {}) {
  const toml = `[[custom_transport.${side}]]
protocol = "xmpp"
parameter.'transport.xmpp.ServerUrl' = "127.0.0.1:${prosody.port}"
parameter.'transport.xmpp.ServerAccountUserName' = "${user}@localhost"
parameter.'transport.xmpp.ServerAccountPassword' = "${password}"
${isTrusting ? '[truststore]\nfile_name = "conf/ca.pem"' : ''}`;
  return startServer({ toml, artifacts, files: { 'conf/ca.pem': prosody.cert } });
}

const online = (server, times = 1) =>
  eventually(() => expect(logged(server).match(/Connected to/g)).toHaveLength(times));
const asking = (service) => api(`${call(`xmpp://esb@localhost/${service}`)}<respond/>`, '', service);

test('requests reach the service that they name, and each gets its own reply', async () => {
  const listener = await serverAs('listener', 'esb', [
    proxy('Echo', 'xmpp', '<respond/>'),
    proxy('Who', 'xmpp', answering("substring-before($trp:XMPP_FROM, '/')")),
    proxy('Bad', 'xmpp', FAIL),
  ]);
  await online(listener);
  const sender = await serverAs('sender', 'ann', ['Echo', 'Who', 'Bad', 'None'].map(asking));
  const bodies = Array.from({ length: 20 }, (_, index) => `<q>${'é😀'.repeat(index * 500)}&amp;</q>`);
  const answers = await Promise.all(bodies.map((body) => sender.request('/Echo', soapRequest(body))));
  expect(answers.map(({ body }) => body)).toEqual(bodies.map((body) => soapEnvelope(body)));
  expect((await sender.request('/Bad', post('x'))).status).toBe(502);
  expect((await sender.request('/None', post('x'))).status).toBe(502);
  expect((await sender.request('/Who', post('\x01'))).status).toBe(500);
  expect((await sender.request('/Who', post('x'))).body).toBe('ann@localhost');
  expect(logged(sender)).toMatch(/internal-server-error.*item-not-found/s);
});

test('a one-way message waits at the server for the listener; one to nobody is a fault', async () => {
  const backend = await startBackend();
  const to = (user) => api(ONE_WAY + call(`xmpp://${user}@localhost`), '', user);
  const { request } = await serverAs('sender', 'ann', [to('esb'), to('nobody')]);
  expect([(await request('/esb', post('kept'))).status, (await request('/nobody', post('x'))).status]).toEqual([
    202, 502,
  ]);
  await serverAs('listener', 'esb', [proxy('In', 'xmpp', call(backend.url))]);
  await eventually(() => expect(backend.requests).toMatchObject([{ body: 'kept' }]));
});

test('both sides log in again after the server is killed', async () => {
  const listener = await serverAs('listener', 'esb', [proxy('Echo', 'xmpp', '<respond/>')]);
  const sender = await serverAs('sender', 'ann', [asking('Echo')]);
  await online(listener);
  expect((await sender.request('/Echo', post('one'))).body).toBe('one');
  await prosody.crash();
  await prosody.restart();
  await online(listener, 2);
  expect((await sender.request('/Echo', post('two'))).body).toBe('two');
});

test.each([
  [{ isTrusting: false }, /self.signed.*Trying again/],
  [{ password: 'wrong' }, /not-authorized.*Trying again/],
])('with %j the server starts, and says why it cannot log in', async (options, reason) => {
  const server = await serverAs('listener', 'esb', [], options);
  await eventually(() => expect(logged(server)).toMatch(reason));
});
