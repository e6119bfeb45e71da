import { expect, test } from 'vitest';
import { startBackend } from './support/backend.ts';
import { type RequestOptions, soapRequest } from './support/client.ts';
import { address, answering, api, withNamespace } from './support/home.ts';
import { check, startServer } from './support/server.ts';

const ORDER = { body: '<order><id>7</id><item>a</item><item>b</item></order>' };
const enrich = (source: string, content: string, target: string) =>
  `<enrich><source ${source}>${content}</source><target ${target}/></enrich>`;

async function run(steps: string, options: RequestOptions, ...others: string[]) {
  const { url } = await startBackend();
  const artifacts = [api(steps.replaceAll('BACKEND', url)), ...others];
  return (await startServer({ artifacts })).request('/test', options);
}

test.each([
  ['//order', '$func:p/id', '7'],
  ['//item', '$func:p', 'a'],
  ['//item/text()', '$func:p', 'a'],
  ['count(//item)', "concat($func:p, '')", '2'],
  ['//id = 8', 'boolean($func:p)', 'false'],
  ['//absent', '$func:p', ''],
])('the template argument {%s} makes %s give %s', async (argument, expression, expected) => {
  const call = `<call-template target="t"><with-param name="p" value="{${argument}}"/></call-template>`;
  const template = `<template name="t"><parameter name="p" defaultValue="usual"/><sequence>${answering(expression)}</sequence></template>`;
  expect((await run(call, ORDER, template)).body).toBe(expected);
});

test.each([
  [
    'an unset source makes a BOOLEAN false',
    '<property name="b" type="BOOLEAN" expression="$ctx:no"/>',
    '$ctx:b',
    'false',
  ],
  [
    'an unset source removes an axis2 property',
    '<property name="a" scope="axis2" value="1"/><property name="a" scope="axis2" expression="$ctx:no"/>',
    'boolean($axis2:a)',
    'false',
  ],
  [
    'JSON that enrich stored beside an XML payload can be queried',
    enrich('type="inline"', '{"a":[5]}', 'type="property" property="p"'),
    'json-eval($ctx:p.a[0])',
    '5',
  ],
  [
    "xpath() reads the XML reply in a call's variable",
    `<call>${address('BACKEND')}<target type="variable">reply</target></call>`,
    "${xpath('/order/id', 'reply.payload')}",
    '7',
  ],
  ['the envelope round plain XML has a Header', '', 'concat(local-name(/*[1]), count(/*))', 'Header2'],
])('%s', async (_, steps, expression, expected) => {
  expect((await run(steps + answering(expression), ORDER)).body).toBe(expected);
});

test('looking for a Header leaves a JSON payload as it came', async () => {
  const body = '{"n": "42"}';
  expect((await run('<property name="h" expression="count($header)"/><respond/>', { body })).body).toBe(body);
});

test.each([ORDER, soapRequest('<order/>')])('enrich adds a SOAP header block where there was none', async (options) => {
  const add = enrich('type="inline"', '<t:key xmlns:t="urn:t">k</t:key>', 'xpath="$header" action="child"');
  expect((await run(add + answering('string($header/*)'), options)).body).toBe('k');
});

test('the original message of a JSON foreach is an envelope', async () => {
  const round = '<property name="h" expression="$ctx:FOREACH_ORIGINAL_MESSAGE//head"/>';
  const loop = `<foreach expression="json-eval($.items)"><sequence>${round}</sequence></foreach>`;
  expect((await run(loop + answering('$ctx:h'), { body: '{"head":"h","items":[1]}' })).body).toBe('h');
});

test('an aggregate with no id joins a split that has one', async () => {
  const split = `<iterate id="a" expression="//item"><target><sequence><call>${address('BACKEND')}</call></sequence></target></iterate>`;
  const join = `<aggregate><onComplete expression="//item">${answering('count(//item)')}</onComplete></aggregate>`;
  expect((await run(split + join, ORDER)).body).toBe('2.0');
});

test('an address takes properties in ${…}', async () => {
  const { url, requests } = await startBackend();
  const steps = `<property name="base" value="${url}"/><property name="n" expression="//id"/><send>${address('${base}/orders/${n}')}</send>`;
  await run(steps, ORDER);
  expect(requests.map((request) => request.url)).toEqual(['/orders/7']);
});

test("a computed fault code with no prefix is in the envelope's namespace", async () => {
  const fault = `<makefault><code expression="'Client'"/><reason value="no"/></makefault><respond/>`;
  expect((await run(fault, soapRequest('<order/>'))).body).toContain('>soapenv:Client<');
});

test.each([
  ['true', 200],
  ['false', 500],
])('a fault after a call with blocking=%s leaves the status %i', async (blocking, status) => {
  const steps = `<call blocking="${blocking}">${address('BACKEND')}</call><throwError type="T" errorMessage="m"/>`;
  const others = [`<sequence name="fault"><respond/></sequence>`];
  expect((await run(steps, ORDER, ...others)).status).toBe(status);
});

test('a stray Latin-1 byte in a UTF-8 artifact is warned of, and spoils no other character', async () => {
  const [before, after] = withNamespace(api(`\n${answering("'Åsa €5 caf?'")}`)).split('?');
  const files = { 'repository/a.xml': Buffer.concat([Buffer.from(before!), Buffer.of(0xe9), Buffer.from(after!)]) };
  expect(await check({ files })).toMatchObject([{ severity: 'warning', code: 'malformed', line: 2 }]);
  expect((await (await startServer({ files })).request('/test')).body).toBe('Åsa €5 café');
});

test('iterating over a whole payload that is an object makes one branch', async () => {
  const split = '<iterate expression="json-eval($)"><target><sequence><respond/></sequence></target></iterate>';
  expect((await run(split, { body: '{"n":1}' })).body).toBe('{"n":1}');
});

test.each([
  '<foreach collection="${payload}" continueLoopOnFailure="true"><sequence><log/></sequence></foreach>',
  '<foreach expression="//a" counter-variable="i"><sequence><log/></sequence></foreach>',
  '<send><endpoint uri="http://127.0.0.1:2"><address uri="http://127.0.0.1:1"/></endpoint></send>',
])('what has no effect in %s is warned of', async (steps) => {
  expect(await check(api(steps))).toMatchObject([{ severity: 'warning', code: 'no-effect' }]);
});

test.each([ORDER, soapRequest('<order/>')])('a proxy with no WSDL has the operation "mediate"', async (options) => {
  const proxy = `<proxy name="P"><target><inSequence>${answering("get-property('OperationName')")}</inSequence></target></proxy>`;
  const { request } = await startServer({ artifacts: [proxy] });
  expect((await request('/services/P', options)).body).toBe('mediate');
});
