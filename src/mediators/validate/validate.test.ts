import { expect, test } from 'vitest';
import { soapRequest } from '../../../test/support/client.ts';
import { api } from '../../../test/support/home.ts';
import { check, type ServerOptions, startServer } from '../../../test/support/server.ts';

const xsd = (content: string, attributes = '') =>
  `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" ${attributes}>${content}</xs:schema>`;
const entry = (key: string, content: string) => `<localEntry key="${key}">${content}</localEntry>`;
const validate = (children: string, attributes = '') =>
  api(`<validate ${attributes}>${children}<on-fail><payloadFactory media-type="text"><format>$1</format>
    <args><arg expression="$ctx:ERROR_MESSAGE"/></args></payloadFactory><respond/></on-fail></validate><drop/>`);

async function start(options: ServerOptions) {
  const server = await startServer(options);
  const verdict = async (request: string | object) => {
    const { status, body } = await server.request('/test', typeof request === 'string' ? { body: request } : request);
    return status === 200 ? body : status === 202 ? 'valid' : 'fault';
  };
  return { server, verdict };
}

test('imports come from mappings and neighbours, may form a cycle, and are followed when they change', async () => {
  const types = (base: string) =>
    entry(
      'types',
      xsd(`<xs:simpleType name="N"><xs:restriction base="xs:${base}"/></xs:simpleType>`, 'targetNamespace="urn:t"'),
    );
  const { server, verdict } = await start({
    artifacts: [
      types('int'),
      validate('<schema key="conf:/s/main.xsd"/><resource location="http://example.org/t.xsd" key="types"/>'),
    ],
    files: {
      'registry/config/s/main.xsd': xsd('<xs:include schemaLocation="parts/n.xsd"/>'),
      'registry/config/s/parts/n.xsd': xsd(
        `<xs:include schemaLocation="../main.xsd"/><xs:import namespace="urn:t" schemaLocation="http://example.org/t.xsd"/>
        <xs:element name="n" type="t:N"/>`,
        'xmlns:t="urn:t"',
      ),
    },
  });
  expect(await verdict('<n>1</n>')).toBe('valid');
  expect(await verdict('<n>x</n>')).toContain("'x' is not a valid value");
  await server.deploy('0', types('string'));
  expect(await verdict('<n>x</n>')).toBe('valid');
});

test('several schemas work as one, on the element that the source selects', async () => {
  const inNamespace = (name: string, namespace: string) =>
    entry(name, xsd(`<xs:element name="${name}" type="xs:int"/>`, `targetNamespace="${namespace}"`));
  const { verdict } = await start({
    artifacts: [
      inNamespace('a', 'urn:1'),
      inNamespace('b', 'urn:1'),
      inNamespace('c', 'urn:2'),
      validate('<schema key="a"/><schema key="b"/><schema key="c"/>', 'source="//r/*"'),
    ],
  });
  for (const name of ['p:a', 'p:b', 'q:c']) {
    const message = (text: string) => soapRequest(`<r xmlns:p="urn:1" xmlns:q="urn:2"><${name}>${text}</${name}></r>`);
    expect(await verdict(message('1'))).toBe('valid');
    expect(await verdict(message('x'))).toContain('xs:int');
  }
  expect(await verdict('<r/>')).toContain('no element');
  expect(await verdict('{}')).toBe('fault');
});

test('XML as deep as the limit allows is validated', async () => {
  const schema = xsd(
    '<xs:element name="a"><xs:complexType><xs:sequence><xs:element ref="a" minOccurs="0"/></xs:sequence></xs:complexType></xs:element>',
  );
  const { verdict } = await start({ artifacts: [entry('s', schema), validate('<schema key="s"/>')] });
  expect(await verdict('<a>'.repeat(990) + '</a>'.repeat(990))).toBe('valid');
});

test.each([
  [{ items: { multipleOf: 0.01 } }, '[19.99,123456789.07]', '[1.005]'],
  [{ properties: { 'a/b': { type: 'integer' } } }, '{"a/b":1}', '{"a/b":1.0}'],
  [{ $schema: 'https://json-schema.org/draft-07/schema', items: { type: 'integer' } }, '[1.0]', '[1.5]'],
  [{ $schema: 'https://json-schema.org/draft/2020-12/schema', prefixItems: [{ const: 1 }] }, '[1]', '[2]'],
  [{ items: { exclusiveMinimum: 1 } }, '[2]', '[1]'],
  [{ uniqueItems: true }, '[1,"1",[1],{"a":1}]', '[{"a":1,"b":2},{"b":2,"a":1}]'],
  [{ required: ['constructor'] }, '{"constructor":1}', '{}'],
  [{ id: 'x', properties: { id: { id: 'x', pattern: '^a\\-b$' } } }, '{"id":"a-b"}', '{"id":"ab"}'],
  [{ items: { $ref: '#/definitions/n', maximum: 0 }, definitions: { n: { type: 'number' } } }, '[1]', '["1"]'],
  [{ items: { $ref: 'other#/definitions/n' } }, '[1]', '[null]'],
])('%j takes %s and refuses %s', async (schema, good, bad) => {
  const other = entry('other', '{"definitions":{"n":{"type":"number"}}}');
  const { verdict } = await start({
    artifacts: [entry('s', JSON.stringify(schema)), other, validate('<schema key="s"/>')],
  });
  expect(await verdict(good)).toBe('valid');
  expect(await verdict(bad)).toContain(' must ');
});

test('a JSON source picks a part, and nothing counts as an empty object', async () => {
  const { verdict } = await start({
    artifacts: [entry('s', '{"required":["id"]}'), validate('<schema key="s"/>', 'source="json-eval($.order)"')],
  });
  expect(await verdict('{"order":{"id":1}}')).toBe('valid');
  for (const request of ['{"id":1}', {}]) expect(await verdict(request)).toContain("required property 'id'");
});

test.each([
  [xsd('<xs:element name="a" type="xs:nothing"/>'), 'invalid-value'],
  [xsd('<xs:include schemaLocation="http://127.0.0.1:1/a.xsd"/>'), 'unresolved'],
  ['{"type":"thing"}', 'invalid-value'],
])('the broken schema %s is a warning at load and a fault for messages', async (schema, code) => {
  const artifacts = [entry('s', schema), validate('<schema key="s"/>')];
  expect(await check({ artifacts })).toMatchObject([{ severity: 'warning', code }]);
  expect(await (await start({ artifacts })).verdict(schema.startsWith('<') ? '<a/>' : '{}')).toBe('fault');
});
