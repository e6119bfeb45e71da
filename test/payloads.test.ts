import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { soapEnvelope, soapRequest } from './support/client.ts';
import { address, answering, api } from './support/home.ts';
import { startServer } from './support/server.ts';

const asType = (type: string) => `<property name="messageType" value="${type}" scope="axis2"/>`;

test('a payload that was only read leaves as the bytes that came', async () => {
  const { request } = await startServer({
    artifacts: [api('<header name="X-N" scope="transport" expression="//n"/><respond/>')],
  });
  for (const body of ["<?xml version='1.0'?>\r\n<a  b = '1'><!-- c --><n>&#55;</n></a>\n", '{ "n" : 7,\n"x":1.10 }']) {
    expect(await request('/test', { body })).toMatchObject({ body, headers: { 'x-n': '7' } });
  }
});

test('charsets are read from the Content-Type and written as asked', async () => {
  const { request } = await startServer({
    artifacts: [
      api(`${asType('application/json')}<respond/>`),
      api('<property name="CHARACTER_SET_ENCODING" value="UTF-16BE" scope="axis2"/><respond/>', '', 'wide'),
    ],
  });
  const latin = (text: string, type: string) => ({
    body: Buffer.from(text, 'latin1'),
    type: `${type}; charset=ISO-8859-1`,
  });
  expect((await request('/test', latin('<a>é</a>', 'application/xml'))).body).toBe('{"a":"é"}');
  const wide = await request('/wide', latin('é', 'text/plain'));
  expect([wide.bytes.toString('hex'), wide.headers['content-type']]).toEqual(['00e9', 'text/plain; charset=UTF-16BE']);
});

test('gzip is undone for reading and redone for writing, and a bomb is refused', async () => {
  const { request } = await startServer({
    toml: '[limits]\nbody_bytes = 100000',
    artifacts: [api(`${asType('application/xml')}<respond/>`)],
  });
  const zipped = (text: string) =>
    request('/test', { body: gzipSync(text), type: 'application/json', headers: { 'Content-Encoding': 'gzip' } });
  expect(gunzipSync((await zipped('{"a":1}')).bytes).toString()).toBe('<jsonObject><a>1</a></jsonObject>');
  expect(await zipped(`"${'x'.repeat(5_000_000)}"`)).toMatchObject({
    status: 413,
    body: expect.stringContaining('limits.body_bytes'),
  });
});

test('the limits refuse a body that is parsed, and let one stream through', async () => {
  const backend = await startBackend();
  const { request } = await startServer({
    toml: '[limits]\nbody_bytes = 100000\nnesting = 10',
    artifacts: [api(answering('count(//a)')), api(`<send>${address(backend.url)}</send>`, '', 'relay')],
  });
  const large = `<a>${'x'.repeat(300_000)}</a>`;
  expect((await request('/test', { body: large })).status).toBe(413);
  expect((await request('/test', { body: large, headers: { 'Transfer-Encoding': 'chunked' } })).status).toBe(413);
  expect((await request('/relay', { body: large })).body).toBe(large);
  for (const body of ['<a>'.repeat(11) + '</a>'.repeat(11), '['.repeat(11) + ']'.repeat(11)]) {
    expect(await request('/test', { body })).toMatchObject({
      status: 400,
      body: expect.stringContaining('limits.nesting'),
    });
  }
});

test('bodies that together pass limits.held_bytes take turns, and all are answered', async () => {
  const { request } = await startServer({
    toml: '[limits]\nheld_bytes = 200000',
    artifacts: [api(answering('string-length(//a)'))],
  });
  const answers = await Promise.all(
    Array.from({ length: 12 }, () => request('/test', { body: `<a>${'x'.repeat(500_000)}</a>` })),
  );
  expect(new Set(answers.map(({ body }) => body))).toEqual(new Set(['500000.0']));
});

test('a DTD is refused unless the proxy asks, and an external entity is never read', async () => {
  const proxy = (name: string, allows: boolean) =>
    `<proxy name="${name}"><target><inSequence>${answering('string(//a)')}</inSequence></target><parameter name="ApplicationXMLBuilder.allowDTD">${allows}</parameter></proxy>`;
  const { request, home } = await startServer({
    artifacts: [proxy('strict', false), proxy('lax', true)],
    files: { 'private.txt': 'hidden' },
  });
  const body = '<!DOCTYPE a [<!ENTITY e "inside">]><a>&e;</a>';
  expect((await request('/services/strict', { body })).status).toBe(500);
  expect((await request('/services/lax', { body })).body).toBe('inside');
  const external = `<!DOCTYPE a [<!ENTITY e SYSTEM "file://${home}/private.txt">]><a>&e;</a>`;
  expect((await request('/services/lax', { body: external })).body).not.toContain('hidden');
});

test('multipart form data is read into elements and written again with its files whole', async () => {
  const { url } = await startServer({
    artifacts: [
      api(
        `<property name="title" expression="//mediate/title"/><header xmlns:t="urn:t" name="t:edited" value="1"/><header name="X-Title" scope="transport" expression="$ctx:title"/><respond/>`,
      ),
    ],
  });
  const bytes = Buffer.from(Array.from({ length: 512 }, (_, index) => index % 256));
  const form = new FormData();
  form.set('title', 'Plan B');
  form.set('2 words', 'é\r\n--x');
  form.set('scan', new Blob([bytes], { type: 'image/png' }), 'a b.png');
  const response = await fetch(`${url}/test`, { method: 'POST', body: form });
  const echoed = await response.formData();
  const file = echoed.get('scan') as File;
  expect([response.headers.get('x-title'), echoed.get('2 words'), file.name, file.type]).toEqual([
    'Plan B',
    'é\r\n--x',
    'a b.png',
    'image/png',
  ]);
  expect(response.headers.get('content-type')).toContain('myelin-');
  expect(Buffer.from(await file.arrayBuffer())).toEqual(bytes);
});

test('binary content is base64 to XPath and bytes again on the way out', async () => {
  const { request } = await startServer({
    artifacts: [
      api(
        `<header name="X-Data" scope="transport" expression="$body/*"/><header xmlns:t="urn:t" name="t:edited" value="1"/><respond/>`,
      ),
    ],
  });
  const body = Buffer.from([0, 255, 128]);
  expect(await request('/test', { body, type: 'application/pdf' })).toMatchObject({
    bytes: body,
    headers: { 'x-data': 'AP+A', 'content-type': 'application/pdf' },
  });
});

test('plain XML that came as text/xml gets no envelope, unless a SOAP type is chosen', async () => {
  const edit = '<payloadFactory><format><b xmlns=""/></format></payloadFactory>';
  const { request } = await startServer({
    artifacts: [api(`${edit}<respond/>`), api(`${asType('text/xml')}<respond/>`, '', 'soap')],
  });
  expect((await request('/test', { body: '<a/>', type: 'text/xml' })).body).toBe('<b xmlns=""/>');
  expect((await request('/soap', { body: '<a/>', type: 'text/xml' })).body).toMatch(
    /<soapenv:Body><a\/><\/soapenv:Body>/,
  );
});

test("a SOAP 1.2 back end's fault reaches a SOAP 1.1 client in its own version", async () => {
  const fault =
    '<e:Fault><e:Code><e:Value>e:Sender</e:Value></e:Code><e:Reason><e:Text>bad</e:Text></e:Reason></e:Fault>';
  const backend = await startBackend((_request, response) =>
    response
      .writeHead(400, { 'Content-Type': 'application/soap+xml' })
      .end(`<e:Envelope xmlns:e="http://www.w3.org/2003/05/soap-envelope"><e:Body>${fault}</e:Body></e:Envelope>`),
  );
  const { request } = await startServer({
    artifacts: [api(`<send>${address(backend.url, 'format="soap12"')}</send>`)],
  });
  const { body, headers } = await request(
    '/test',
    soapRequest('<ask/>', 'urn:ask', '<t:id xmlns:t="urn:t" s:mustUnderstand="1">7</t:id>'),
  );
  expect(backend.requests[0].headers['content-type']).toContain('action="urn:ask"');
  expect(backend.requests[0].body).toMatch(
    /xmlns:env="http:\/\/www.w3.org\/2003\/05\/soap-envelope"[^>]* env:mustUnderstand="1"/,
  );
  expect(headers['content-type']).toMatch(/^text\/xml/);
  expect(body).toMatch(/>soapenv:Client<\/faultcode><faultstring>bad</);
});

test('callout sends a part of the message and puts the reply in its place, or in a property', async () => {
  const backend = await startBackend((_request, response) =>
    response.setHeader('Content-Type', 'text/xml').end(soapEnvelope('<price>9</price>')),
  );
  const callout = (target: string) =>
    `<callout serviceURL="${backend.url}" action="urn:price"><source xpath="//item"/><target ${target}/></callout>`;
  const { request } = await startServer({
    artifacts: [api(`${callout('key="p"')}${callout('xpath="//item"')}${answering('$ctx:p', 'string(//order)')}`)],
  });
  expect((await request('/test', soapRequest('<order><id>1-</id><item>tea</item></order>'))).body).toBe('9|1-9');
  expect(backend.requests[0]).toMatchObject({
    headers: { soapaction: '"urn:price"' },
    body: expect.stringMatching(/Body><item[^>]*>tea<\/item><\//),
  });
});

test('a call can put its reply in a variable and keep the payload', async () => {
  const backend = await startBackend();
  const call = `<call>${address(backend.url)}<source type="inline" contentType="application/json">{"n":1.50}</source><target type="variable">r</target></call>`;
  const { request } = await startServer({
    artifacts: [api(call + answering('${vars.r.payload.n}', '${vars.r.attributes.statusCode}', '//own'))],
  });
  expect((await request('/test', { body: '<own>kept</own>' })).body).toBe('1.50|200|kept');
});

test('the log mediator writes each level as upstream does, with its artifact', async () => {
  const pair = '<property name="n" expression="json-eval($.n)"/><property name="unset" expression="$ctx:unset"/>';
  const { request, log } = await startServer({
    artifacts: [
      api(
        `<log level="custom" separator="; ">${pair}</log><log level="full" category="WARN"/><log><message>Got \${payload.n}</message></log><log category="DEBUG"/>`,
      ),
    ],
  });
  await request('/test?a=1', { body: '{"n":4}' });
  const lines = log.filter(({ category }) => category === 'LogMediator');
  expect(lines.map(({ level, artifact, text }) => `${level} ${artifact} ${text}`)).toEqual([
    'info api:test n = 4; unset = null',
    `warn api:test To: /test?a=1, MessageID: ${lines[0].messageId}, Direction: request, Payload: {"n":4}`,
    'info api:test Got 4',
  ]);
});
