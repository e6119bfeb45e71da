import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { soapEnvelope, soapRequest } from './support/client.ts';
import { address, answering, api } from './support/home.ts';
import { startServer } from './support/server.ts';

const FAULT = '<sequence key="absent"/>';
const onFault = (steps: string) => `<faultSequence>${steps}</faultSequence>`;

test('an unhandled fault gives its code and the message id, and no internals', async () => {
  const { request, log } = await startServer({
    artifacts: [api(`<call>${address(`${DEAD_URL}/secret-path`)}</call>`)],
  });
  const { status, body } = await request('/test');
  expect(status).toBe(502);
  expect(body).toContain('101503');
  expect(body).toContain(log.find(({ level }) => level === 'error')!.messageId);
  expect(body).not.toMatch(/secret-path|127\.0\.0\.1/);
});

test.each([
  ['a mediator', `\n\n${FAULT}`, ''],
  ['a handled fault', `\n\n${FAULT}`, onFault('<respond/>')],
  ['a nested mediator', `\n<filter xpath="true()">\n${FAULT}\n</filter>`, ''],
  ['a call after a branch', `<filter xpath="true()">\n<log/></filter>\n<call>${address(DEAD_URL)}</call>`, ''],
  ['a send', `\n\n<send>${address(DEAD_URL)}</send>`, ''],
])('the log gives the file and line of %s', async (_, steps, handler) => {
  const server = await startServer({});
  await server.deploy('orders', api(`${steps}\n<log/>`, handler));
  await server.request('/test');
  expect(server.log.find(({ text }) => /^(Unhandled fault|Fault) /.test(text))!.at).toBe('repository/orders.xml:3');
});

test("upstream's stock fault sequence handles nothing, but one of the user's does", async () => {
  const fault = (text: string) =>
    `<sequence name="fault"><log level="custom"><property name="MESSAGE" value="${text}"/></log><drop/></sequence>`;
  const server = await startServer({ artifacts: [api(FAULT), fault("Executing default 'fault' sequence")] });
  expect((await server.request('/test')).status).toBe(500);
  await server.deploy('1', fault('noted'));
  expect((await server.request('/test')).status).toBe(202);
});

test('an empty fault sequence swallows a mediation fault, but not a failed send', async () => {
  const { request } = await startServer({
    artifacts: [
      api(FAULT, '<faultSequence/>', 'mediation'),
      api(`<send>${address(DEAD_URL)}</send>`, '<faultSequence/>', 'sending'),
    ],
  });
  expect((await request('/mediation')).status).toBe(202);
  expect((await request('/sending')).status).toBe(502);
});

test("a handler that faults, or is missing, passes on to the next, which sees the first fault's text", async () => {
  const { request } = await startServer({
    artifacts: [
      api('<sequence key="outer"/>', onFault(answering('$ctx:ERROR_MESSAGE'))),
      '<sequence name="outer" onError="nowhere"><sequence key="inner"/></sequence>',
      `<sequence name="inner" onError="broken">${FAULT}</sequence>`,
      '<sequence name="broken"><sequence key="absent-too"/></sequence>',
    ],
  });
  expect((await request('/test')).body).toBe('Sequence named absent cannot be found');
});

test('a cycle of sequences is a fault that names it', async () => {
  const { request } = await startServer({
    artifacts: [
      api('<sequence key="ping"/>', onFault(answering('$ctx:ERROR_MESSAGE'))),
      '<sequence name="ping"><sequence key="pong"/></sequence>',
      '<sequence name="pong"><sequence key="ping"/></sequence>',
    ],
  });
  expect((await request('/test')).body).toMatch(/200 deep that limits.sequence_depth allows: ping > pong > ping$/);
});

test('a handler can resend a streamed body after a failed send', async () => {
  const backup = await startBackend();
  const { request } = await startServer({
    artifacts: [api(`<send>${address(DEAD_URL)}</send>`, onFault(`<send>${address(backup.url)}</send>`))],
  });
  const body = JSON.stringify({ pad: 'x'.repeat(600_000) });
  expect((await request('/test', { body, headers: { 'Transfer-Encoding': 'chunked' } })).body).toBe(body);
});

test("a fault handler's response carries neither the client's nor the back end's credentials", async () => {
  const { request } = await startServer({
    artifacts: [
      api(
        `<header name="Authorization" scope="transport" value="Basic inner"/><call>${address(DEAD_URL)}</call>`,
        onFault('<respond/>'),
      ),
    ],
  });
  const { headers } = await request('/test', {
    headers: { Authorization: 'Bearer outer', Cookie: 'a=1', 'X-Kept': 'yes' },
  });
  expect([headers.authorization, headers.cookie, headers['x-kept']]).toEqual([undefined, undefined, 'yes']);
});

test('a made fault takes the form that its client understands', async () => {
  const makefault =
    '<makefault><code xmlns:s="http://schemas.xmlsoap.org/soap/envelope/" value="s:Client"/><reason value="a &lt; b"/></makefault>';
  const { request } = await startServer({ artifacts: [api(makefault)] });
  expect(await request('/test', { body: '{}' })).toMatchObject({ status: 500, body: '{"Exception":"a < b"}' });
  expect((await request('/test')).body).toBe('<Exception>a &lt; b</Exception>');
  expect((await request('/test', soapRequest('<ask/>'))).body).toContain('<faultstring>a &lt; b</faultstring>');
  expect((await request('/test', { ...soapRequest(''), body: '<broken' })).body).toContain(
    '<faultstring>a &lt; b</faultstring>',
  );
});

test('FORCE_ERROR_ON_SOAP_FAULT turns a fault reply into a fault', async () => {
  const backend = await startBackend((_request, response) =>
    response
      .writeHead(500, { 'Content-Type': 'text/xml' })
      .end(soapEnvelope('<s:Fault><faultcode>s:Server</faultcode><faultstring>closed</faultstring></s:Fault>')),
  );
  const { request } = await startServer({
    artifacts: [
      api(
        `<property name="FORCE_ERROR_ON_SOAP_FAULT" value="true"/><send>${address(backend.url)}</send>`,
        onFault(answering('$ctx:ERROR_CODE', '$ctx:ERROR_MESSAGE')),
      ),
    ],
  });
  expect((await request('/test', soapRequest('<ask/>'))).body).toBe('500000|closed');
});

test('FORCE_SC_ACCEPTED answers before the back end does; a one-way send without it reports a failure', async () => {
  let open = (): void => {};
  const backend = await startBackend(async (_request, response) => {
    await new Promise<void>((resolve) => {
      open = resolve;
    });
    response.end();
  });
  const { request } = await startServer({
    artifacts: [
      api(`<property name="FORCE_SC_ACCEPTED" scope="axis2" value="true"/><send>${address(backend.url)}</send>`),
      api(`<property name="OUT_ONLY" value="true"/><send>${address(DEAD_URL)}</send>`, '', 'one-way'),
    ],
  });
  expect((await request('/test', { body: '{}' })).status).toBe(202);
  await expect.poll(() => backend.requests.length, { timeout: 30_000 }).toBe(1);
  open();
  expect((await request('/one-way', { body: '{}' })).status).toBe(502);
});
