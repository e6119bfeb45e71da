import { expect, test } from 'vitest';
import { answering, api } from './support/home.ts';
import { startServer } from './support/server.ts';

const table = (side: string, type: string, className: string) =>
  `[[custom_message_${side}]]\ncontent_type = "${type}"\nclass = "${className}"\n`;
const writingAs = (type: string) => `<property name="messageType" value="${type}" scope="axis2"/><respond/>`;
const READING = api(answering('local-name($body/*)', 'string($body/*)'));

test.each([
  ['application/edi', 'org.apache.axis2.format.PlainTextBuilder', 'UNB+1', 'text|UNB+1'],
  ['application/cda', 'org.apache.axis2.builder.ApplicationXMLBuilder', '<a>1</a>', 'a|1'],
  ['application/Orders', 'org.wso2.micro.integrator.core.json.JsonStreamBuilder', '{"a":1}', 'jsonObject|1'],
  ['application/fields', 'org.apache.synapse.commons.builders.XFormURLEncodedBuilder', 'a=1', 'xformValues|1'],
  ['text/csv', 'org.apache.axis2.format.BinaryBuilder', 'a,b', 'binary|YSxi'],
])('%s is read as %s reads it', async (type, className, body, expected) => {
  const { request } = await startServer({ artifacts: [READING], toml: table('builders', type, className) });
  expect((await request('/test', { type: `${type}; v=1`, body })).body).toBe(expected);
});

test("axis2.xml's builders apply too, and only to their own home", async () => {
  const axis2 = `<axisconfig><transportReceiver name="http" class="x"/><messageBuilders>
    <messageBuilder contentType="application/edi" class="org.apache.axis2.format.PlainTextBuilder"/>
  </messageBuilders></axisconfig>`;
  const read = async (files: Record<string, string>) => {
    const { request } = await startServer({ artifacts: [READING], files });
    return (await request('/test', { type: 'application/edi', body: 'UNB' })).body;
  };
  expect([await read({ 'conf/axis2.xml': axis2 }), await read({})]).toEqual(['text|UNB', 'binary|VU5C']);
});

test('a formatter converts to its format', async () => {
  const { request } = await startServer({
    artifacts: [api(writingAs('application/orders'))],
    toml: table('formatters', 'application/orders', 'org.apache.synapse.commons.json.JsonStreamFormatter'),
  });
  const { body, headers } = await request('/test', { type: 'application/xml', body: '<a><b>1</b></a>' });
  expect([headers['content-type'], body]).toEqual(['application/orders; charset=UTF-8', '{"a":{"b":1}}']);
});

test("a page that is made here keeps its charset under upstream's relay formatter", async () => {
  const page = '<payloadFactory><format><p xmlns="">é</p></format></payloadFactory>';
  const { request } = await startServer({
    artifacts: [api(page + writingAs('text/html'))],
    toml: table('formatters', 'text/html', 'org.wso2.carbon.relay.ExpandingMessageFormatter'),
  });
  const { body, headers } = await request('/test');
  expect([headers['content-type'], body]).toEqual(['text/html; charset=UTF-8', expect.stringContaining('>é</p>')]);
});
