import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { soapEnvelope, soapRequest } from './support/client.ts';
import { address, answering, api } from './support/home.ts';
import { startServer } from './support/server.ts';

const SOAP11 = 'http://schemas.xmlsoap.org/soap/envelope/';
const call = (url: string, attributes = '') => `<call>${address(url, attributes)}</call>`;
const onFault = (steps: string) => `<faultSequence>${steps}</faultSequence>`;
const replying = (type: string, body: string) =>
  startBackend((_, response) => response.writeHead(200, { 'Content-Type': type }).end(body));

test("mediation sees a reply in the back end's SOAP version, and the client in its own", async () => {
  const { url } = await startBackend();
  const note = '<property name="X-Seen" scope="transport" expression="namespace-uri(.)"/>';
  const { request } = await startServer({ artifacts: [api(`${call(url, 'format="soap12"')}${note}<respond/>`)] });
  const { headers, body } = await request('/test', soapRequest('<ask/>'));
  expect(headers['x-seen']).toBe('http://www.w3.org/2003/05/soap-envelope');
  expect(headers['content-type']).toMatch(/^text\/xml/);
  expect(body).toContain(SOAP11);
});

const MAKE_XML = '<payloadFactory><format><n xmlns="">1</n></format></payloadFactory>';

test.each([
  ['pox', 'text/xml', '<n>1</n>', ''],
  ['get', 'application/json', '{"n":1}', ''],
  ['rest', 'application/json', '{}', MAKE_XML],
])('a SOAP client gets an envelope after the format %s and a reply in %s', async (format, type, reply, steps) => {
  const { url } = await replying(type, reply);
  const { request } = await startServer({ artifacts: [api(`${call(url, `format="${format}"`)}${steps}<respond/>`)] });
  const { headers, body } = await request('/test', soapRequest('<ask/>'));
  expect(headers['content-type']).toMatch(/^text\/xml/);
  expect(body).toMatch(/:Body>.*>1<\/n>/);
});

test('FORCE_ERROR_ON_SOAP_FAULT moves a failover group on, and suspends the child', async () => {
  const faulty = await replying('text/xml', soapEnvelope('<s:Fault><faultstring>closed</faultstring></s:Fault>'));
  const backup = await startBackend();
  const group = `<endpoint><failover>${address(faulty.url)}${address(backup.url)}</failover></endpoint>`;
  const steps = `<property name="FORCE_ERROR_ON_SOAP_FAULT" value="true"/><send>${group}</send>`;
  const { request } = await startServer({ artifacts: [api(steps)] });
  for (const ask of ['<one/>', '<two/>']) expect((await request('/test', soapRequest(ask))).body).toContain(ask);
  expect(faulty.requests).toHaveLength(1);
});

test.each([
  `<call><endpoint><http method="get" uri-template="${DEAD_URL}"/></endpoint></call>`,
  call(DEAD_URL, 'format="soap12"'),
])("a handler finds the request's own method and type after %s", async (steps) => {
  const { request } = await startServer({
    artifacts: [api(steps, onFault(answering('$axis2:HTTP_METHOD', '$axis2:messageType')))],
  });
  expect((await request('/test', { method: 'PUT', body: '{"n":1}' })).body).toBe('PUT|application/json');
});

test('a child with retries and no delay is always ready for the next', async () => {
  const { url, requests } = await startBackend((_, response) => response.destroy());
  const retries = '<markForSuspension><retriesBeforeSuspension>40</retriesBeforeSuspension></markForSuspension>';
  const group = `<endpoint><failover>${address(url, '', retries)}</failover></endpoint>`;
  const { request } = await startServer({ artifacts: [api(`<send>${group}</send>`)] });
  await request('/test');
  expect(requests).toHaveLength(41);
});

test('JSON that is not UTF-8 faults unless it names its charset', async () => {
  const { request } = await startServer({
    artifacts: [api(answering('json-eval($.name)'), onFault(answering('$ctx:ERROR_CODE', '$ctx:ERROR_MESSAGE')))],
  });
  const body = Buffer.from('{"name":"Åsa"}', 'latin1');
  expect((await request('/test', { body })).body).toMatch(/^601000\|.*not UTF-8/);
  expect((await request('/test', { body, type: 'application/json; charset=ISO-8859-1' })).body).toBe('Åsa');
});

test('APIs give CORS headers to the listed origins alone', async () => {
  const toml = `[synapse_properties]
    "synapse.rest.CORSConfig.Access-Control-Allow-Origin" = "https://a.example, https://b.example"
    "synapse.rest.CORSConfig.Access-Control-Allow-Headers" = "X-Key"`;
  const { url } = await startBackend();
  const { request } = await startServer({ toml, artifacts: [api(`<send>${address(url)}</send>`)] });
  const from = async (Origin: string, method: string) => {
    const { status, headers } = await request('/test', { method, headers: { Origin } });
    return [status, headers['access-control-allow-origin'], headers['access-control-allow-headers']];
  };
  expect(await from('https://b.example', 'OPTIONS')).toEqual([200, 'https://b.example', 'X-Key']);
  expect(await from('https://b.example', 'GET')).toEqual([200, 'https://b.example', 'X-Key']);
  expect(await from('https://c.example', 'OPTIONS')).toEqual([403, '', 'X-Key']);
  expect(await from('https://c.example', 'GET')).toEqual([200, '', 'X-Key']);
});
