import { expect, test } from 'vitest';
import { parameterOf } from '../src/message/content-type.ts';
import { readParts } from '../src/message/formats/mime-parts.ts';
import { type Received, startBackend } from './support/backend.ts';
import { type RequestOptions, soapEnvelope, soapRequest } from './support/client.ts';
import { eventually } from './support/daemon.ts';
import { address, answering } from './support/home.ts';
import { startDestination, storingSource } from './support/reliable.ts';
import { startServer } from './support/server.ts';
import { proxyTo } from './support/soap.ts';
import {
  APPLIED,
  asymmetric,
  ENCRYPTED,
  FOR_SERVICE,
  policyEntry,
  SIGNED,
  securedHome,
} from './support/ws-security.ts';

const IMAGE = Buffer.from([0, 255, 13, 10, 45, 45, 200, 1]);
const BASE64 = IMAGE.toString('base64');
const INCLUDE = '<x:Include xmlns:x="http://www.w3.org/2004/08/xop/include" href="cid:image%40test"/>';

function packaged(type: string, content: string): RequestOptions {
  const body = Buffer.concat([
    Buffer.from(`--b\r\nContent-Type: ${type}\r\nContent-ID: <root>\r\n\r\n${soapEnvelope(content)}\r\n`),
    Buffer.from('--b\r\nContent-Type: image/png\r\nContent-ID: <image@test>\r\n\r\n'),
    IMAGE,
    Buffer.from('\r\n--b--\r\n'),
  ]);
  return { body, type: `multipart/related; boundary=b; type="${type}"; start="<root>"`, headers: { SOAPAction: '""' } };
}
const mtom = packaged('application/xop+xml', `<upload><image>${INCLUDE}</image></upload>`);
const swa = packaged('text/xml', '<upload href="cid:image@test"/>');
const EDIT = '<header name="t:seen" xmlns:t="urn:t" value="yes"/>';

async function relay(call: RequestOptions, steps: string, attributes = '', server = '') {
  const backend = await startBackend();
  const proxy = `<proxy name="P"><target><inSequence>${steps}</inSequence>${address(backend.url, attributes)}</target></proxy>`;
  const answer = await (await startServer({ artifacts: [proxy], server })).request('/services/P', call);
  return { answer, sent: backend.requests[0] };
}

function partsOf({ bytes, headers }: Pick<Received, 'bytes' | 'headers'>) {
  const [root, ...others] = readParts(bytes, parameterOf(headers['content-type'], 'boundary'));
  return {
    root: root.content.toString(),
    others: others.map((part) => [part.headers.get('Content-Type'), part.content]),
  };
}

test('a package that is only read leaves as it came', async () => {
  const { sent, answer } = await relay(mtom, '<log level="full"/>', 'optimize="mtom"');
  expect([sent.bytes, sent.headers['content-type'], answer.bytes]).toEqual([mtom.body, mtom.type, mtom.body]);
});

test('mediators see an included part as base64 text', async () => {
  expect((await relay(mtom, answering('//image'))).answer.body).toBe(BASE64);
});

test('binary content that a transformation moves is still an attachment', async () => {
  const format = '<format><store xmlns=""><data>$1</data></store></format><args><arg expression="//image"/></args>';
  const { root, others } = partsOf((await relay(mtom, `<payloadFactory>${format}</payloadFactory>`)).sent);
  expect(root).toMatch(/<data><xop:Include [^>]*href="cid:1\./);
  expect(others).toEqual([['image/png', IMAGE]]);
});

test('enableMTOM false puts the content inline', async () => {
  const { sent } = await relay(mtom, '<property name="enableMTOM" value="false" scope="axis2"/>');
  expect(sent.headers['content-type']).toBe('text/xml; charset=UTF-8');
  expect(sent.body).toContain(`<image>${BASE64}</image>`);
});

test.each([
  ['optimize', '', 'optimize="mtom"', ''],
  ['the property', '<property name="enableMTOM" value="true" scope="axis2"/>', '', ''],
  ['messageType', '<property name="messageType" value="multipart/related" scope="axis2"/>', '', ''],
  ['the setting', EDIT, '', 'enable_mtom = true'],
])('%s makes MTOM of a plain envelope', async (_, steps, attributes, server) => {
  const content = `<image xmlns:m="http://www.w3.org/2005/05/xmlmime" m:contentType="image/png">${BASE64}</image>`;
  const { sent } = await relay(soapRequest(content), steps, attributes, server);
  expect(parameterOf(sent.headers['content-type'], 'type')).toBe('application/xop+xml');
  expect(partsOf(sent).others).toEqual([['image/png', IMAGE]]);
});

test('SwA attachments outlive an edit and a change of SOAP version', async () => {
  const { sent } = await relay(swa, EDIT, 'format="soap12"');
  expect(parameterOf(sent.headers['content-type'], 'type')).toBe('application/soap+xml');
  expect(partsOf(sent)).toEqual({ root: expect.stringMatching(/soap-envelope.*yes/), others: [['image/png', IMAGE]] });
});

test('an include of a part that is missing is a fault', async () => {
  const broken = packaged('application/xop+xml', INCLUDE.replace('image%40test', 'other'));
  const { answer, sent } = await relay(broken, EDIT);
  expect([answer.status, sent]).toEqual([500, undefined]);
  expect(answer.body).toContain('601000');
});

test.each([
  ['MTOM as it came', mtom, ''],
  ['edited MTOM', mtom, EDIT],
  ['edited SwA', swa, EDIT],
])('%s keeps its attachment through a message store', async (_, call, steps) => {
  const backend = await startBackend();
  const [proxy, ...others] = storingSource(backend.url).map((artifact) => artifact.replace('<enableRM/>', ''));
  const { request } = await startServer({ artifacts: [proxy.replace('<store', `${steps}$&`), ...others] });
  await request('/services/S', call);
  await eventually(() => expect(backend.requests).toHaveLength(1));
  const [sent] = backend.requests;
  expect(parameterOf(sent.headers['content-type'], 'type')).toBe(parameterOf(call.type, 'type'));
  expect(partsOf(sent).others).toEqual([['image/png', IMAGE]]);
});

test.each([
  ['MTOM', mtom],
  ['SwA', swa],
])('%s keeps its attachment through a reliable sequence, both ways', async (_, call) => {
  const { destination, backend } = await startDestination();
  const source = await startServer({ artifacts: [proxyTo('S', `${destination.url}/services/D`, '', '<enableRM/>')] });
  const answer = await source.request('/services/S', call);
  for (const each of [backend.requests[0], answer]) expect(partsOf(each).others).toEqual([['image/png', IMAGE]]);
});

test('an MTOM part is encrypted with the Body, and does not travel beside it', async () => {
  const backend = await startBackend((_, response) => response.writeHead(202).end());
  const policy = policyEntry(asymmetric() + SIGNED + ENCRYPTED + FOR_SERVICE);
  const { request } = await startServer(securedHome('client', [policy, proxyTo('P', backend.url, '', APPLIED)]));
  await request('/services/P', mtom);
  const [{ bytes }] = backend.requests;
  expect([IMAGE, BASE64, 'EncryptedData'].map((part) => bytes.includes(part))).toEqual([false, false, true]);
});
