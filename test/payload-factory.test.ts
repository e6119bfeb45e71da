import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parseXml } from '../src/xml/reader.ts';
import { api } from './support/home.ts';
import { check } from './support/server.ts';
import { factory, serveMediators, transformed } from './support/transform.ts';

const path = (expression, more = '') => `<arg evaluator="json" expression="${expression}" ${more}/>`;
const freemarker = (type, template, args) => factory(type, template, args, 'template-type="freemarker"');

describe('any text stays text', () => {
  const piece = fc.constantFrom(...'"\'\\<>&{}[],: \né😀', '$1', '${payload.v}', ']]>', '<b>x</b>', '&amp;', '","x":"');
  const texts = fc
    .sample(fc.array(piece, { minLength: 1, maxLength: 5 }), { seed: 7, numRuns: 60 })
    .map((parts) => `a${parts.join('')}z`);
  const hostile = [...texts, '<admin>true</admin>'];

  test.each([
    ['default', factory('json', '{"a":"$1","b":"\\"${payload.v}"}', path('$.v'))],
    ['FreeMarker', freemarker('json', '{"a":"${args.arg1}","b":"\\"${payload.v}"}', path('$.v'))],
    [
      'FreeMarker with its own escaping',
      freemarker('json', '{"a":"${payload.v?json_string}","b":"\\"${payload.v?j_string}"}'),
    ],
  ])('in JSON: %s', async (_, mediator) => {
    const send = await serveMediators(mediator);
    for (const v of hostile) expect(JSON.parse((await send(JSON.stringify({ v }))).body)).toEqual({ a: v, b: `"${v}` });
  });

  test.each([
    [
      'default',
      factory('xml', `<r a="$1" b='\${payload.v}'><t>$1</t><c><![CDATA[$1]]]]><![CDATA[></c></r>`, path('$.v')),
    ],
    [
      'FreeMarker',
      freemarker(
        'xml',
        `<r a="\${payload.v}" b='\${args.arg1}'><t>\${payload.v}</t><c>\${payload.v?xml}</c></r>`,
        path('$.v'),
      ),
    ],
  ])('in XML: %s', async (_, mediator) => {
    const send = await serveMediators(mediator);
    for (const v of hostile) {
      const { root } = parseXml((await send(JSON.stringify({ v }))).body);
      expect([root.attribute('a'), root.attribute('b'), root.element('t').text, root.element('c').text]).toEqual([
        v,
        v,
        v,
        v,
      ]);
    }
  });
});

test('JSON goes in whole and compact, and as a string between quotes', async () => {
  const mediator = factory(
    'json',
    '{"a":$1,"b":"$1","c":${payload.o.n},"z":${payload.z},"s":"${payload.z}"}',
    path('o'),
  );
  expect(await transformed(mediator, '{"o": {"n": 1.10}, "z": null}')).toBe(
    '{"a":{"n":1.10},"b":"{\\"n\\":1.10}","c":1.10,"z":null,"s":""}',
  );
});

test('XML and JSON are converted for each other', async () => {
  expect(await transformed(factory('json', '{"to":${xpath("//a")}}'), '<r><a><n>1</n></a></r>')).toBe(
    '{"to":{"a":{"n":1}}}',
  );
  expect(await transformed(factory('xml', '<r>${payload.o}</r>'), '{"o":{"n":[1,2]}}')).toBe('<r><n>1</n><n>2</n></r>');
});

test('an expression in an XML format may use its entities and prefixes', async () => {
  const mediator = `<payloadFactory xmlns:p="urn:p"><format>
    <r xmlns="" big="\${integer(xpath('//p:n')) &gt; 1 ? &quot;yes&quot; : 'no'}"/></format></payloadFactory>`;
  expect(parseXml(await transformed(mediator, '<n xmlns="urn:p">2</n>')).root.attribute('big')).toBe('yes');
});

test('JSON with a byte order mark is read in the charset that the mark stands for', async () => {
  const send = await serveMediators(factory('text', '${payload.name}'));
  expect((await send(Buffer.from('\ufeff{"name":"Åsa"}', 'utf16le'))).body).toBe('Åsa');
});

test('strings are quoted on request', async () => {
  const quoting = '<property name="QUOTE_STRING_IN_PAYLOAD_FACTORY_JSON" value="true"/>';
  expect(await transformed(quoting + factory('json', '[$1,$2,"$1"]', path('s') + path('n')), '{"s":"x","n":2}')).toBe(
    '["x",2,"x"]',
  );
});

test('a placeholder with no argument stays, with a warning', async () => {
  const mediator = factory('text', '$5 for $1', '<arg value="tea"/>');
  expect(await transformed(mediator)).toBe('$5 for tea');
  expect(await check(api(mediator))).toMatchObject([{ severity: 'warning', message: expect.stringContaining('$5') }]);
});

test('a result that is not XML faults', async () => {
  expect(await transformed(factory('xml', '$1', '<arg value="plain"/>'))).toMatch(/^fault: .* is not XML/);
});

test('a stored format is chosen for each message', async () => {
  const send = await serveMediators(
    `<payloadFactory media-type="text"><format key="{json-eval(k)}"/></payloadFactory>`,
    {
      artifacts: ['<localEntry key="one">1 ${payload.k}</localEntry>', '<localEntry key="two">2</localEntry>'],
    },
  );
  const answers = await Promise.all(['one', 'two', 'none'].map((k) => send(JSON.stringify({ k }))));
  expect(answers.map(({ body }) => body)).toEqual([
    '1 one',
    '2',
    expect.stringContaining('no local entry or registry resource "none"'),
  ]);
});

describe('FreeMarker', () => {
  test('lists, conditions and defaults', async () => {
    const template =
      '[<#list payload.rows as r><#if r.n gt 1>{"n":${r.n?c},"by":"${r.by!"nobody"}"}<#sep>,</#if></#list>]';
    expect(await transformed(freemarker('json', template), '{"rows":[{"n":1},{"n":2000},{"n":3,"by":"Ida"}]}')).toBe(
      '[{"n":2000,"by":"nobody"},{"n":3,"by":"Ida"}]',
    );
  });

  test('markup in a property or argument goes in as markup', async () => {
    const mediators = `<property name="p" expression="//a"/>${freemarker('xml', '<r>${ctx.p}${args.arg1}${payload.o.a.b}</r>', '<arg expression="//a"/>')}`;
    expect(await transformed(mediators, '<o><a><b>1</b></a></o>')).toBe('<r><a><b>1</b></a><a><b>1</b></a>1</r>');
  });

  test('a missing value faults, naming it and its line', async () => {
    expect(await transformed(freemarker('text', 'a\n${payload.a.b}'), '{"a":{}}')).toBe(
      'fault: payload.a.b is null or missing at line 2 of the FreeMarker template',
    );
  });

  test('endless recursion faults', async () => {
    expect(await transformed(freemarker('text', '<#macro m><@m/></#macro><@m/>'))).toMatch(/^fault: /);
  });

  test.each([
    ['<#include "x.ftl">', 'unsupported', 'the directive <#include> is not supported'],
    ['${"x"?new()}', 'unsupported', 'the built-in ?new is not supported'],
    ['<#setting locale="de_DE">', 'unsupported', 'locale'],
    ['\n<#list a as b>', 'invalid-expression', '<#list> is not closed at line 2'],
  ])('%j is refused at load', async (template, code, text) => {
    expect(await check(api(freemarker('text', template)))).toMatchObject([
      { code, message: expect.stringContaining(text) },
    ]);
  });
});

test.each([3, 3000])('an element of %i items goes into XML whole, with the prefixes that it uses', async (count) => {
  const format = '<?xml version="1.0" encoding="ISO-8859-1"?><é>$1|$1</é>';
  const send = await serveMediators(factory('xml', format, '<arg expression="$body/r/list"/>'));
  const items = '<p:i>ü &amp;</p:i>'.repeat(count);
  const list = `<list xmlns:p="urn:p">${items}</list>`;
  const answer = await send(`<r xmlns:p="urn:p"><list>${items}</list></r>`, { type: 'application/xml' });
  expect(answer.body).toBe(`<é>${list}|${list}</é>`);
});
