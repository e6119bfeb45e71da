import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from '../support/backend.ts';
import { soapEnvelope, soapRequest } from '../support/client.ts';
import { answering, api } from '../support/home.ts';
import { check, startServer } from '../support/server.ts';
import { call, logged, ONE_WAY, post, proxy } from '../support/transports.ts';

test('a chain of proxies carries a SOAP request to the back end and its reply home', async () => {
  const backend = await startBackend();
  const via = (name, uri) =>
    `<proxy name="${name}" transports="http"><target><endpoint><address uri="${uri}"/></endpoint></target></proxy>`;
  const { request } = await startServer({
    artifacts: [via('A', 'local://localhost/services/B'), via('B', 'local:/services/C'), via('C', backend.url)],
  });
  expect((await request('/services/A', soapRequest('<q/>', 'urn:quote'))).body).toBe(soapEnvelope('<q/>'));
  expect(backend.requests[0].headers.soapaction).toContain('urn:quote');
});

test('the proxy sees headers and no properties, and its status comes back', async () => {
  const inner = `<property name="HTTP_SC" value="201" scope="axis2"/>${answering('$trp:X-Id', '$ctx:secret', '$ctx:TRANSPORT_IN_NAME')}`;
  const { request } = await startServer({
    artifacts: [
      api(`<property name="secret" value="s"/>${call('local://services/In')}<respond/>`),
      proxy('In', 'local', inner),
    ],
  });
  expect(await request('/test', post('x', 'text/plain', { 'X-Id': '7' }))).toMatchObject({
    status: 201,
    body: '7||local',
  });
  expect((await request('/services/In')).status).toBe(403);
});

test("a one-way call fails when the proxy's flow does", async () => {
  const { request } = await startServer({
    artifacts: [api(ONE_WAY + call('local://services/In')), proxy('In', 'local', call(DEAD_URL))],
  });
  expect((await request('/test', post('x'))).status).toBe(502);
});

test('a proxy that calls itself, or one that is missing, is a fault', async () => {
  const server = await startServer({
    artifacts: [proxy('Loop', '', call('local://services/Loop')), api(call('local://services/None'))],
  });
  expect((await server.request('/services/Loop', post('x'))).status).toBe(500);
  expect(logged(server)).toContain('limits.sequence_depth');
  expect((await server.request('/test', post('x'))).body).toContain('no service');
  expect(await check(api(call('local://nothing')))).toMatchObject([{ code: 'invalid-value' }]);
});

test.each(['local://services/In', 'tcp://127.0.0.1:1', 'udp://127.0.0.1:1'])(
  'a caller cannot choose %s',
  async (to) => {
    const server = await startServer({
      toml: ['tcp', 'udp'].map((name) => `[transport.${name}]\nsender.enable = true`).join('\n'),
      artifacts: ['<sequence name="main"><send/></sequence>', proxy('In', 'local', '<respond/>')],
    });
    const header = `<a:To xmlns:a="http://www.w3.org/2005/08/addressing">${to}</a:To>`;
    expect((await server.request('/', soapRequest('<q/>', 'urn:q', header))).status).toBe(403);
    expect(logged(server)).toContain('A caller may not choose');
  },
);
