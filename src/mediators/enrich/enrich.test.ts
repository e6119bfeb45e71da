import { expect, test } from 'vitest';
import { api } from '../../../test/support/home.ts';
import { check, startServer } from '../../../test/support/server.ts';

const enrich = (source: string, target: string, inline = '') =>
  `<enrich><source ${source}>${inline}</source><target ${target}/></enrich>`;
const inline = (content: string, target: string) => enrich('type="inline"', target, content);
const V = 'type="property" property="v"';
const set = (value: string) => `<property name="v" value='${value}'/>`;

// Each runs twice, as the second message shows what the first has left behind.
test.each([
  ['<r><a/><b>1</b></r>', enrich('xpath="//b"', 'xpath="//a"'), '<r><b>1</b><b>1</b></r>'],
  ['<r><a/><b>1</b></r>', enrich('xpath="//b" clone="false"', 'action="child" xpath="//a"'), '<r><a><b>1</b></a></r>'],
  [
    '<r><a/><b/><c/></r>',
    enrich('xpath="//b|//c" clone="false"', 'action="sibling" xpath="//a"'),
    '<r><a/><c/><b/></r>',
  ],
  ['<r><a><b/></a></r>', enrich('xpath="//b" clone="false"', 'type="body"'), '<b/>'],
  ['<r><a/><b/></r>', enrich('xpath="//a" clone="false"', 'xpath="//a"'), '<r><a/><b/></r>'],
  ['<r a="1">x<b/></r>', inline('y', 'xpath="//r/@a"') + inline('z', 'xpath="//r/text()"'), '<r a="y">z<b/></r>'],
  [
    '<r/>',
    enrich('type="inline" clone="false"', V, '<l xmlns=""/>') +
      inline('<i xmlns=""/>', 'action="child" xpath="$ctx:v"') +
      enrich(`${V} clone="false"`, 'type="body"'),
    '<l><i/></l>',
  ],
  [
    '<r><a/></r>',
    enrich('xpath="//a"', `xpath="get-property('operation', 'o')"`) +
      enrich(`xpath="get-property('operation', 'o')"`, 'type="body"'),
    '<a/>',
  ],
  [
    '<r/>',
    set('&lt;&amp;"') + inline('<a xmlns="" b="{$ctx:v}">{$ctx:v}</a>', 'type="body"'),
    '<a b="&lt;&amp;&quot;">&lt;&amp;"</a>',
  ],
  ['<r/>', inline('<a xmlns=""><b>/{id}</b></a>', 'type="body"'), '<a><b>/{id}</b></a>'],
  ['<r/>', set('&lt;a/>') + inline('{$ctx:v}', 'type="body"'), '<a/>'],
  [
    '{}',
    set('a","b":"{$ctx:v}') + inline('{"q":"{$ctx:v}", "n":{$ctx:v}}', 'type="body"'),
    JSON.stringify({ q: 'a","b":"{$ctx:v}', n: 'a","b":"{$ctx:v}' }),
  ],
  ['{"a":[1.50]}', inline('{"n":{json-eval($.a)}}', 'type="body"'), '{"n":[1.50]}'],
  ['{"a":1}', set('http://h/#x') + enrich(V, 'xpath="json-eval($.a)"'), '{"a":"http://h/#x"}'],
  ['{"a":[[],[1]]}', inline('2', 'action="child" xpath="json-eval($.a[*])"'), '{"a":[[2],[1,2]]}'],
  ['{"a":[{"x":1,"z":2}]}', inline(' y ', 'type="key" xpath="json-eval($.a[*].x)"'), '{"a":[{"y":1,"z":2}]}'],
  ['{"a":1,"b":2}', set('b') + enrich('xpath="json-eval($.{$ctx:v})"', 'type="body" action="remove"'), '{"a":1}'],
  [
    '{"a":1}',
    set('{"b":[]}') + enrich('type="body"', 'action="child" xpath="json-eval($ctx:v.b)"') + enrich(V, 'type="body"'),
    '{"b":[{"a":1}]}',
  ],
  [
    '{"a":1}',
    inline('{"b":[]}', 'action="child" xpath="json-eval($)"') + inline('1', 'action="child" xpath="json-eval($.b)"'),
    '{"a":1,"b":[1]}',
  ],
])('%s through %s', async (body, steps, expected) => {
  const server = await startServer({ artifacts: [api(`${steps}<respond/>`)] });
  for (const _ of [1, 2]) {
    expect((await server.request('/test', { body })).body.replaceAll(' xmlns=""', '')).toBe(expected);
  }
});

test.each([
  ['type="envelope"', 'type="body"', 'inside itself'],
  ['type="body"', 'type="body"', 'the source is the target'],
  ['xpath="//a"', 'type="envelope"', 'not an envelope'],
  ['type="body"', 'type="key" xpath="json-eval($.a)"', 'name of a key'],
  [V, 'type="envelope" action="child"', 'only "replace"'],
  [V, 'type="inline"', 'names no place'],
  [V, 'xpath="json-eval($)"', 'the root'],
  [V, 'type="body" action="remove"', 'json-eval'],
  ['type="property"', 'type="body"', '"property"'],
  ['type="inline"', 'type="body"', 'needs content'],
])('%s to %s is refused', async (source, target, reason) => {
  expect(await check(api(enrich(source, target)))).toMatchObject([
    { severity: 'error', message: expect.stringContaining(reason) },
  ]);
});
