import { readFileSync } from 'node:fs';
import { Agent } from 'node:https';
import { join } from 'node:path';
import { createClientAsync, WSSecurity } from 'soap';
import { expect, test } from 'vitest';
import { packageRoot } from '../src/platform/package-root.ts';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { soapRequest } from './support/client.ts';
import { copySample } from './support/daemon.ts';
import { check, startServer } from './support/server.ts';
import { proxyTo, quoteBackend } from './support/soap.ts';

const WSDL = readFileSync(join(packageRoot, 'samples/proxy-types/repository/quotes.wsdl'), 'utf8');
const IMPORTING = WSDL.replace('<xs:element', '<xs:import namespace="urn:a" schemaLocation="types/a.xsd"/>$&');
const schema = (namespace: string, content = '') =>
  `<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="${namespace}">${content}</schema>`;
const parameter = (name: string, value: boolean) => `<parameter name="${name}">${value}</parameter>`;
const server = 'hostname = "127.0.0.1"';

test('the package soap builds a client from the WSDL of each type of proxy in the sample, and calls it', async () => {
  const probe = await startBackend();
  await probe.close();
  const port: [RegExp, string] = [/8280/g, String(probe.port)];
  const names = ['PassThrough', 'WsdlBased', 'Logging', 'Transformer', 'Custom', 'Secure'];
  const home = copySample('proxy-types', {
    ...Object.fromEntries(
      [...names.map((name) => `${name}.xml`), 'quotes.wsdl'].map((file) => [`repository/${file}`, [port]]),
    ),
    'conf/deployment.toml': [
      ['listener.port = 0', `listener.port = ${probe.port}`],
      ['8243', '0'],
    ],
  });
  const { url, log } = await startServer({ home });
  const secureUrl = log.map(({ text }) => /Listening on (https:\S+)/.exec(text)?.[1]).find(Boolean);
  const options = { httpsAgent: new Agent({ ca: readFileSync(join(home, 'data/self-signed.pem')) }), proxy: false };
  for (const name of names) {
    const client = await createClientAsync(`${name === 'Secure' ? secureUrl : url}/services/${name}?wsdl`, {
      wsdl_options: options,
    });
    if (name === 'Secure') client.setSecurity(new WSSecurity('demo', 'change me'));
    const [result] = await client.getQuoteAsync({ symbol: 'ACME' }, options);
    expect([name, result.symbol, Number(result.price)]).toEqual([name, 'ACME', 81.5]);
  }
});

test('imports are served under the proxy, from mappings and files, and nothing else is', async () => {
  const published = '<publishWSDL uri="file:wsdl/q.wsdl"><resource location="mapped.xsd" key="b"/></publishWSDL>';
  const { request, url } = await startServer({
    artifacts: [proxyTo('P', DEAD_URL, published), `<localEntry key="b">${schema('urn:b')}</localEntry>`],
    files: {
      'wsdl/q.wsdl': IMPORTING,
      'wsdl/types/a.xsd': schema('urn:a', '<import namespace="urn:b" schemaLocation="mapped.xsd"/>'),
      'wsdl/other.xsd': schema('urn:o'),
    },
    server,
  });
  const get = async (query: string) => (await request(`/services/P?${query}`)).body;
  for (const query of ['wsdl', 'wsdl2', 'xsd', 'WSDL&v=2'])
    expect(await get(query)).toContain(`schemaLocation="${url}/services/P?xsd=a.xsd"`);
  expect(await get('xsd=a.xsd')).toContain('P?xsd=mapped.xsd');
  expect(await get('xsd=mapped.xsd')).toContain('urn:b');
  for (const name of ['other.xsd', '../conf/deployment.toml', 'b'])
    expect((await request(`/services/P?xsd=${name}`)).status).toBe(404);
  expect(await get('wsdl')).not.toContain('8280');
  expect((await request('/services')).body).toContain('P</a>: getQuote');
});

test('the parameters and WSDLEPRPrefix decide the addresses, and WSDL 2.0 converts back', async () => {
  const original = `<publishWSDL>${WSDL}</publishWSDL>${parameter('useOriginalwsdl', true)}`;
  const running = await startServer({
    artifacts: [
      proxyTo('Moved', DEAD_URL, original),
      proxyTo('Kept', DEAD_URL, original + parameter('modifyUserWSDLPortAddress', false)),
    ],
    toml: 'listener.wsdl_epr_prefix = "https://front.example"',
  });
  const get = async (path: string) => (await running.request(`/services/${path}`)).body;
  expect(await get('Moved?wsdl')).toMatch(/name="QuotesPort".*location="https:\/\/front.example\/services\/Moved"/s);
  expect(await get('Kept?wsdl')).toContain(':8280/services/Quotes"');
  await running.deploy(
    'two',
    proxyTo('Two', DEAD_URL, `<publishWSDL>${(await get('Kept?wsdl2')).replace(/<\?.*?>/, '')}</publishWSDL>`),
  );
  expect(await get('Two?wsdl')).toMatch(/portType name="TwoPortType".*soapAction="urn:getQuote"/s);
});

test('a request must match an operation by action, URL or element, unless that is switched off', async () => {
  const { url } = await quoteBackend();
  const published = `<publishWSDL>${WSDL}</publishWSDL>`;
  const { request } = await startServer({
    artifacts: [
      proxyTo('P', url, published),
      proxyTo('Any', url, published + parameter('disableOperationValidation', true)),
    ],
  });
  const other = soapRequest('<other/>', '');
  const answers = await Promise.all([
    request('/services/P', soapRequest('<other/>', 'urn:getQuote')),
    request('/services/P/getQuote', other),
    request('/services/P', soapRequest('<getQuote xmlns="urn:example:quotes"/>', '')),
    request('/services/Any', other),
    request('/services/P', other),
  ]);
  expect(answers.map(({ status }) => status)).toEqual([200, 200, 200, 200, 500]);
});

test("an endpoint's WSDL is published, and one out of reach stops a proxy only without safe mode", async () => {
  const backend = await startBackend((_, response) => response.end(WSDL));
  const dead = `<publishWSDL uri="${DEAD_URL}/?wsdl"/>`;
  const { request } = await startServer({
    artifacts: [
      `<endpoint name="e"><address uri="${backend.url}/q"/></endpoint>`,
      proxyTo('P', DEAD_URL, '<publishWSDL endpoint="e"/>'),
      proxyTo('Safe', DEAD_URL, dead),
      proxyTo('Strict', DEAD_URL, dead + parameter('enablePublishWSDLSafeMode', false)),
    ],
    allowErrors: true,
  });
  expect((await request('/services/P?wsdl')).body).toContain('urn:getQuote');
  expect([(await request('/services/Safe?wsdl')).status, (await request('/services/Strict?wsdl')).status]).toEqual([
    503, 404,
  ]);
  expect(await check(proxyTo('P', DEAD_URL, '<publishWSDL><html xmlns=""/></publishWSDL>'))).toMatchObject([
    { code: 'invalid-value' },
  ]);
});

test('a WSDL that is served as written takes the operations of all its ports', async () => {
  const { url } = await quoteBackend();
  const port = (name: string, operation: string) =>
    `<message name="${name}"><part name="p" element="q:${name}"/></message>
    <portType name="${name}"><operation name="${operation}"><input message="q:${name}"/></operation></portType>
    ${['s', 't']
      .map(
        (soap) => `<binding name="${name}${soap}" type="q:${name}"><${soap}:binding/>
        <operation name="${operation}"><${soap}:operation soapAction="urn:${name}"/></operation></binding>`,
      )
      .join('')}`;
  const published = `<publishWSDL><definitions xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:s="http://schemas.xmlsoap.org/wsdl/soap/"
    xmlns:t="http://schemas.xmlsoap.org/wsdl/soap12/" xmlns:q="urn:q" targetNamespace="urn:q">${port('A', 'ask')}${port('B', 'reset')}</definitions></publishWSDL>`;
  const { request } = await startServer({
    artifacts: [proxyTo('All', url, published + parameter('useOriginalwsdl', true)), proxyTo('First', url, published)],
  });
  const statuses = async (name: string) => {
    const asks = [soapRequest('<x/>', 'urn:A'), soapRequest('<x/>', 'urn:B'), soapRequest('<B xmlns="urn:q"/>', '')];
    return (await Promise.all(asks.map((ask) => request(`/services/${name}`, ask)))).map(({ status }) => status);
  };
  expect([await statuses('All'), await statuses('First')]).toEqual([
    [200, 200, 200],
    [200, 500, 500],
  ]);
  expect((await request('/services')).body).toContain('All</a>: ask, reset<');
  expect((await request('/services/All?wsdl2')).body.match(/operation name=/g)).toHaveLength(2);
});

test('names need not be ASCII, and the WSDL is there after a slash and for HEAD', async () => {
  const backend = await quoteBackend();
  const published = `<publishWSDL>${WSDL.replaceAll('getQuote', 'größe')}</publishWSDL>`;
  const { request } = await startServer({ artifacts: [proxyTo('Büro 1', backend.url, published)], server });
  const path = encodeURI('/services/Büro 1');
  const { body } = await request(`${path}/?wsdl`);
  expect(body).toMatch(/service [^>]*name="Büro_1"/);
  const port = new URL(/address location="([^"]+)/.exec(body)![1]!).pathname;
  expect((await request(`${port}/${encodeURI('größe')}`, soapRequest('<x/>', ''))).status).toBe(200);
  expect(await request(`${path}?wsdl`, { method: 'HEAD' })).toMatchObject({ status: 200, body: '' });
  expect(backend.requests).toHaveLength(1);
});
