import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { request, soapEnvelope, soapRequest } from './support/client.ts';
import { eventually } from './support/daemon.ts';
import { address, api } from './support/home.ts';
import { startServer } from './support/server.ts';
import { headerText, proxyTo, quoteBackend, WSA, wsaHeaders } from './support/soap.ts';

const SUBMISSION = 'http://schemas.xmlsoap.org/ws/2004/08/addressing';
const asking = (headers: Record<string, string>, namespace = WSA) =>
  soapRequest('<ask/>', 'urn:ask', wsaHeaders({ Action: 'urn:ask', MessageID: 'urn:uuid:1', ...headers }, namespace));

test.each([
  ['final', WSA],
  ['submission', SUBMISSION],
])("an endpoint sends %s headers in place of the caller's", async (version, namespace) => {
  const backend = await quoteBackend();
  const endpoint = address(backend.url, '', `<enableAddressing version="${version}"/>`);
  const { request } = await startServer({ artifacts: [`<proxy name="P"><target>${endpoint}</target></proxy>`] });
  const answer = await request('/services/P', asking({ To: 'urn:us' }));
  const sent = backend.requests[0].body;
  expect([headerText(sent, 'To', namespace), headerText(sent, 'Action', namespace)]).toEqual([backend.url, 'urn:ask']);
  expect(headerText(sent, 'MessageID', namespace)).toMatch(/^urn:uuid:[\da-f-]{36}$/);
  expect(sent).not.toContain('urn:us');
  expect(headerText(answer.body, 'RelatesTo')).toBe('urn:uuid:1');
});

test.each([
  ['UTF-16', (xml) => Buffer.from(`\ufeff${xml}`, 'utf16le')],
  ['UTF-8', (xml) => xml.replace(/<\w+:Header/, '<!-- <Body> -->$&')],
])('the headers of a request in %s are seen, whatever stands before them', async (charset, encode) => {
  const { request } = await startServer({
    artifacts: ['<proxy name="P"><target><inSequence><log level="full"/><respond/></inSequence></target></proxy>'],
  });
  const call = asking({ To: 'urn:us' });
  const headers = { ...call.headers, 'Content-Type': `text/xml; charset=${charset}` };
  const answer = await request('/services/P', { ...call, headers, body: encode(call.body) });
  expect(answer.body.replaceAll('\0', '')).toMatch(/RelatesTo[^>]*>urn:uuid:1</);
});

test('an endpoint with addressing leaves JSON alone', async () => {
  const backend = await startBackend();
  const { request } = await startServer({
    artifacts: [api(`<send>${address(backend.url, '', '<enableAddressing/>')}</send>`)],
  });
  expect((await request('/test', { body: '{"a": 1.0}' })).body).toBe('{"a": 1.0}');
});

test('a step that reads the payload sees the headers, and a pass-through proxy relays them untouched', async () => {
  const backend = await startBackend();
  const log = '<inSequence><log level="full"/></inSequence>';
  const server = await startServer({
    artifacts: [
      proxyTo('Plain', backend.url),
      `<proxy name="Reads"><target>${log}${address(backend.url)}</target></proxy>`,
    ],
  });
  const call = asking({ To: 'urn:us', ReplyTo: `${WSA}/anonymous` });
  await server.request('/services/Plain', call);
  await server.request('/services/Reads', call);
  expect(backend.requests[0].body).toBe(call.body);
  expect(backend.requests[1].body).not.toContain('MessageID');
  expect(server.log.find(({ category }) => category === 'LogMediator')?.text).toMatch(
    /^To: urn:us, .*ReplyTo: \S+anonymous, MessageID: urn:uuid:1,/,
  );
});

test.each([WSA, SUBMISSION])('a reply goes to an allowed ReplyTo, and a fault to FaultTo: %s', async (namespace) => {
  const [backend, inbox] = [await quoteBackend(), await startBackend()];
  const { request } = await startServer({
    artifacts: [proxyTo('P', backend.url, '<enableAddressing/>'), proxyTo('Down', DEAD_URL, '<enableAddressing/>')],
    toml: `[soap]\nreply_hosts = ["127.0.0.1:${inbox.port}"]`,
  });
  const call = asking({ ReplyTo: `${inbox.url}/replies`, FaultTo: `${inbox.url}/faults` }, namespace);
  for (const [index, name] of ['P', 'Down'].entries()) {
    expect((await request(`/services/${name}`, call)).status).toBe(202);
    await eventually(() => expect(inbox.requests).toHaveLength(index + 1));
  }
  expect(inbox.requests.map(({ url, body }) => [url, headerText(body, 'RelatesTo', namespace)])).toEqual([
    ['/replies', 'urn:uuid:1'],
    ['/faults', 'urn:uuid:1'],
  ]);
  expect(inbox.requests.map(({ body }) => /81\.5|Fault>/.exec(body)?.[0])).toEqual(['81.5', 'Fault>']);
});

test('bad headers, and a ReplyTo that the settings do not list, are refused before mediation', async () => {
  const [backend, inbox] = [await quoteBackend(), await startBackend()];
  const { request, log } = await startServer({ artifacts: [proxyTo('P', backend.url, '<enableAddressing/>')] });
  const twice = soapRequest('<ask/>', '', wsaHeaders({ Action: 'urn:a' }).repeat(2));
  for (const call of [asking({ ReplyTo: inbox.url }), asking({ Action: 'urn:other' }), twice]) {
    expect(await request('/services/P', call)).toMatchObject({
      status: 500,
      body: expect.stringContaining('wsa:InvalidAddressingHeader'),
    });
  }
  expect([backend.requests, inbox.requests]).toEqual([[], []]);
  expect(log.map(({ text }) => text).join()).toContain('[soap] reply_hosts');
});

test("separateListener takes the reply on this server's own port", async () => {
  const backend = await startBackend(async ({ body }, response) => {
    response.writeHead(202).end();
    const replyTo = new URL(headerText(body, 'ReplyTo')!);
    const headers = wsaHeaders({ RelatesTo: headerText(body, 'MessageID')! });
    await request(replyTo.origin, replyTo.pathname, { body: soapEnvelope('<late/>', headers), type: 'text/xml' });
  });
  const endpoint = address(backend.url, '', '<enableAddressing separateListener="true"/>');
  const server = await startServer({
    artifacts: [`<proxy name="P"><target>${endpoint}</target></proxy>`],
    server: 'hostname = "127.0.0.1"',
  });
  const { body } = await server.request('/services/P', soapRequest('<ask/>'));
  expect(body).toContain('<late/>');
  expect(body).not.toContain('RelatesTo');
  const stray = soapRequest('<late/>', '', wsaHeaders({ RelatesTo: 'urn:nobody' }));
  expect((await server.request('/services/__replies', stray)).status).toBe(404);
});
