import { expect, test } from 'vitest';
import { DEAD_URL, startBackend } from './support/backend.ts';
import { address, answering, api } from './support/home.ts';
import { check, startServer } from './support/server.ts';
import { factory, serveMediators, transformed } from './support/transform.ts';

/** Too long to come in one read, so that it is a stream until something collects it. */
const STREAMED = JSON.stringify({ padding: 'x'.repeat(1_000_000), n: 7 });

test('an argument that is evaluated late reads the reply of a call, in its template or in an inner one', async () => {
  const call = `<call>${address((await startBackend()).url)}</call>`;
  const keep = (name: string) => `<property name="${name}" expression="$func:n"/>`;
  const { request } = await startServer({
    artifacts: [
      api(
        `<call-template target="outer"><with-param name="n" value="{{json-eval($.n)}}"/></call-template>${answering('$ctx:a', '$ctx:b')}`,
      ),
      `<template name="outer"><parameter name="n"/><sequence>${call}${keep('a')}<call-template target="inner"/>${keep('b')}</sequence></template>`,
      `<template name="inner"><sequence>${call}</sequence></template>`,
    ],
  });
  expect((await request('/test', { body: STREAMED })).body).toBe('7|7');
});

test("a route's condition reads the reply of the route before it", async () => {
  const route = (steps: string) =>
    `<conditionalRoute breakRoute="false"><condition><equal type="soap" source="json-eval($.n)" value="7"/></condition>
      <target><sequence>${steps}</sequence></target></conditionalRoute>`;
  const routes = route(`<call>${address((await startBackend()).url)}</call>`) + route(answering('json-eval($.n)'));
  expect(await transformed(`<conditionalRouter>${routes}</conditionalRouter>`, STREAMED)).toBe('7');
});

test("a callout's failure goes to its endpoint's onError, and a handler sees the status of a call with a target", async () => {
  const missing = await startBackend((_, response) => response.writeHead(404).end());
  const { request } = await startServer({
    artifacts: [
      api(`<callout><endpoint onError="told"><address uri="${DEAD_URL}"/></endpoint></callout>`),
      api(
        `<call blocking="true">${address(missing.url)}<target type="property">p</target></call>`,
        `<faultSequence>${answering('$axis2:HTTP_SC')}</faultSequence>`,
        'aside',
      ),
      `<sequence name="told">${answering('$ctx:ERROR_CODE')}</sequence>`,
    ],
  });
  expect((await request('/test', { body: '{}' })).body).toBe('401000');
  expect((await request('/aside', { body: '{}' })).body).toBe('404');
});

test('text that only starts like JSON cannot add members to a payload', async () => {
  const send = await serveMediators(factory('json', '{"admin":false,"tags":[$1]}', '<arg expression="$trp:Tags"/>'));
  const made = async (Tags: string) => (await send('{}', { headers: { Tags } })).body;
  expect(await made('{"a":1},{"b":2}')).toBe('{"admin":false,"tags":[{"a":1},{"b":2}]}');
  expect(await made('{}],"admin":true,"x":[')).not.toContain('"admin":true');
});

test('enrich escapes a value between single quotes', async () => {
  const enrich = `<enrich><source type="inline">{'name': '{$trp:Name}'}</source><target type="body"/></enrich>`;
  const Name = `O'Neil', 'admin': "1`;
  expect(JSON.parse(await transformed(enrich, '{}', { headers: { Name } }))).toEqual({ name: Name });
});

test('an item that the classic foreach leaves out is not replaced by a copy of the last', async () => {
  const body = '<filter source="json-eval($)" regex="1"><throwError type="X" errorMessage="one"/></filter>';
  const foreach = `<foreach expression="json-eval($.a[*])" continueLoopOnFailure="true"><sequence>${body}</sequence></foreach>`;
  expect(await transformed(foreach, '{"a":[0,1,2]}')).toBe('{"a":[0,2]}');
});

test('messageSequence says which branch of a split a message is', async () => {
  const inner = `<clone id="c"><target><sequence><drop/></sequence></target><target><sequence>
    <filter source="json-eval($)" regex="8">${answering('$ctx:messageSequence', '$ctx:messageSequence.c')}</filter>
    </sequence></target></clone>`;
  const iterate = `<iterate expression="json-eval($)"><target><sequence>${inner}</sequence></target></iterate>`;
  expect(await transformed(iterate, '[7,8,9]')).toBe('1/3|1/2');
});

test.each([
  ['<r><kind>gold</kind></r>', 'gold|any'],
  ['<r><kind>golden</kind></r>', '|any'],
  ['<r/>', '|'],
])('router takes the routes that %s matches', async (body, expected) => {
  const route = (attributes: string, name: string) =>
    `<route expression="//kind" ${attributes}><target><sequence><property name="${name}" value="${name}"/></sequence></target></route>`;
  const routes = route('match="gold" breakRouter="false"', 'gold') + route('', 'any') + route('', 'never');
  const router = `<router continueAfter="true">${routes}</router>`;
  expect(await transformed(router + answering('$ctx:gold', 'concat($ctx:any, $ctx:never)'), body)).toBe(expected);
});

test.each([
  ['<foreach expression="${payload.a}"><sequence/></foreach>', 'error', '"collection"'],
  ['<header action="remove"><a xmlns="urn:a"/></header>', 'error', '"name"'],
  ['<header name="X" scope="transport"><a xmlns="urn:a"/></header>', 'warning', 'holds no elements'],
  ['<property name="p" value="a" pattern="(a)" group="2"/>', 'warning', 'no group 2'],
  ['<variable name="v" value="a" expression="${1}"/>', 'warning', 'beside "value"'],
  [factory('text', '#{payload.n}', '', 'template-type="freemarker"'), 'error', '#{'],
])('%s is not accepted in silence', async (mediator, severity, text) => {
  const problems = await check(api(mediator));
  expect(problems).toMatchObject([{ severity }]);
  expect(`${problems[0]!.message} ${problems[0]!.hint}`).toContain(text);
});
