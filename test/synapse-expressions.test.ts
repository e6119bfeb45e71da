import { expect, test } from 'vitest';
import { api } from './support/home.ts';
import { check } from './support/server.ts';
import { factory, transformed } from './support/transform.ts';

const PAYLOAD = `{"n":7,"s":"Red oak","z":null,"id":9007199254740993,"price":12.50,"odd":"' || @.k || '",
  "rows":[{"k":"a","n":1},{"k":"b","n":2},{"k":"c","n":3}],"packed":"[4,5]"}`;

const VARIABLES = `<variable name="i" type="INTEGER" value="1"/><variable name="doc" type="XML" value="&lt;a>&lt;b>x&lt;/b>&lt;/a>"/>
  <variable name="row" expression="\${payload.rows[2]}"/><property name="a.b" value="dotted"/>`;

const RESULTS = [
  ['payload.id + 1', '9007199254740994'],
  ['payload.price', '12.50'],
  ['payload.price == 12.5', 'true'],
  ['payload.price / 4 - -1', '4.1'],
  ['1 / 8', '0.125'],
  ['sqrt(-1)', 'NaN'],
  ['1 / 0', ''],
  ['payload.n > 1 and payload.n < 9', 'true'],
  ['payload.z', ''],
  ['exists(payload.z) or exists(vars.none)', 'false'],
  ['payload.rows[vars.i:].k', '["b","c"]'],
  ['payload.rows[length(payload.rows) - 1].k', 'c'],
  ['payload.rows[0, vars.i].n', '[1,2]'],
  ['payload.rows[?(@.n > vars.i and @.k != "c")].k', '["b"]'],
  ['payload.rows[?(@.k == payload.odd)]', '[]'],
  ['vars[\'row\'].k + toUpper("}")', 'c}'],
  ['array(payload.packed).sum()', '9.0'],
  ['split(payload.s, "\\\\s")[1]', 'oak'],
  ['subString(payload.s, 1, 3) + charAt(payload.s, 0) + replace(payload.s, "oak", "$&")', 'edRRed $&'],
  ['subString(payload.s, 99)', ''],
  ['indexOf(payload.s, "o", 2)', '4'],
  ['round(2.345, 2) + log(100) + log(8, 2)', '7.35'],
  ['formatDateTime("04/07/2031 9:05 PM", "dd/MM/yyyy h:mm a", "yyyy-MM-dd\'T\'HH:mm")', '2031-07-04T21:05'],
  ['now() > 1600000000000', 'true'],
  ['base64decode(base64encode("é", "ISO-8859-1"), "ISO-8859-1")', 'é'],
  ['headers["X-Count"] + 1', '42'],
  ['"n" + headers["X-Count"]', ''],
  ['props.synapse.a.b + properties.axis2.HTTP_METHOD', 'dottedPOST'],
  ['xpath("//s") + xpath("/b", "doc")', 'Red oakx'],
  ['registry("limits").most', '5'],
];

test('expressions give their results', async () => {
  const format = RESULTS.map(([expression]) => `\${${expression}};`).join('\n');
  const artifacts = ['<localEntry key="limits">{"most":5}</localEntry>'];
  const text = await transformed(
    VARIABLES + factory('text', format),
    PAYLOAD,
    { headers: { 'X-Count': '41' } },
    { artifacts },
  );
  expect(text.split('\n').map((line, i) => [RESULTS[i][0], line.slice(0, -1)])).toEqual(RESULTS);
});

test('a payload that cannot be parsed is a fault, even under exists()', async () => {
  expect(await transformed(factory('text', '${exists(payload.a)}'), '{"a":')).toMatch(/^fault: .*line 1, column 6/);
});

test.each([
  ['paylod.a', 'Did you mean "payload"?'],
  ['toUper(payload.a)', 'Did you mean "toUpper"?'],
  ['length()', 'length() takes 1 argument'],
  ['payload.a +', 'expected a value'],
  ["xpath('//[')", '//['],
])('${%s} is refused at load', async (expression, text) => {
  expect(await check(api(`<variable name="v" expression="\${${expression}}"/>`))).toMatchObject([
    { code: 'invalid-expression', message: expect.stringContaining(text) },
  ]);
});

test('json-eval fills in its path, and a value between quotes cannot add to a filter', async () => {
  const args = ['$.rows[{$ctx:i}].k', "$.rows[?(@.k == '{$ctx:k}')].n", "$.rows[?(@.k == '{$ctx:odd}')].n"];
  const mediators = `<property name="i" value="1"/><property name="k" value="c"/><property name="odd" expression="json-eval(odd)"/>
    ${factory('text', '$1 $2 $3', args.map((path) => `<arg expression="json-eval(${path})"/>`).join(''))}`;
  expect(await transformed(mediators, PAYLOAD)).toBe('b [3] []');
});

test('variables take the type of any expression, and can be removed', async () => {
  const mediators = `<variable name="a" expression="json-eval($.r.n)"/><variable name="b" expression="//n"/>
    <variable name="c" type="INTEGER" expression="count(//n)"/><variable name="d" type="XML" expression="\${xpath('//r')}"/>
    <variable name="e" value="x"/><variable name="e" action="remove"/>
    ${factory('text', '${vars.a + vars.c} ${vars.b + "!"} ${vars.d} ${exists(vars.e)}')}`;
  expect(await transformed(mediators, '<r><n>2</n></r>')).toBe('3 2! <r><n>2</n></r> false');
});
